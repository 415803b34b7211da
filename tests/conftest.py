import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

for variable in [name for name in os.environ if name.startswith(("AWS_", "PREFECT_", "QUAKECAST_"))]:
    if variable != "QUAKECAST_TEST_DATA":
        del os.environ[variable]
# No test may reach the real event service, even by a default: nothing listens on this loopback port.
os.environ["QUAKECAST_FDSN_URL"] = "http://127.0.0.1:9/fdsnws/event/1"
os.environ["MPLBACKEND"] = "agg"


@pytest.fixture(scope="session")
def real_data():
    """The folder of real catalogs and agency files, which are not ours to redistribute."""
    folder = os.environ.get("QUAKECAST_TEST_DATA")
    if not folder:
        pytest.skip("needs real catalogs: set QUAKECAST_TEST_DATA to their folder")
    return Path(folder)
