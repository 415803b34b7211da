"""Made-up files of the kinds that are easily misread, each with its right answer."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

from forecast.errors import InputError
from storage.formats import read_events
from storage.formats.detect import read_tables
from storage.formats.records import to_records
from storage.formats.source import Source
from storage.formats.table import Options

INPUTS = Path(__file__).parents[2] / "fixtures" / "inputs"
CLOCK = ["year", "month", "day", "hour", "minute", "second"]
NUMBERED = {role: n for n, role in enumerate([*CLOCK, "latitude", "longitude", "depth", "mag"], 1)}
ZMAP = {
    role: n for n, role in enumerate(["longitude", "latitude", *CLOCK[:3], "mag", "depth", *CLOCK[3:]], 1)
}
MEXICO = ["2022-06-01 03:10:05 16.2 -98.1 12 4.1", "2022-06-14 14:30:00 17.05 -100.4 25.5 3.8"]
NEVADA = [
    "2015-01-07 08:10:30.75 40.3 -119.4 8.5 2.7",
    "2015-04-20 13:25:10.5 40.1 -119.2 6.5 2.1",
    "2015-06-22 14:35:20.25 40.2 -119.3 7.5 2.4",
    "2015-11-23 15:45:40 40.4 -119.5 9.5 3",
]
ALPS = [
    "1995-01-15 03:35:40 46.6 8.2 6 2",
    "1995-04-20 14:25:30 46.5 8.1 9 2.4",
    "1995-05-21 16:45:50 46.7 8.3 7 2.8",
]
CHILE = ["2016-04-20 13:05:42 -31.5 -71.5 40 5.2", "2016-05-21 02:45:17 -22.5 -69.5 90 4.8"]

# The file, the columns that are named, the events, and a pattern in the notes.
CASES = [
    ("local_beside_utc.csv", {}, MEXICO, ""),
    ("local_beside_utc_english.csv", {}, MEXICO, ""),
    (
        "null_island.csv",
        {},
        ["2024-02-01 01:00 37.5 -121.8 6.1 2.4", "2024-02-04 04:00 36.6 -121.2 7.4 3.1"],
        "no location.*line 3.*magnitude: line 4",
    ),
    (
        "same_id_far_magnitudes.csv",
        {},
        ["2014-04-20 10:30:07 -23.9 130.95 10 2.9", "2014-04-20 10:30:25 -24.1 130.9 3 5.6"],
        "disagree.*'500100' is M2.9.*M5.6",
    ),
    ("numbered_row_as_header.txt", NUMBERED, NEVADA, "taken as UTC"),
    ("numbered_row_as_header_last.txt", NUMBERED, NEVADA[:3], ""),
    ("hora_min_seg.csv", {}, CHILE, ""),
    ("hora_min_seg.csv", {"hour": "hora"}, CHILE, ""),
    ("types_kept.txt", {}, ["2019-01-14 01:00 -41 174 20 4"], "type duplicate"),
    ("zmap_commas.csv", {}, ALPS, "ZMAP"),
    ("zmap_commas.csv", ZMAP, ALPS, ""),
    ("zmap_no_origin.txt", {}, ["2020-07-02 00:00 -33.1 -70.4 30 5.6"], "1 with no time"),
    *(
        (
            "isc_catalogue.csv",
            columns,
            ["2003-02-14 01:02:03.4 1.5 97.5 30 5.1", "2003-03-15 11:12:13.5 2.25 96.75 33 4.3"],
            "1 with no magnitude",
        )
        for columns in ({}, {"mag": 11})
    ),
    (
        "scsn.catalog",
        {},
        ["1950-02-14 03:20:10.5 33.5 -117.75 6 3.1", "1950-03-15 13:40:20.25 34.1 -118.05 8.5 3.6"],
        "SCSN",
    ),
    ("bulletin.isf", {}, ["1950-03-14 07:15:20 26.5 101.5 20 6.1"], "ISF"),
    (
        "pycsep_catalog.json",
        {},
        ["2014-05-13 16:53:20 43.5 12.5 8 5.1", "2014-05-14 16:53:20.5 42.5 13.5 9 5.4"],
        "",
    ),
    ("partial_dates.tsv", {}, ["1960-03-14 05:20:10 30 -9 15 6"], "2 with a partial date"),
    (
        "iso_row_in_time_column.csv",
        {},
        [
            "1980-01-14 10:20:30 10.5 140.5 30 5.9",
            "1980-02-20 03:04:05 8.5 125.5 600 5.7",
            "1980-03-25 22:10 -20.5 -174.5 20 6.1",
        ],
        "",
    ),
    (
        "padded_seconds.csv",
        {},
        ["2017-03-14 02:15:07 38.5 20.5 10 4.6", "2017-03-15 11:04:30 35.5 25.5 20 4.9"],
        "",
    ),
]


def assert_events(events, expected):
    rows = [line.split() for line in expected]
    assert events["time"].tolist() == [pd.Timestamp(f"{row[0]} {row[1]}") for row in rows]
    values = events[["latitude", "longitude", "depth", "mag"]].to_numpy().ravel()
    assert values == pytest.approx([float(value) for row in rows for value in row[2:]], nan_ok=True)


@pytest.fixture
def read(tmp_path):
    def read(*lines, **options):
        (tmp_path / "file").write_text("\n".join(lines) + "\n")
        return read_events(tmp_path / "file", **options)

    return read


@pytest.mark.parametrize(("name", "columns", "expected", "noted"), CASES, ids=[case[0] for case in CASES])
def test_the_right_answer(name, columns, expected, noted):
    reading = read_events(INPUTS / name, columns=columns)
    assert_events(reading.events, expected)
    assert re.search(noted, " ".join(reading.notes))


def test_a_row_that_lacks_a_cell_is_refused_or_noted(read):
    with pytest.raises(InputError, match="line 3 has 6 cells, and the header 7"):
        read_events(INPUTS / "short_row_shifts.csv")
    reading = read("time,lat,lon,depth,mag,rms", "2018-03-02,38,20,12,4.6,0.4", "2018-03-09,37,21,5.2,0.3")
    assert re.search("fewer cells.*line 3", " ".join(reading.notes))


def test_choosing_the_local_time_takes_the_local_date():
    reading = read_events(INPUTS / "local_beside_utc.csv", columns={"time": "Hora"}, timezone="-06:00")
    assert_events(reading.events, MEXICO)


def test_columns_that_pandas_numbered_are_named_by_those_numbers(read):
    columns = {"time": 0, "latitude": 1, "longitude": 2, "mag": 3}
    assert_events(
        read("0,1,2,3", "2020-01-01,10,20,5", columns=columns).events, ["2020-01-01 0:00 10 20 nan 5"]
    )


def test_a_zero_is_kept_where_it_may_be_true(read):
    header = "time,lat,lon,depth,mag,magType"
    reading = read(header, "2020-01-01,0,0,10,5,mb", "2020-01-02,1,1,10,0,ml")
    assert len(reading.events) == 2
    assert "kept 1 at exactly 0°N 0°E" in " ".join(reading.notes)


@pytest.mark.parametrize(
    "cells", ["0,0,10,5", "99.99,999.9,10,5", "-999,20,10,5", "40,20,10,0", "40,20,10,9.99"]
)
def test_placeholders_among_ordinary_rows(read, cells):
    rows = [f"2020-01-{day},40,20,10,4.5" for day in range(2, 12)]
    reading = read("time,lat,lon,depth,mag", f"2020-01-01,{cells}", *rows)
    assert len(reading.events) == 10
    assert re.search("left out 1 .*line 2", " ".join(reading.notes))


@pytest.mark.parametrize(
    "date", ["1903", "1903-06", "1903-06-00", "1903/00/00 00:00", "00/06/1903", "-70-06-01"]
)
def test_dates_that_are_partial_or_too_early_are_counted(read, date):
    reading = read("date,lat,lon,mag", f"{date},1,2,6", "1960-03-14 05:20,1,2,6")
    assert len(reading.events) == 1
    assert re.search("left out 1 with a.* date.*line 2", " ".join(reading.notes))


def test_a_short_year_is_ancient_only_in_a_list_that_reaches_antiquity(read):
    header, rows = "year,month,day,lat,lon,mag", ["79,8,24,1,2,6", "1960,3,14,1,2,6"]
    assert read(header, "365,7,21,1,2,8", *rows).events["time"].dt.year.tolist() == [79, 365, 1960]
    with pytest.raises(InputError, match="no century"):
        read(header, *rows)


def test_seconds_under_an_unknown_header_are_pointed_out(read):
    reading = read("date,hour,minute,sn,lat,lon,mag", "2020-01-01,1,2,3,10,20,5")
    assert "--column second=" in " ".join(reading.notes)


def test_utc_under_an_unknown_header_is_pointed_out(read):
    lines = "time,Tiempo UTC,lat,lon,mag", "2020-01-01 18:00,2020-01-02 00:00,10,20,5"
    assert "--column 'time=Tiempo UTC'" in " ".join(read(*lines).notes)
    assert read(*lines, columns={"time": "Tiempo UTC"}).events["time"][0] == pd.Timestamp("2020-01-02")


def test_json_that_is_not_unicode_is_refused(read):
    with pytest.raises(InputError, match="not valid Unicode"):
        read(r'[{"time": "2020-01-01", "lat": 1, "lon": 2, "mag": 3, "id": "\ud800"}]')


def test_milliseconds_that_spell_a_date(read):
    when = pd.Timestamp(150003121230, unit="ms")
    assert read("time,lat,lon,mag", "150003121230,1,2,5").events["time"].tolist() == [when]
    assert read("time,lat,lon,mag", "200003121230,1,2,5").events["time"][0] == pd.Timestamp(
        "2000-03-12 12:30"
    )
    options = Options(milliseconds=True)
    _, tables = read_tables(Source(b"time,lat,lon,mag\n200003121230,1,2,5\n"), options)
    assert to_records(next(tables), options)[0]["time"][0] == pd.Timestamp(200003121230, unit="ms")


HEADER = "time,lat,lon,depth,mag\n"
ROW = "2021-03-14 01:02,46.5,107.5,4.5,2.1"
# A file, what the user puts for HEADER in the advice, and the first event.
ADVICE = [
    (INPUTS / "date_header_unknown.csv", "A.D.", "2017-03-14 15:20 27.5 86 nan 4.2"),
    (INPUTS / "depth_in_metres.csv", "", "2021-03-14 01:02:03.5 46.5 7.5 4.5005 2.1"),
    (f"time,Lat (deg),Lon (deg),depth,mag\n{ROW}".replace("46.5,107.5", "107.5,46.5"), "", None),
    (f"time,lat,lon,depth,size\n{ROW}", "size", None),
    (f"time,lat,lon,depth,ML,Mw\n{ROW},3", "ML", None),
    (f"time,lat,lon,depth,mag,Mw\n{ROW}".replace("2.1", "21,2.1"), "Mw", None),
    (HEADER + ROW.replace("2021-03-14", "03/04/2021"), "", "2021-04-03 01:02 46.5 107.5 4.5 2.1"),
    (HEADER.replace("time", "local time") + ROW.replace("14 01", "13 17"), "", None),
    ("year,month,tg,time,lat,lon,depth,mag\n2021,3,14,01:02,46.5,107.5,4.5,2.1", "tg", None),
    ("date,hour,mnt,lat,lon,depth,mag\n2021-03-14,1,2,46.5,107.5,4.5,2.1", "mnt", None),
    (
        HEADER.replace("depth", "depth_km") + ROW.replace("4.5", "4500"),
        "",
        "2021-03-14 1:02 46.5 107.5 nan 2.1",
    ),
    (HEADER.replace("mag", "mag,ns") + ROW + ",12", "", None),
    (ROW, "", "2021-03-14 01:02 46.5 107.5 nan 2.1"),
]


@pytest.mark.parametrize(("content", "header", "expected"), ADVICE, ids=range(len(ADVICE)))
def test_the_advice_in_an_error_works_when_it_is_followed(cli, tmp_path, content, header, expected):
    path = tmp_path / "file"
    path.write_text(content.read_text() if isinstance(content, Path) else content + "\n")
    code, _, message = cli("events", path)
    assert code == 2
    first_advice = re.search(r"(?:--[a-z-]+ (?:'[^']*'|[^\s,]*[^\s,.]) ?)+", message)[0]
    code, printed, notes = cli("events", path, *shlex.split(first_advice.replace("HEADER", header)))
    assert code == 0, notes
    path.write_text(printed)
    assert_events(read_events(path).events[:1], [expected or "2021-03-14 01:02 46.5 107.5 4.5 2.1"])


def test_a_values_own_hemisphere_wins_over_the_headers():
    written = ["2.5", "2.5 LU", "2.5S", "N 2 30", "2.5 deg", "25e-1"]
    times = pd.date_range("2020", periods=len(written))
    frame = pd.DataFrame({"time": times, "Lat (S)": written, "lon": 100, "mag": 4})
    assert read_events(frame).events["latitude"].tolist() == [-2.5, 2.5, -2.5, 2.5, -2.5, -2.5]
    with pytest.raises(InputError, match="is negative under"):
        read_events(frame.assign(**{"Lat (S)": "-2.5"}))
