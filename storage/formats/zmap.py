"""ZMAP: no header, and longitude, latitude, year, month, day, magnitude, depth, hour, minute and second."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd

from storage.formats.delimited import split_at_spaces
from storage.formats.rows import read_rows
from storage.formats.source import Source
from storage.formats.table import Options, Table, require_within_limit

COLUMNS = ["longitude", "latitude", "year", "month", "day", "mag", "depth", "hour", "minute", "second"]


def is_zmap(source: Source) -> bool:
    try:
        values = [float(cell) for cell in _first_row(source)]
    except ValueError:
        return False
    return (
        len(values) >= 9
        and 360 < values[2] < 2200
        and values[3] in range(1, 13)
        and values[4] in range(1, 32)
    )


def _first_row(source: Source) -> list[str]:
    return re.split(r"[\r\n]", source.head.lstrip(), maxsplit=1)[0].split()


def read(source: Source, options: Options) -> Iterator[Table]:
    require_within_limit(source.survey.lines)
    header = [*COLUMNS, *[""] * 99][: len(_first_row(source))]
    with source.open_text() as text:
        for table in read_rows(chain([(0, header)], split_at_spaces(text)), options):
            yield replace(table, cells=_in_whole_numbers(table))


def _in_whole_numbers(table: Table) -> pd.DataFrame:
    """MATLAB writes every number as a float, and the year with its fraction."""
    parts = {}
    for role in ("year", "month", "day", "hour", "minute", "second"):
        parts[role] = pd.to_numeric(
            table.text(role).replace("", "nan" if role in COLUMNS[:5] else "0"), errors="coerce"
        )
        table.refuse(parts[role].isna(), role, "is not a number. Correct it")
    # A rounded fraction can carry the last hours of December into the next year.
    carried = (
        (parts["year"] % 1 == 0)
        & (parts["month"] == 12)
        & (parts["day"] > 27)
        & bool((parts["year"] % 1).any())
    )
    parts["year"] = np.floor(parts["year"]) - carried
    return table.cells.assign(**{role: values.round(6).map("{:f}".format) for role, values in parts.items()})
