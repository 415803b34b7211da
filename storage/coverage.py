"""What a catalog version covers, and whether that is enough for a forecast."""

from datetime import date, datetime, timedelta

from forecast.days import add_months
from forecast.errors import TooLittleDataError
from forecast.magnitudes import TOLERANCE
from forecast.region import Box, Region
from forecast.settings import Settings

# A file's first event comes after its true start. A wait this many times the mean is not chance.
LONGEST_FIRST_WAIT = 20
# A file's events seldom reach the edges of its true box. They span less of a region than this for a reason.
LEAST_SPAN = 0.7


class Coverage(Settings):
    """Times are UTC, without a zone. `inferred` coverage is read off the events, since files do not state it."""

    box: Box
    min_mag: float
    start: datetime
    end: datetime
    events: int
    inferred: bool

    @property
    def last_issue_date(self) -> date:
        return add_months(self.end.date(), 1)

    def require(self, region: Region, issued: date) -> list[str]:
        """Refuse a forecast that needs more than this. Give warnings where it is in doubt."""
        catalog = f"catalog {region.catalog!r}"
        if region.mc < self.min_mag - TOLERANCE:
            raise TooLittleDataError(
                f"{region.name} needs every earthquake from M{region.mc:g}, but {catalog} starts at "
                f"M{self.min_mag:g}. Add the smaller events, or set mc = {self.min_mag:.1f} in a region file."
            )
        if issued > self.last_issue_date:
            raise TooLittleDataError(
                f"{catalog} ends on {self.end.date()}, over a month before {issued}. Bring it up to date "
                f"with `quakecast sync` or `quakecast ingest`, or issue on or before {self.last_issue_date}."
            )
        if self.start.date() > region.start + self._first_wait():
            raise TooLittleDataError(
                f"{region.name} needs history from {region.start}, but {catalog} starts on {self.start.date()}. "
                f"Add the earlier events, or set start = {self.start.date()} in a region file."
            )
        if not self.inferred and not self.box.holds(region):
            raise TooLittleDataError(
                f"{catalog} covers {self.box.describe()}, which does not hold {region.name} "
                f"({region.describe()}). Sync the region, or make its box smaller."
            )
        return self._doubts(region, issued, catalog)

    def _first_wait(self) -> timedelta:
        mean_wait = (self.end - self.start) / max(self.events, 1)
        return max(timedelta(days=31), LONGEST_FIRST_WAIT * mean_wait) if self.inferred else timedelta(0)

    def _doubts(self, region: Region, issued: date, catalog: str) -> list[str]:
        doubts = []
        if (missing := (issued - self.end.date()).days) > 3:
            doubts.append(
                f"The {catalog} ends on {self.end.date()}: the last {missing} days are taken as quiet."
            )
        if self.inferred and self._span_of(region) < LEAST_SPAN:
            doubts.append(
                f"The events of {catalog} lie within {self.box.describe()}, only part of the region. "
                "If the files left out the rest, it is wrongly taken as quiet."
            )
        return doubts

    def _span_of(self, region: Region) -> float:
        """The share of the region's box that lies in this box."""
        height = min(region.north, self.box.north) - max(region.south, self.box.south)
        offset = self.box.degrees_east_of(region)
        width = sum(
            max(min(region.width, west + self.box.width) - max(west, 0), 0) for west in (offset, offset - 360)
        )
        return max(height, 0) * width / ((region.north - region.south) * region.width)
