"""All that a model may know on its issue date."""

import math
from collections.abc import Callable, Hashable
from datetime import date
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
        self._yearly: dict[Hashable, Any] = {}

    def at(self, issued: date) -> "History":
        """The history of an earlier date. The two share what `once_a_year` has computed."""
        earlier = History(self.region, self.box_events, min(issued, self.issued), risk=self.risk)
        earlier._yearly = self._yearly
        return earlier

    def once(self, function: Callable[..., Result], *arguments: Hashable) -> Result:
        """`function(self, *arguments)`, computed once however many models ask."""
        key = function, arguments
        if key not in self._results:
            self._results[key] = function(self, *arguments)
        result: Result = self._results[key]
        return result

    def once_a_year(self, function: Callable[["History"], Result]) -> Result:
        """`function` of the history on 1 January. A backtest keeps these to its end: keep them small."""
        key = function, self.issued.year
        if key not in self._yearly:
            self._yearly[key] = function(self.at(date(self.issued.year, 1, 1)))
        result: Result = self._yearly[key]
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

    def change_interval(self, *, lead: int = 0, step: int = 1) -> tuple[int, int, int]:
        """Days t0, t1 and t2, given that a whole base step must lie `lead` change intervals before t1."""
        region, t0 = self.region, day_number(self.region.start)

        def works(t2: int) -> bool:
            change_steps = math.ceil((t2 - day_number(region.pi.change_from(as_date(t2)))) / step)
            return 0 < (1 + lead) * change_steps < (t2 - t0) // step

        t2 = day_number(self.issued)
        if works(t2):
            return t0, day_number(region.pi.change_from(self.issued)), t2
        if (fixed := region.pi.change_start) is None:
            first = as_date(next(day for day in count(max(t2, t0)) if works(day)))
            fix = f"The first date that works is {first}; or lower pi.change_years"
        else:
            t1 = day_number(fixed)
            dates = [as_date(day) for day in range(t1 + 1, 2 * t1 - t0 + 1) if works(day)]
            if not dates:
                fix = "No date works: move pi.change_start forward"
            elif self.issued < dates[0]:
                fix = f"The first date that works is {dates[0]}; or move pi.change_start back"
            else:
                last = max(day for day in dates if day < self.issued)
                fix = f"The last date that works is {last}; or move pi.change_start forward"
        raise self.too_short(fix)

    def too_short(self, fix: str) -> TooLittleDataError:
        return TooLittleDataError(
            f"the history of {self.region.name}, from {self.region.start}, is too short for {self.issued}. "
            f"{fix}."
        )
