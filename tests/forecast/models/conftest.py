from functools import cache

import pandas as pd
import pytest

from storage.snapshot import SNAPSHOT


@pytest.fixture(scope="session")
def snapshot():
    return pd.read_parquet(SNAPSHOT)


@pytest.fixture(scope="session")
def real_catalog(real_data):
    @cache
    def read(name):
        table = pd.read_csv(real_data / "catalogs" / f"{name}.csv.gz", usecols=range(5))
        return table.assign(
            time=pd.to_datetime(table["time"], format="ISO8601", utc=True).dt.tz_localize(None)
        )

    return read
