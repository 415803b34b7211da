"""Keeping users' text from running as a formula when a CSV file is opened in a spreadsheet."""

import re

_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def as_text(value: str) -> str:
    """Put an apostrophe before text that a spreadsheet would evaluate."""
    risky = value.startswith(("=", "+", "-", "@", "\t", "\r")) and not _NUMBER.fullmatch(value)
    return f"'{value}" if risky else value
