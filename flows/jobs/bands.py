"""Sharing the bands of a large map with whichever other workers are idle."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, suppress
from functools import partial
from operator import call
from typing import Any

from distributed import get_client, get_worker

from forecast.bands import bands_shared

PRIORITY = 100_000  # a task is waiting for each band
FETCH_SECONDS = 60


def sharing_bands(workers: Sequence[str]) -> AbstractContextManager[None]:
    """For a task's body. `workers` are the addresses of the cluster's."""
    return bands_shared(partial(_shared_map, workers) if len(workers) > 1 else map)


def _shared_map(
    workers: Sequence[str], work: Callable[[range], Any], bands: Sequence[range]
) -> Iterator[Any]:
    """The others start from the last band and this worker from the first.

    It makes any band that is not ready, and so never waits for a worker that is busy or dead.
    """
    client, others = get_client(), [each for each in workers if each != get_worker().address]
    kept = client.scatter(work, hash=False)
    offered = [
        client.submit(call, kept, rows, workers=others, priority=PRIORITY + k, pure=False)
        for k, rows in enumerate(bands[1:])
    ]
    yield work(bands[0])
    for rows in bands[1:]:
        future = offered.pop(0)
        if future.status == "finished":
            with suppress(CancelledError, TimeoutError):
                yield future.result(FETCH_SECONDS)
                continue
        future.release()
        yield work(rows)
