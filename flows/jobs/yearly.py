"""The slow fits that the built-in models make once a year, as tasks of their own.

So they run beside each other and beside the risk curve, and each is made once however many tasks use it.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date
from typing import Any

from distributed import Client, Future

from flows.jobs.bands import sharing_bands
from flows.jobs.placement import ANYWHERE
from forecast.errors import TooLittleDataError
from forecast.events import Events
from forecast.history import History, Yearly
from forecast.models import ensemble, etas, smoothed
from forecast.models.declaration import Model
from forecast.models.ensemble_weights import ISSUED_YEARS_AGO
from forecast.region import Region

Fit = Callable[[History], Any]

# A fit, and how many years back it is made. By the model's function, so that a stand-in has none.
FITS: dict[Any, tuple[Fit, int]] = {
    smoothed.forecast: (smoothed.choose, 0),
    etas.forecast: (etas.fit, 0),
    ensemble.forecast: (etas.fit, ISSUED_YEARS_AGO[0]),
}


class YearlyFits:
    def __init__(self, client: Client, region: Region, events: Future[Any]) -> None:
        self._client, self._region, self._events = client, region, events
        self._submitted: dict[tuple[Fit, int], Future[Any]] = {}

    def submit(
        self, models: Sequence[Model], year: int, *, priority: int, share: bool = False
    ) -> list[Future[Any]]:
        """Futures for `History.knowing`. With `share`, idle workers help with the bands of large maps."""
        functions = {each.forecast for model in models for each in model.lineage.values()}
        wanted = [(fit, year - back) for function, (fit, back) in FITS.items() if function in functions]
        for key in wanted:
            if key not in self._submitted:
                self._submitted[key] = self._client.submit(
                    fit_year,
                    self._region,
                    self._events,
                    *key,
                    share,
                    pure=False,
                    priority=priority,
                    **ANYWHERE,
                )
        return [self._submitted[key] for key in wanted]


def fit_year(region: Region, events: Events, fit: Fit, year: int, share: bool) -> Yearly:
    """Nothing if there is too little data: the model will say so, or do without."""
    history = History(region, events, date(max(year, date.min.year), 1, 1))
    with suppress(TooLittleDataError), sharing_bands(share):
        history.require_events()
        history.once_a_year(fit)
    return history.yearly
