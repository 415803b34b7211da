"""Giving a verification's tasks to the workers, each with the `Judge` of its region."""

from collections.abc import Callable
from datetime import date
from functools import partial
from typing import Any

from dask.task_spec import List, Task, TaskRef
from distributed import Client, Future

from flows.jobs.placement import ANYWHERE, key_for
from flows.jobs.verify_tasks import Judge
from forecast.region import Region
from forecast.verification.records.map_record import Run
from storage.catalog.versions import Catalog
from storage.store.objects import Objects


class Judges:
    """`futures` has the tasks whose end counts as progress."""

    def __init__(self, client: Client, objects: Objects, catalogs: dict[str, Catalog]) -> None:
        self.client, self.objects, self._catalogs = client, objects, catalogs
        self.futures: list[Future[Any]] = []
        self._judges: dict[Region, Future[Judge]] = {}

    def known_until(self, region: Region) -> date:
        return self._catalogs[region.catalog].coverage.known_until(region)

    def submit(self, task: Callable[..., Any], region: Region, *arguments: Any) -> Future[Any]:
        """Run `task(judge, *arguments)` on a worker, under a key that begins with the task's name."""
        self.futures.append(self.submit_uncounted(task, region, *arguments))
        return self.futures[-1]

    def submit_uncounted(self, task: Callable[..., Any], region: Region, *arguments: Any) -> Future[Any]:
        """The same, for a step on the way: it is no progress, and its result is dropped once used."""
        if region not in self._judges:
            events = self.client.submit(self._catalogs[region.catalog].select, region, pure=False)
            self._judges[region] = self.client.submit(
                Judge, self.objects, region, events, self.known_until(region), pure=False
            )
        # Bound, the arguments are not searched for futures and keys, which is slow for a long series.
        bound = partial(_apply, task, arguments)
        return self.client.submit(bound, self._judges[region], key=key_for(task), **ANYWHERE)

    def submit_steps(self, steps: Callable[[Run], TaskRef]) -> Future[Any]:
        """Submit, as one graph, a task for each step that `steps` runs. The future is of what it returns."""
        graph: dict[str, Task] = {}

        def run(step: Callable[..., Any], *arguments: Any) -> TaskRef:
            key, inputs = (
                key_for(step),
                [List(*each) if isinstance(each, list) else each for each in arguments],
            )
            is_on_a_stretch = isinstance(arguments[-1], slice)
            graph[key] = Task(key, step, *inputs, **(ANYWHERE if is_on_a_stretch else {}))
            return TaskRef(key)

        last = steps(run)
        self.futures.append(self.client.get(graph, last.key, sync=False))
        return self.futures[-1]


def _apply(task: Callable[..., Any], arguments: tuple[Any, ...], judge: Judge) -> Any:
    return task(judge, *arguments)
