import json

from forecast.models import MODELS
from storage.archive import Archive
from storage.regions import DEMO
from tests.processes import run


def test_the_demo_as_a_new_user_runs_it(tmp_path):
    # It must not need, or use, the user's Prefect server.
    demo = run("quakecast", "demo", cwd=tmp_path, env={"PREFECT_API_URL": "http://127.0.0.1:9/api"})
    assert demo.returncode == 0, demo.stderr
    assert "mc 3.5" in demo.stderr
    assert not any(word in demo.stderr for word in ("Traceback", "Warning", "INFO", "ERROR"))
    archive = Archive(tmp_path / "quakecast-store")
    for name in DEMO:
        row = next(line for line in demo.stdout.splitlines() if line.startswith(name)).split()
        assert row[3:6:2] == ["retrospective", str(int(archive.get(name, "pi")["hotspot"].sum()))]
        assert archive.manifest(name).models == tuple(MODELS)
        assert archive.scores(name)["records"][0]["source"] == "backtest"
    assert {
        each["region"] for each in json.loads(run("quakecast", "list", "--json", cwd=tmp_path).stdout)
    } == set(DEMO)
    assert (tmp_path / demo.stdout.split()[-1]).is_file()
