import pickle
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from forecast.errors import InputError, QuakecastError
from storage.store.objects import Objects, StoreError
from storage.store.remote import advice


def test_an_object_is_created_once(any_store):
    objects = Objects(any_store)
    assert objects.read("a/b") is None
    with ThreadPoolExecutor(8) as pool:
        won = list(pool.map(lambda k: objects.create("a/b", bytes([k])), range(8)))
    assert sum(won) == 1
    assert pickle.loads(pickle.dumps(objects)).read("a/b") == bytes([won.index(True)])
    assert list(objects.keys("a")) == ["a/b"]
    objects.require_create_only()
    assert not objects.keys("scratch")


def test_reading_makes_no_folder(tmp_path):
    objects = Objects(tmp_path / "absent")
    assert (objects.read("a"), objects.keys("a"), objects.folders("a")) == (None, {}, [])
    assert not (tmp_path / "absent").exists()


def test_a_store_that_ignores_create_only_is_refused(s3):
    s3.ignores_conditions = True
    with pytest.raises(InputError, match="ignores create-only"):
        Objects(s3.url).require_create_only()


@pytest.mark.parametrize(
    "url", ["s3://key:hunter2@bucket/x", "s3://key:hunter2/+@bucket/x", "s3://bucket/x?secret=hunter2"]
)
def test_credentials_in_a_url_are_refused_and_not_repeated(url):
    with pytest.raises(InputError, match="environment") as error:
        Objects(url)
    assert "hunter2" not in str(error.value)


def test_what_is_no_store_is_refused(tmp_path):
    (tmp_path / "file").touch()
    for location in ("ftp://127.0.0.1/x", "s3://", tmp_path / "file"):
        with pytest.raises(InputError, match="s3://bucket/prefix"):
            Objects(location)


def test_an_error_holds_no_key(s3):
    s3.refuse = lambda method, path: 403  # its answer repeats the request's credentials
    with pytest.raises(StoreError, match="keys") as error:
        Objects(s3.url).read("a")
    assert "dummy" not in str(error.value)


def test_a_short_outage_is_waited_out_and_a_long_one_is_an_error(s3, monkeypatch):
    Objects(s3.url).create("a", b"1")
    s3.stop()
    with monkeypatch.context() as patch:
        patch.setenv("QUAKECAST_STORE_RETRY_SECONDS", "0.2")
        with pytest.raises(StoreError, match="cannot read the store"):
            Objects(s3.url).read("a")
    threading.Timer(0.5, s3.start).start()
    assert Objects(s3.url).read("a") == b"1"


def test_a_missing_bucket_is_an_error_and_not_an_empty_archive(s3):
    with pytest.raises(StoreError, match="no-such-bucket"):
        Objects("s3://no-such-bucket/x").folders("manifests")


def test_a_retry_time_that_is_no_number(monkeypatch):
    monkeypatch.setenv("QUAKECAST_STORE_RETRY_SECONDS", "1m")
    with pytest.raises(InputError, match="number of seconds"):
        Objects("s3://bucket/prefix").read("key")


def refuse_at_first(s3, answers, only=None):
    s3.refuse = lambda method, path: answers.pop() if answers and only in (None, method) else None


def test_retries_last_as_long_as_they_are_told(s3, monkeypatch):
    monkeypatch.setenv("QUAKECAST_STORE_RETRY_SECONDS", "1.5")
    s3.refuse, began = lambda method, path: 503, time.monotonic()
    with pytest.raises(StoreError, match="503"):
        Objects(s3.url).read("a")
    assert time.monotonic() - began >= 1.5


def test_every_request_outlasts_more_failures_than_the_client_retries(s3, monkeypatch):
    monkeypatch.setenv("QUAKECAST_STORE_RETRY_SECONDS", "900")
    objects = Objects(s3.url)
    for request, result in [
        (lambda: objects.create("a/b", b"1"), True),
        (lambda: objects.replace("a/b", b"2", "text/plain"), None),
        (lambda: objects.read("a/b"), b"2"),
        (lambda: list(objects.keys("a")), ["a/b"]),
        (lambda: objects.folders(""), ["a"]),
        (lambda: objects.delete(["a/b"]), None),
    ]:
        refuse_at_first(s3, failures := [503, 500, 429])
        assert (request(), failures) == (result, [])


def test_a_conflict_is_tried_again_and_never_taken_for_an_object(s3, monkeypatch):
    refuse_at_first(s3, [409, 409], only="PUT")
    assert (Objects(s3.url).create("a", b"1"), Objects(s3.url).read("a")) == (True, b"1")
    monkeypatch.setenv("QUAKECAST_STORE_RETRY_SECONDS", "0.1")
    s3.refuse = lambda method, path: 409 if method == "PUT" else None
    assert not Objects(s3.url).create("a", b"2")  # as Azure says that it exists
    with pytest.raises(StoreError, match="409"):
        Objects(s3.url).create("b", b"2")


def test_a_write_that_times_out_is_tried_again(s3, monkeypatch):
    monkeypatch.setenv("QUAKECAST_STORE_TIMEOUT_SECONDS", "0.5")
    monkeypatch.setenv("QUAKECAST_STORE_RETRY_SECONDS", "900")
    refuse_at_first(s3, ["silence"], only="PUT")
    Objects(s3.url).create("a", b"1")
    assert Objects(s3.url).read("a") == b"1"
    monkeypatch.setenv("QUAKECAST_STORE_RETRY_SECONDS", "0")
    refuse_at_first(s3, ["silence"], only="PUT")
    with pytest.raises(StoreError, match="raise QUAKECAST_STORE_TIMEOUT_SECONDS"):
        Objects(s3.url).create("b", b"1")


def test_a_refusal_is_not_retried_and_names_what_is_not_read(s3, monkeypatch):
    monkeypatch.setenv("AWS_PROFILE", "research")
    monkeypatch.delenv("AWS_REGION")
    s3.refuse, before = lambda method, path: 403, len(s3.requests)
    with pytest.raises(StoreError, match=r"AWS_PROFILE is not read.*Set AWS_REGION"):
        Objects(s3.url).read("a")
    assert len(s3.requests) == before + 1


def test_the_advice_without_keys(monkeypatch):
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")  # and so no request, which would ask the machine for its role
    assert "~/.aws and SSO" in advice("s3://bucket", OSError())
    assert "AWS_SKIP_SIGNATURE=true" in advice("s3://bucket", OSError())
    assert "AWS" not in advice("gs://bucket", OSError())


def test_a_public_bucket_is_read_without_a_signature(s3, monkeypatch):
    monkeypatch.setenv("AWS_SKIP_SIGNATURE", "true")
    s3.refuse = lambda method, path: 403  # its answer repeats the request's signature
    with pytest.raises(StoreError, match="refused None"):
        Objects(s3.url).read("a")


def test_a_store_on_loopback_is_not_asked_through_the_proxy(s3, monkeypatch):
    monkeypatch.setenv("no_proxy", "")
    monkeypatch.setenv("NO_PROXY", "")
    assert Objects(s3.url).create("a", b"1")  # nothing listens at the proxy that the tests set


def test_windows_is_told_plainly_that_it_cannot_write(tmp_path, monkeypatch):
    monkeypatch.setattr("storage.environment.sys", SimpleNamespace(platform="win32"))
    with pytest.raises(QuakecastError, match="on Windows"):
        Objects(tmp_path).create("a", b"1")
    assert list(tmp_path.iterdir()) == []


def test_an_object_and_every_folder_that_leads_to_it_are_synced(tmp_path, monkeypatch):
    synced, objects = [], Objects(tmp_path)
    monkeypatch.setattr("storage.store.objects._sync", lambda path: synced.append(path.relative_to(tmp_path)))
    for key, folders in [
        ("a/b/1", ["a/b", "a", "."]),
        ("a/b/2", ["a/b"]),
        ("a/c/d/3", ["a/c/d", "a/c", "a"]),
    ]:
        synced.clear()
        objects.create(key, b"")
        assert (synced[0].parts[0], list(map(str, synced[1:]))) == ("scratch", folders)
