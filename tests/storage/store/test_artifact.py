import json
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import pytest

from forecast.errors import InputError, QuakecastError
from storage.archive import Archive
from storage.store.artifact import Draft
from storage.store.ledger import INDEX_EVERY, Ledger
from storage.store.manifest import FORMAT_VERSION, DamageError, label_for
from storage.store.objects import Objects
from storage.upkeep.check import check
from storage.upkeep.clean import clean

DAY = date(2020, 1, 1)


def begin(store, inputs=0, issued=DAY):
    draft = Draft(Objects(store), "verification", "here", {"inputs": inputs}, issued=issued)
    return draft, draft.folder.write({"a": b"%d" % inputs, "b/c": b"c"})


def publish(store, inputs=0, issued=DAY, **options):
    draft, hashes = begin(store, inputs, issued)
    return draft.publish(hashes, **options)


def test_changed_inputs_make_the_next_version_and_the_same_make_none(any_store):
    assert [publish(any_store, inputs).version for inputs in (0, 0, 1, 1, 0)] == [1, 1, 2, 2, 3]
    assert publish(any_store, issued=date(2020, 2, 1)).version == 1
    assert check(Objects(any_store)).versions == 4


def test_more_models_make_a_version_and_fewer_do_not(tmp_path):
    asked = (["pi"], ["pi", "ri"], ["ri"], ["eid"], ["pi"])
    assert [publish(tmp_path, models=models).version for models in asked] == [1, 2, 2, 3, 2]


@pytest.mark.parametrize(
    ("days", "label"),
    [(0, "prospective"), (6.9, "prospective"), (7.1, "retrospective"), (-20, "advance")],
)
def test_labels(days, label):
    assert label_for(DAY, datetime(2020, 1, 1, tzinfo=UTC) + timedelta(days)) == label


def test_versions_are_found_by_number_when_the_writers_clocks_differ(tmp_path, monkeypatch):
    times = iter(datetime(2020, 1, 1, hour, tzinfo=UTC) for hour in (3, 1, 1))
    monkeypatch.setattr("storage.store.artifact.datetime", SimpleNamespace(now=lambda zone: next(times)))
    for inputs in range(3):
        publish(tmp_path, inputs)
    found = Archive(tmp_path).manifest("here", kind="verification", version=2, as_of="2020-01-01T02:00")
    assert found.version == 2


def test_an_object_that_did_not_arrive_is_not_published(tmp_path):
    draft, hashes = begin(tmp_path)
    (tmp_path / draft.folder.prefix / "a").unlink()
    with pytest.raises(QuakecastError, match="same store"):
        draft.publish(hashes)
    assert not Archive(tmp_path).list()


def test_a_newer_format_is_refused(tmp_path):
    publish(tmp_path)
    path = next(tmp_path.glob("manifests/*/*/*.json"))
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": FORMAT_VERSION + 1}))
    with pytest.raises(InputError, match="upgrade quakecast"):
        Archive(tmp_path).list()


def test_check_finds_each_kind_of_damage(tmp_path):
    first, *_ = (publish(tmp_path, inputs) for inputs in range(4))
    begin(tmp_path, 9)
    assert check(Objects(tmp_path)).damage == []
    (tmp_path / first.prefix / "a").write_text("changed")
    (tmp_path / first.prefix / "b/c").unlink()
    second, third = sorted(tmp_path.glob("manifests/*/*/*.json"))[1:3]
    second.write_text(second.read_text().replace("retrospective", "prospective"))
    third.unlink()
    endings = ["does not match its checksum", "3.json is missing", "a has a wrong hash", "b/c is missing"]
    damage = check(Objects(tmp_path)).damage
    assert len(damage) == 4
    assert all(problem.endswith(ending) for problem, ending in zip(damage, endings, strict=True))
    with pytest.raises(DamageError):
        clean(Objects(tmp_path), timedelta(0))  # the lost manifest's objects would look like leftovers


@pytest.mark.parametrize("kind", ["forecast", "outlook", "backtest", "cube", "sweep", "null-test"])
def test_check_names_a_lost_catalog_version_that_something_was_made_from(tmp_path, kind):
    Draft(Objects(tmp_path), kind, "here", {"catalog": {"name": "lost", "version": 2}}).publish({})
    (problem,) = check(Objects(tmp_path)).damage
    assert problem.startswith(f"catalog lost version 2, from which {kind} here")


def test_clean_removes_old_leftovers_alone(any_store):
    objects, published = Objects(any_store), publish(any_store)
    crashed, _ = begin(any_store, 1)
    assert clean(objects, timedelta(hours=1)) == []
    assert clean(objects, timedelta(0), dry_run=True) == [crashed.folder.prefix]
    assert clean(objects, timedelta(0)) == [crashed.folder.prefix]
    assert set(objects.keys("data")) == {f"{published.prefix}/{key}" for key in published.objects}
    assert publish(any_store, 1).version == 2
    assert [entry.version for entry in Archive(any_store).list()] == [1, 2]


def test_clean_spares_files_that_are_not_the_archives(tmp_path):
    objects = Objects(tmp_path)
    theirs = ["data/catalog/japan/2020/events.csv", "data/raw/2020/survey/a.csv", "scratch/notes.txt"]
    resumable = Draft(objects, "backtest", "here", {}, resumable=True).folder.prefix
    ours = [f"scratch/{'0a' * 16}", "scratch/sync/japan/page"]
    for key in [*theirs, *ours, f"{resumable}/a"]:
        objects.create(key, b"")
    assert clean(objects, timedelta(0)) == [resumable, *ours]
    assert [*objects.keys("data"), *objects.keys("scratch")] == theirs


def test_a_slow_writer_cannot_publish_what_clean_has_claimed(tmp_path, monkeypatch):
    slow, hashes = begin(tmp_path)
    monkeypatch.setattr(Objects, "delete", lambda self, keys: None)  # it has not got round to deleting yet
    clean(Objects(tmp_path), timedelta(0))
    with pytest.raises(QuakecastError, match="Rerun"):
        slow.publish(hashes)


def test_clean_spares_what_is_published_just_before_its_claim(tmp_path, monkeypatch):
    slow, hashes = begin(tmp_path)
    append = Ledger.append

    def overtaken(ledger, manifest):
        if manifest.abandoned:
            slow.publish(hashes)
        return append(ledger, manifest)

    monkeypatch.setattr(Ledger, "append", overtaken)
    assert clean(Objects(tmp_path), timedelta(0)) == []
    findings = check(Objects(tmp_path))
    assert (findings.versions, findings.damage) == (1, [])


def test_requests_do_not_grow_with_the_archive(s3, monkeypatch):
    monkeypatch.setattr("storage.store.ledger.INDEX_EVERY", every := 5)
    counts = []
    for first, last in ((0, every + 3), (every + 3, 3 * every + 3)):
        for inputs in range(first, last):
            Draft(Objects(s3.url), "forecast", "here", {"inputs": inputs}, issued=DAY).publish({})
        s3.requests.clear()
        assert len(Archive(s3.url).list()) == last
        assert Archive(s3.url).manifest("here", version=2).inputs == {"inputs": 1}
        counts.append(len(s3.requests))
    assert counts[0] == counts[1]


def test_a_damaged_index_loses_nothing(tmp_path):
    for inputs in range(INDEX_EVERY + 1):
        Draft(Objects(tmp_path), "forecast", "here", {"inputs": inputs}).publish({})
    whole = Archive(tmp_path).list()
    Path(next(tmp_path.glob("index/*/*/*"))).write_bytes(b"junk")
    assert Archive(tmp_path).list() == whole
