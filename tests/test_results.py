"""The results page's guards. `make results` itself takes minutes, and is not run here."""

import pytest

from forecast.errors import InputError, QuakecastError
from scripts.results.page import environment, interval
from scripts.results.real_data import VARIABLE, find_real_data


def test_a_verdict_that_the_numbers_contradict_stops_the_build():
    template = environment().from_string("{% call claim(pi > ri) %}PI leads.{% endcall %}")
    assert template.render(pi=2, ri=1) == "PI leads."
    with pytest.raises(QuakecastError, match="PI leads"):
        template.render(pi=1, ri=2)


@pytest.mark.parametrize("name", environment().list_templates(["jinja"]))
def test_each_template_compiles(name):
    assert environment().get_template(name)


def test_only_an_interval_that_excludes_the_baseline_is_bold():
    assert interval({"value": -1, "low": -2, "high": -0.5}, 1, against=0) == "**−1.0** [−2.0, −0.5]"
    assert interval({"value": -1, "low": -2, "high": 0.5}, 1, against=0) == "−1.0 [−2.0, 0.5]"


def test_missing_data_is_named_with_a_way_to_get_it(monkeypatch, tmp_path):
    monkeypatch.delenv(VARIABLE, raising=False)
    with pytest.raises(InputError, match="quakecast sync"):
        find_real_data()
    monkeypatch.setenv(VARIABLE, str(tmp_path))
    with pytest.raises(InputError, match="lacks catalogs/california"):
        find_real_data()


def test_the_benchmarks_files_are_asked_for_before_any_work(monkeypatch, tmp_path):
    monkeypatch.setenv(VARIABLE, str(tmp_path))
    with pytest.raises(InputError, match=r"lacks .*earthquakenpp/published"):
        find_real_data()
