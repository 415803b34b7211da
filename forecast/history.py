"""All that a model may know on its issue date."""

from collections.abc import Callable, Hashable
from datetime import date, timedelta
from functools import cached_property
from itertools import count
from typing import Any, TypeVar

import xarray as xr

from forecast.arrays import Ints
from forecast.days import as_date, day_number
from forecast.errors import TooLittleDataError
from forecast.events import Events
from forecast.region import Region

Result = TypeVar("Result")


class History:
    """Cuts off everything from the issue date on, so that no model can look ahead.

    `counts` (c(t0, t2) on the box) and `risk` (the EID curve) may be given if they were computed
    elsewhere; without them, they are computed from the events.
    """

    def __init__(
        self,
        region: Region,
        events: Events,
        issued: date,
        *,
        counts: Ints | None = None,
        risk: xr.Dataset | None = None,
    ) -> None:
        self.region, self.issued = region, issued
        self.box_events = events.before(issued)
        self.risk = None if risk is None else risk.sel(time=slice(None, issued.isoformat()))
        self._counts = counts
        self._results: dict[Hashable, Any] = {}

    def at(self, issued: date) -> "History":
        """The history of an earlier date. The two share what `once` has computed."""
        earlier = History(self.region, self.box_events, min(issued, self.issued), risk=self.risk)
        earlier._results = self._results
        return earlier

    def once(self, function: Callable[..., Result], *arguments: Hashable) -> Result:
        """`function(self, *arguments)`, computed once however many models ask."""
        key = function, self.issued, arguments
        if key not in self._results:
            self._results[key] = function(self, *arguments)
        result: Result = self._results[key]
        return result

    @cached_property
    def events(self) -> Events:
        """The events in the region's own cells. With a polygon, `box_events` also has those around it."""
        self.require_events()
        return self.box_events.within(self.region.mask)

    def require_events(self) -> None:
        if not self.region.mask.ravel()[self.box_events.cell].any():
            raise TooLittleDataError(
                f"{self.region.name} has no earthquake of M≥{self.region.mc:g} from {self.region.start} to "
                f"{self.issued}. Check its box, start and mc, and that its catalog is the right one."
            )

    @cached_property
    def counts(self) -> Ints:
        return self.region.grid.count(self.box_events.cell) if self._counts is None else self._counts

    @property
    def days(self) -> int:
        return (self.issued - self.region.start).days

    def change_interval(self, *, lead: int = 0) -> tuple[int, int, int]:
        """Days t0, t1 and t2, given that a base day must lie `lead` change intervals before t1."""
        region, t0 = self.region, day_number(self.region.start)

        def works(t2: int) -> bool:
            t1 = day_number(region.pi.change_from(as_date(t2)))
            return t1 < t2 and t1 - lead * (t2 - t1) > t0

        t2 = day_number(self.issued)
        if works(t2):
            return t0, day_number(region.pi.change_from(self.issued)), t2
        if (fixed := region.pi.change_start) is None:
            first = as_date(next(day for day in count(max(t2, t0)) if works(day)))
            fix = f"The first date that works is {first}; or lower pi.change_years"
        elif self.issued <= fixed:
            fix = f"The first date that works is {fixed + timedelta(1)}; or move pi.change_start back"
        else:
            last = fixed + timedelta(((fixed - region.start).days - 1) // lead)
            fix = f"The last date that works is {last}; or move pi.change_start forward"
        raise TooLittleDataError(
            f"the history of {region.name}, from {region.start}, is too short for {self.issued}. {fix}."
        )
