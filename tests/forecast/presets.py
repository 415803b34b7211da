"""Built-in regions with changes, and the real catalogs that go with them."""

from functools import cache

import pandas as pd

from forecast.region import Region
from storage.regions import load_region

SOUTH = {"south": 32.0, "north": 35.5, "west": -125.0, "east": -115.0}  # the southern zone of the 2006 paper


def changed(name, **changes):
    return Region.model_validate(load_region(name).model_dump() | changes)


@cache
def read_catalog(folder, name):
    table = pd.read_csv(folder / "catalogs" / f"{name}.csv.gz", usecols=range(5))
    return table.assign(time=pd.to_datetime(table["time"], format="ISO8601", utc=True).dt.tz_localize(None))
