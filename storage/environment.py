"""Durations that an operator sets in environment variables."""

import os
from contextlib import suppress

from forecast.errors import InputError

MOST_SECONDS = 7 * 86_400  # a batch queue can keep a worker waiting for days


def seconds_from(variable: str, default: float) -> float:
    text = os.environ.get(variable)
    with suppress(ValueError):
        if 0 <= (seconds := float(text or default)) <= MOST_SECONDS:
            return seconds
    raise InputError(
        f"{variable} is {text!r}. Set it to a number of seconds from 0 to {MOST_SECONDS}, such as {default}."
    )
