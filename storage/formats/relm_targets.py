"""The list of RELM targets of Zechar et al. (2013), which has no header."""

import re
from collections.abc import Iterator
from itertools import chain

from storage.formats.delimited import split_at_spaces
from storage.formats.rows import read_lines
from storage.formats.source import Source
from storage.formats.table import Options, Table

COLUMNS = ["id", "day", "month", "year", "time", "latitude", "longitude", "mag", "depth"]
# Strict, since nothing else says that the magnitude comes before the depth.
FIRST_ROW = re.compile(r"1 \d\d? [A-Z][a-z]{2} \d{4} \d\d?:\d\d (-?\d\.\d{18}(e[+-]\d\d)? ){3}\d+\r?\n")


def is_relm_targets(source: Source) -> bool:
    return FIRST_ROW.match(source.head) is not None


def read(source: Source, options: Options) -> Iterator[Table]:
    return read_lines(source, lambda lines: chain([(0, COLUMNS)], split_at_spaces(lines)), options)
