import pandas as pd

from storage.formats import read_events

KEPT = ["earthquake", "", "ke", "outside of network interest", "volcano-tectonic", "induced earthquake"]
LEFT_OUT = ["duplicate", "not locatable", "other", "other event", "volcanic tremor", "lahar", "Not_Existing"]
LEFT_OUT += ["volcanic long-period", "pyroclastic flow", "snow avalanche", "quarry blast", "sn"]


def test_only_earthquakes_are_kept():
    kinds = KEPT + LEFT_OUT
    times = pd.date_range("2019-01-01", periods=len(kinds))
    reading = read_events(pd.DataFrame({"time": times, "lat": -41, "lon": 174, "mag": 4, "type": kinds}))
    assert reading.events["time"].tolist() == times[: len(KEPT)].tolist()
    assert "left out 1 with type duplicate: row 7" in " ".join(reading.notes)
    assert "unknown" not in " ".join(reading.notes)


def test_a_word_that_holds_train_is_no_train():
    kinds = ["unconstrained", "train", "freight train"]
    times = pd.date_range("2019-01-01", periods=len(kinds))
    reading = read_events(pd.DataFrame({"time": times, "lat": -41, "lon": 174, "mag": 4, "type": kinds}))
    assert reading.events["time"].tolist() == [times[0]]
