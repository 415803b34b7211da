"""The bundled snapshot of USGS ComCat, and the demo's regions."""

from datetime import date
from pathlib import Path

import pandas as pd

from forecast.magnitudes import at_least
from forecast.region import Region
from storage.regions import MONTHLY, load_region

SNAPSHOT = Path(__file__).parent / "data" / "snapshot.parquet"
LAST_MONTH = date(2025, 11, 1)
DEMO_SUFFIX = "-demo"
CALIFORNIA_MC = 3.5
CALIFORNIA_SNAPSHOT_EVENTS = 316  # as many M≥3.5 as come with 1,000 M≥3


def demo_regions() -> list[Region]:
    """The four regions under names of their own, so that no demo forecast passes for an operational one."""
    regions = []
    for name in MONTHLY:
        settings = load_region(name).model_dump() | dict.fromkeys(["name", "catalog"], name + DEMO_SUFFIX)
        if name == "california":
            settings |= {"mc": CALIFORNIA_MC, "eid": {"snapshot_events": CALIFORNIA_SNAPSHOT_EVENTS}}
        regions.append(Region.model_validate(settings))
    return regions


def rows_for(region: Region, events: pd.DataFrame) -> pd.DataFrame:
    """The events that an FDSN service would give for a region: its edges are included."""
    return events[
        events["latitude"].between(region.south, region.north)
        & events["longitude"].between(region.west, region.east)
        & at_least(events["mag"], region.mc)
        & (events["time"] >= pd.Timestamp(region.start))
    ]
