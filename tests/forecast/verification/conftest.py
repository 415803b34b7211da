import pandas as pd
import pytest

from storage.snapshot import SNAPSHOT


@pytest.fixture(scope="session")
def snapshot():
    return pd.read_parquet(SNAPSHOT)


@pytest.fixture(scope="session")
def real_catalog(real_data):
    def read(name):
        table = pd.read_csv(real_data / "catalogs" / f"{name}.csv.gz", low_memory=False)
        return table.assign(
            time=pd.to_datetime(table["time"], format="ISO8601", utc=True).dt.tz_localize(None)
        )

    return read
