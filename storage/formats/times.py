"""Origin times, in one, two or six columns, as UTC."""

import re
from dataclasses import replace
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from forecast.arrays import Bools, Ints
from forecast.errors import InputError
from storage.formats.columns import LOCAL, ZONES, words_of
from storage.formats.table import Options, Table

Times = NDArray[np.datetime64]

NOT_A_TIME = np.datetime64("NaT", "us")
SECOND = 1_000_000
LAST_YEAR = 2200
MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
DATE = r"(?P<first>\d{1,4}|[a-z]{3,9})[-/. ]+(?P<middle>\d{1,2}|[a-z]{3,9})[-/., ]+(?P<last>\d{1,4})\.?"
STAMP = (
    rf"^{DATE}(?:[-t_, ]+(?P<hour>\d{{1,2}}):(?P<minute>\d{{1,2}})"
    r"(?::(?P<second>\d{1,2})(?:[.,](?P<fraction>\d{0,6})\d*)?)?)?"
    r" *(?P<half>[ap]\.?m\.?)? *(?P<zone>[-+(a-z].*)?$"
)
RESPELLINGS = {
    r"^'|^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +|[日秒]": "",
    r"[\s\xa0\u202f]+(?:at )?": " ",
    "[年月−–]": "-",
    "[時分]": ":",
    r"(\d)(?:st|nd|rd|th)\b": r"\1",
    r"^(\d{4})(\d\d)(\d\d)(\d{4})": r"\1\2\3 \4",
    r"^(\d{4})(\d\d)(\d\d)\b": r"\1-\2-\3",
    r"^(\d{4})(\d\d)(\d\d)t": r"\1-\2-\3 ",
    r"(\d[-/.]\d+[t ])(\d\d)(\d\d)(\d\d)": r"\1\2:\3:\4",
    r"(\d[-/.]\d\d[t ])(\d\d)(\d\d)$": r"\1\2:\3",
    r"(\d[t ]\d\d?)\.(\d\d)\.(\d\d)": r"\1:\2:\3",
}
COMPACT = r"(?:1[0-9]|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d(?:[0-2]\d[0-5]\d(?:[0-6]\d(?:\.\d+)?)?)?"
EXAMPLE = "Write it as 2021-02-14 13:37:04"


def find_zone(name: str) -> tzinfo | None:
    """From an abbreviation, an offset such as +09:00 or UTC+9, or a name such as Asia/Tokyo."""
    plain = name.strip("() ").lower().replace("−", "-")
    if plain in ZONES:
        return timezone(timedelta(hours=ZONES[plain]))
    if match := re.fullmatch(r"(?:utc|gmt)? ?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?(?: utc)?", plain):
        return timezone(int(match[1] + "1") * timedelta(hours=int(match[2]), minutes=int(match[3] or 0)))
    try:
        return ZoneInfo("/".join(part.title() for part in name.split("/")) if name.islower() else name)
    except (KeyError, ValueError, OSError):
        return None


def read_times(table: Table, options: Options) -> tuple[Times, list[str]]:
    """The times, NaT where blank, and notes on how they were understood."""
    notes: list[str] = []
    column = table.cells.get("time")
    if column is not None and column.dtype.kind == "M" and "date" not in table:
        zoned = column.dt.tz is not None
        times = (column.dt.tz_convert(None) if zoned else column).to_numpy("datetime64[us]")
        zones = table.text("timezone").mask(np.full(len(times), zoned), "z")
    else:
        text = _joined(table)
        table = replace(table, cells=table.cells.assign(time=text))
        written = text[text != ""]
        if _all_match(written, r"-?\d+([.,]\d*)?([eE]\+?\d+)?") and not _all_match(written, COMPACT):
            times, zones = _from_numbers(table, options, notes)
        else:
            times, zones = _from_text(table, options, notes)
    table = replace(table, cells=table.cells.assign(time=table.cells.get("time", times)))
    years = times.astype("datetime64[Y]").astype(np.int64) + 1970
    wrong = ~np.isnat(times) & ((years < 1) | (years > LAST_YEAR))
    table.refuse(wrong, "time", f"is outside the years 1 to {LAST_YEAR}. {EXAMPLE}")
    return _as_utc(table, times, zones, options, notes), notes


def _all_match(text: "pd.Series[str]", pattern: str) -> bool:
    return len(text) > 0 and all(part.str.fullmatch(pattern).all() for part in (text[:1], text))


def _joined(table: Table) -> "pd.Series[str]":
    """Date and time of day as one text, however many columns they are in."""

    def whole(role: str) -> "pd.Series[str]":
        return table.text(role).str.replace(r"[.,]0*$", "", regex=True)

    time = table.text("time")
    split = all(role in table for role in ("year", "month", "day"))
    dated = time[time != ""][:100].str.lower().str.contains(r"\d{4}[-/]\d|\d[-/. ]\d{4}\b|^-?\d{7}")
    if not (split or "date" in table) or dated.any():
        return time
    if "date" in table:
        date = table.text("date")
    else:
        date = (whole("year").str.zfill(2) + "-" + whole("month") + "-" + whole("day")).replace("00--", "")
    if "time" not in table and "hour" in table and not date[:100].str.contains(r"[1-9]\d?:|:0?[1-9]").any():
        if "minute" not in table:
            raise InputError("there are hours but no minutes. Name their column with --column minute=HEADER.")
        second = table.text("second").str.replace(r"^([.,]|$)", r"0\1", regex=True)
        time = (whole("hour") + ":" + whole("minute").replace("", "0") + ":" + second).replace(":0:0", "")
    # A spreadsheet's date is a midnight, and its time of day may sit on the day that it counts from.
    date = date.mask(time != "", date.str.replace(r"[T ]00:00(:00(\.0+)?)?$", "", regex=True))
    return (date + " " + time).str.strip().mask(date == "", "")


def _from_numbers(table: Table, options: Options, notes: list[str]) -> tuple[Times, "pd.Series[str]"]:
    text = table.text("time")
    table.refuse(text.str.contains(r"^-?\d[.,]\d{0,6}[eE]"), "time", f"has lost its digits. {EXAMPLE}")
    values = text.str.replace(",", ".").mask(text == "").astype(float).to_numpy()
    known, size = ~np.isnan(values), np.nanmax(np.abs(values))
    values = np.nan_to_num(values)
    counted: NDArray[np.floating]
    in_milliseconds = options.milliseconds or "ms" in words_of(table.headers.get("time", ""))
    if not in_milliseconds and 1000 <= values[known].min() <= size <= LAST_YEAR and (values % 1).any():
        year = (values.astype(np.int64) - 1970).astype("datetime64[Y]")
        first, last = (edge.astype("datetime64[us]").astype(np.int64) for edge in (year, year + 1))
        counted, meaning = values % 1 * (last - first) + first.astype(float), "decimal years"
    elif not in_milliseconds and 10_000 <= values[known].min() <= size < 80_000:
        counted, meaning = np.round((values - 25_569) * 86_400_000) * 1000, "a spreadsheet's days from 1900"
    else:
        unit = 1 if in_milliseconds else int(np.searchsorted([1e10, 1e13, 1e16], size))
        table.refuse(known & (size < 1e8) & (not in_milliseconds), "time", f"is not a date. {EXAMPLE}")
        counted = values * 1000.0 ** (2 - unit)
        meaning = f"{('', 'milli', 'micro', 'nano')[unit]}seconds from 1970"
    if not in_milliseconds or size < 1e10:
        notes.append(f"times are read as {meaning}")
    times = np.round(np.clip(counted, -9e18, 9e18)).astype(np.int64).astype("datetime64[us]")
    zones = table.text("timezone").mask(np.full(len(times), meaning.endswith("1970")), "z")
    return np.where(known, times, NOT_A_TIME), zones


def _from_text(table: Table, options: Options, notes: list[str]) -> tuple[Times, "pd.Series[str]"]:
    text = table.text("time").str.lower()
    known = (text != "").to_numpy()
    fields = pc.extract_regex(pa.array(text), STAMP)
    if fields.null_count > (~known).sum():
        for pattern, spelling in RESPELLINGS.items():
            text = text.str.replace(re.compile(pattern), spelling, regex=True)
        fields = pc.extract_regex(pa.array(text), STAMP)
    table.refuse(known & np.asarray(fields.is_null()), "time", f"is not a date and time. {EXAMPLE}")
    parts = pa.table({"parts": fields}).flatten().rename_columns(fields.type.names).to_pandas().fillna("")
    day = _days(table, parts, known, options, notes)
    hour, minute, second = (_integers(parts[name]) for name in ("hour", "minute", "second"))
    twelve = (parts["half"] != "").to_numpy()
    wrong = (hour > np.where(twelve, 12, 24)) | (minute > 60) | (second > 69)
    table.refuse(wrong, "time", f"has no such time of day. {EXAMPLE}")
    hour = np.where(twelve, hour % 12 + 12 * parts["half"].str.startswith("p").to_numpy(), hour)
    clock = ((hour * 60 + minute) * 60 + second) * SECOND + _integers(parts["fraction"].str.ljust(6, "0"))
    dateless = known & (parts["hour"] == "").to_numpy()
    table.refuse(dateless & parts["zone"].str.contains(r"\d"), "time", f"is not a date and time. {EXAMPLE}")
    if dateless.any():
        notes.append(f"{dateless.sum():,} dates have no time of day, and are taken as midnight")
    times = np.where(known, day.astype("datetime64[us]") + clock.astype("timedelta64[us]"), NOT_A_TIME)
    return times, parts["zone"].mask(parts["zone"] == "", table.text("timezone").to_numpy())


def _integers(text: "pd.Series[str]") -> Ints:
    """0 for a blank or a word."""
    return np.asarray(text.where(text.str.isdigit(), "0").astype("int64[pyarrow]"), dtype=np.int64)


def _days(table: Table, parts: pd.DataFrame, known: Bools, options: Options, notes: list[str]) -> Times:
    first, middle, last = (_integers(parts[name]) for name in ("first", "middle", "last"))
    named_first, named_middle = (parts[name].str.isalpha().to_numpy() for name in ("first", "middle"))
    year_first = (parts["first"].str.len() > 2).to_numpy() & ~named_first
    short = known & ~year_first & (parts["last"].str.len() < 4).to_numpy()
    table.refuse(short, "time", "has no century. Write the year with four digits")
    in_doubt = known & ~year_first & ~named_first & ~named_middle
    month_first = named_first | (
        in_doubt & _month_comes_first(table, first, middle, in_doubt, options, notes)
    )
    month = np.where(month_first, first, middle)
    for named, name in ((named_first, "first"), (named_middle, "middle")):
        month[named] = pd.Index(MONTHS).get_indexer(pd.Index(parts[name][named].str[:3])) + 1
    day = np.where(year_first, last, np.where(month_first, middle, first))
    start = ((np.where(year_first, first, last) - 1970) * 12 + month - 1).astype("datetime64[M]")
    days: Times = start.astype("datetime64[D]") + (day - 1)
    wrong = known & ((month < 1) | (month > 12) | (days.astype("datetime64[M]") != start))
    advice = "Correct it, or check --date-order" if in_doubt.any() else "Correct it"
    table.refuse(wrong, "time", f"is not in the calendar. {advice}")
    return days


def _month_comes_first(
    table: Table, first: Ints, middle: Ints, in_doubt: Bools, options: Options, notes: list[str]
) -> bool:
    if options.date_order or not in_doubt.any():
        return options.date_order == "mdy"
    day_first, month_first = in_doubt & (first > 12), in_doubt & (middle > 12)
    if day_first.any():
        proof = f"{table.place} {table.lines[day_first][0]}"
        table.refuse(
            month_first & ~day_first, "time", f"has the month first, but {proof} has the day first. {EXAMPLE}"
        )
    elif not month_first.any():
        table.refuse(
            in_doubt & (first != middle),
            "time",
            "may have the day or the month first. Say which with --date-order dmy or --date-order mdy",
        )
        return False
    notes.append(f"dates are read with the {'day' if day_first.any() else 'month'} first")
    return not day_first.any()


def _zone_of_header(table: Table, options: Options) -> str:
    """The zone of the times that state none."""
    header = " ".join(table.headers.get(role, "") for role in ("date", "time", "hour")).strip()
    words = words_of(header)
    if match := re.search(r"(?i)(?:utc|gmt|\() ?([+−-][\d:]+)", header):
        return match[1]
    if stated := [word for word in words if word in ZONES]:
        return stated[0]
    if options.timezone:
        return options.timezone
    if re.search("発生|時刻|日時", header):  # JMA's exports
        return "JST"
    remarks = {word for remark in re.findall(r"[(\[](.*?)[)\]]", header) for word in words_of(remark)}
    unexplained = [word for word in remarks if not re.fullmatch(r"[ymdhs]+|iso\d*|\d+h?|ddthh", word)]
    if LOCAL & set(words) or unexplained:
        raise InputError(
            f"the header {header!r} does not say which time zone it means. "
            "Give it, such as --timezone America/Los_Angeles or --timezone UTC."
        )
    return "utc"


def _as_utc(table: Table, times: Times, zones: "pd.Series[str]", options: Options, notes: list[str]) -> Times:
    codes, names = pd.factorize(zones.mask(np.isnat(times), "z"))
    times = times.copy()
    for code, name in enumerate(names):
        rows, stated = codes == code, name
        if not name or (name in LOCAL and options.timezone):
            name = options.timezone if name else _zone_of_header(table, options)
        if (zone := None if name.lower() in LOCAL else find_zone(name)) is None:
            advice = "Give --timezone, or write" if name in LOCAL else "Write"
            table.refuse(
                rows,
                "time",
                f"is in {name!r}, which is no clear time zone. {advice} an offset such as +09:00",
            )
        elif zone.utcoffset(None) != timedelta(0):
            local = pd.DatetimeIndex(times[rows]).tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
            times[rows] = local.tz_convert(None).to_numpy("datetime64[us]")
            problem = f"falls in a change of the clocks in {name}. Add its offset, such as -07:00"
            table.refuse(rows & np.isnat(times), "time", problem)
            if not stated:
                notes.append(f"times are turned from {name} into UTC")
    return times
