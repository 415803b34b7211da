"""The slow things that the built-in models compute once a year, as tasks of their own.

So they run beside each other and beside the risk curve, and each is made once however many tasks use it.
"""

from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from datetime import date
from functools import partial
from typing import Any
from uuid import uuid4

import xarray as xr
from distributed import Client, Future

from flows.jobs.bands import sharing_bands
from flows.jobs.placement import ANYWHERE
from forecast.errors import TooLittleDataError
from forecast.events import Events
from forecast.history import History, Yearly
from forecast.models import ensemble, etas, smoothed
from forecast.models.declaration import Model
from forecast.models.ensemble_weights import ISSUED_YEARS_AGO, slow_rates
from forecast.region import Region

Call = tuple[Callable[..., Any], *tuple[Hashable, ...]]  # the arguments of `History.once_a_year`


class YearlyFits:
    """With `share`, idle workers help with the bands of large maps."""

    def __init__(
        self,
        client: Client,
        region: Region,
        events: Future[Any],
        risk: Future[Any] | None,
        *,
        share: bool = False,
    ) -> None:
        self._client, self._region, self._events, self._risk, self._share = (
            client,
            region,
            events,
            risk,
            share,
        )
        self._submitted: dict[tuple[Call, int], Future[Any]] = {}

    def submit(self, models: Sequence[Model], year: int, priority: int) -> list[Future[Any]]:
        """Futures of what those models need for that year, for `History.knowing`."""

        def once(call: Call, year: int, risk: Future[Any] | None = None, *known: Future[Any]) -> Future[Any]:
            if (call, year) not in self._submitted:
                task, key = (
                    partial(fit_year, self._region, call, year, self._share),
                    f"{call[0].__name__}-{uuid4().hex}",
                )
                self._submitted[call, year] = self._client.submit(
                    task, self._events, risk, *known, key=key, priority=priority, **ANYWHERE
                )
            return self._submitted[call, year]

        # By function, so that a model that stands in for one of these has none.
        functions = {each.forecast for model in models for each in model.lineage.values()}
        futures = []
        if smoothed.forecast in functions:
            futures.append(once((smoothed.choose,), year))
        if etas.forecast in functions:
            futures.append(once((etas.fit,), year))
        if ensemble.forecast in functions:
            choice = once((smoothed.choose,), year)
            futures.append(once((etas.fit,), year - ISSUED_YEARS_AGO[0]))
            futures += [once((slow_rates, years), year, self._risk, choice) for years in ISSUED_YEARS_AGO]
        return futures


def fit_year(
    region: Region,
    call: Call,
    year: int,
    share: bool,
    events: Events,
    risk: xr.Dataset | None,
    *known: Yearly,
) -> Yearly:
    """Nothing new if there is too little data: the model will say so, or do without."""
    history = History(region, events, date(max(year, date.min.year), 1, 1), risk=risk).knowing(*known)
    with suppress(TooLittleDataError), sharing_bands(share):
        history.require_events()
        history.once_a_year(*call)
    return history.yearly
