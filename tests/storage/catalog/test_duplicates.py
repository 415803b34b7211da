import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from storage.catalog.duplicates import reconcile

ORIGIN = pd.Timestamp("2020-01-01").as_unit("us")


def merge(lists):
    return reconcile(lists).events


def events(*rows):
    """From (seconds, latitude, magnitude, id)."""
    table = pd.DataFrame(rows, columns=["time", "latitude", "mag", "id"])
    time = (ORIGIN + pd.to_timedelta(table["time"], unit="s")).astype("datetime64[us]")
    return table.assign(time=time, longitude=20.0, depth=5.0)


@pytest.mark.parametrize(
    ("old", "new", "kept"),
    [
        ((0, 10, 5.0, "us1"), (40, 10.5, 5.6, "us1"), [(5.6, "us1")]),
        ((0, 10, 5.0, "us1"), (0.8, 10.05, 5.1, "ci9"), [(5.1, "ci9")]),
        ((0, 10, 5.0, "us1"), (0.4, 10.01, 5.1, ""), [(5.1, "us1")]),
        ((0, 10, 5.0, "ci1"), (1, 10, 5.1, "ci2"), [(5.0, "ci1"), (5.1, "ci2")]),
        ((0, 10, 5.0, ""), (3, 10, 5.0, ""), [(5.0, ""), (5.0, "")]),
        ((0, 10, 5.0, ""), (0, 40, 5.0, ""), [(5.0, ""), (5.0, "")]),
        ((0, 10, 5.0, "1"), (600, 10, 5.1, "1"), [(5.0, "1"), (5.1, "1")]),
    ],
    ids=["revised", "renamed", "no id", "two of one network", "aftershock", "far away", "row numbers"],
)
def test_two_lists(old, new, kept):
    merged = merge([events(old), events(new)])
    assert list(zip(merged["mag"], merged["id"], strict=True)) == kept


def test_near_events_of_one_list_stay_and_each_takes_one_copy():
    pair = events((0, 10, 5.0, ""), (1, 10, 5.1, ""))
    assert len(merge([pair])) == 2
    assert len(merge([pair, pair.assign(latitude=10.01)])) == 2
    assert len(merge([pair, pair[:1]])) == 2


def test_an_id_that_names_a_whole_sequence_joins_nothing():
    assert len(merge([events((0, 10, 5.0, "swarm"), (5, 10, 4.0, "swarm"), (900, 10, 4.0, "swarm"))])) == 3


def test_an_id_does_not_join_a_mainshock_to_a_smaller_event():
    both = events((0, 10, 2.9, "7"), (18, 10, 5.6, "7"))
    for lists in ([both], [both, both], [both[1:], both[:1]]):
        merged = reconcile(lists)
        assert merged.events["mag"].tolist() == [2.9, 5.6]
        assert "both are kept" in merged.disagreements[0]


def test_a_revision_that_disagrees_wins_and_is_noted():
    days = pd.to_timedelta([2, 1], unit="D")
    merged = reconcile([events((0, 10, 5.6, "7"), (1, 10, 4.1, "7")).assign(updated=ORIGIN + days)])
    assert merged.events["mag"].tolist() == [5.6]
    assert "M4.1 at (10, 20) on 2020-01-01 00:00:01 gave way to M5.6" in merged.disagreements[0]


def test_the_later_update_wins_in_either_order():
    old = events((0, 10, 5.0, "us1")).assign(updated=ORIGIN)
    new = old.assign(mag=5.3, updated=ORIGIN + pd.Timedelta(days=1))
    assert merge([old, new])["mag"].tolist() == merge([new, old])["mag"].tolist() == [5.3]


@settings(max_examples=12)
@given(st.lists(st.integers(0, 60), min_size=2, unique=True), st.data(), st.booleans())
def test_overlapping_downloads_give_the_whole(halves_of_seconds, data, with_ids):
    whole = events(*[(n / 2, 10.0, 4.0, f"us{n}" * with_ids) for n in sorted(halves_of_seconds)])
    cut = data.draw(st.integers(1, len(whole) - 1))
    pd.testing.assert_frame_equal(merge([whole[cut:], whole, whole[: cut + 1]]), merge([whole]))
    assert len(merge([whole])) == len(whole)
