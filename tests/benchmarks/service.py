"""Whole commands beside the first release's, each in a new store and with the start of Dask and Prefect."""

import tempfile
from pathlib import Path

from storage.regions import MONTHLY
from tests.benchmarks.measure import Row, measure
from tests.benchmarks.releases import CALIFORNIA, LABEL, Release

ROUNDS = 2  # the releases take turns, and each one's best counts


def rows():
    with tempfile.TemporaryDirectory() as folder:
        releases = Release.first(Path(folder, "first")), Release.current(Path(folder, "current"))

        def compared(work, goal, cost, rounds=1):
            turns = [[cost(release) for release in releases] for _ in range(rounds)]
            first, current = (min(each, key=lambda cost: cost.seconds) for each in zip(*turns, strict=True))
            return Row(work, current, goal, "the first release", first)

        yield compared("the install", "", lambda release: measure(release.install))
        yield compared("the first demo, which compiles the kernels", "no slower, 2 GB", demo)
        yield compared("a later demo", "no slower, 2 GB", demo, ROUNDS)
        yield compared("the monthly update of four regions, with no sync", "no slower", update, ROUNDS)
        yield compared(f"backtest and scores of California {LABEL}, 1980–2025", "no slower", backtest)


def demo(release):
    with tempfile.TemporaryDirectory() as store:
        return measure(lambda: release.quakecast("demo", "--store", store))


def update(release):
    with tempfile.TemporaryDirectory() as store:
        release.fill(store, *(names := (CALIFORNIA, *MONTHLY[1:])))
        options = "--no-sync", "--issued", "2025-02-01", "--store", store
        return measure(lambda: release.quakecast("update", *names, *options))


def backtest(release):
    def work():
        period = "--from", "1980-01-01", "--to", "2025-01-01"
        release.quakecast("backtest", CALIFORNIA, *period, "--store", store)
        release.quakecast("verify", CALIFORNIA, "--store", store)

    with tempfile.TemporaryDirectory() as store:
        release.fill(store, CALIFORNIA)
        return measure(work)
