import subprocess
import sys
from importlib import import_module

import pytest

import quakecast

PACKAGES = "forecast", "forecast.verification", "forecast.renewal", "storage", "flows", "flows.report"
# Beyond those packages' public names, what the first release's manual imports or names.
FIRST_MANUAL = {
    "forecast.days": "add_months",
    "forecast.history": "History",
    "forecast.models": "MODELS REVISION",
    "forecast.models.products": "hotspot_map rate_map",
    "forecast.settings": "Settings",
    "forecast.verification.scorecard": "scorecard",
    "forecast.verification.track_record": "track_record",
    "storage.formats.columns": "ROLES",
    "storage.formats.detect": "__name__",
    "flows.cli.main": "main",
    "flows.report.site": "publish_site",
    "flows.scoring": "REVISION",
}


def python(code, cwd=None):
    return subprocess.run([sys.executable, "-c", code], cwd=cwd, capture_output=True, text=True)


@pytest.mark.parametrize("package", PACKAGES)
def test_each_public_name_is_under_quakecast_too(package):
    module = import_module(package)
    assert module.__all__
    for name in module.__all__:
        assert getattr(quakecast, name) is getattr(module, name)


@pytest.mark.parametrize("name", quakecast.__all__)
def test_each_public_name_has_a_docstring(name):
    assert getattr(quakecast, name).__doc__


@pytest.mark.parametrize(("module", "names"), FIRST_MANUAL.items())
def test_what_the_first_manual_names_is_still_there(module, names):
    assert all(hasattr(import_module(module), name) for name in names.split())


def test_etas_needs_no_import_of_its_own():
    assert python("import quakecast; print(quakecast.etas.fit.__name__)").stdout == "fit\n"


def test_importing_loads_nothing_slow():
    result = python("import sys, quakecast; print({'numpy', 'pydantic', 'xarray'} & set(sys.modules))")
    assert result.stdout == "set()\n"


@pytest.mark.parametrize("own", ["storage.py", "flows/__init__.py"])
def test_a_users_file_that_hides_ours_is_named(tmp_path, own):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).touch()
    assert (
        f"{tmp_path / own.split('/')[0]} hides quakecast's own package"
        in python("import quakecast", tmp_path).stderr
    )
