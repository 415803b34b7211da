from pathlib import Path

import yaml
from dask.utils import parse_bytes

from flows.settings import JobSettings

DEPLOY = Path(__file__).parents[1] / "deploy"


def test_outlooks_are_on():
    assert JobSettings.load(DEPLOY / "quakecast.toml").outlooks
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    assert "quakecast watch" in [each["command"] for each in services.values()]


def test_every_worker_is_told_its_memory():
    compose, cluster = (
        yaml.safe_load((DEPLOY / name).read_text()) for name in ("compose.yaml", "kubernetes.yaml")
    )
    (container,) = cluster["spec"]["worker"]["spec"]["containers"]
    for command in (compose["services"]["dask-worker"]["command"].split(), container["args"]):
        limit = command[command.index("--memory-limit") + 1]
        assert parse_bytes(limit) == parse_bytes(container["resources"]["limits"]["memory"])


def test_the_health_of_prefect_is_not_asked_through_a_proxy():
    server = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]["prefect-server"]
    assert "http://127.0.0.1:" in server["healthcheck"]["test"][-1]
    for variable in ("no_proxy", "NO_PROXY"):
        assert "127.0.0.1" in server["environment"][variable].split(",")
