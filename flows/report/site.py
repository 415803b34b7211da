"""Building the static site from the archive."""

import os
from typing import TYPE_CHECKING

from flows.report.destination import Destination
from flows.report.drawings import ensure_drawn
from flows.report.holdings import read_holdings, survey
from flows.report.pages import FRONT, RegionPages, front_page, static_files
from flows.report.plan import Plan
from forecast.errors import InputError
from storage.ledger import Ledger
from storage.manifest import Entry
from storage.objects import Objects

if TYPE_CHECKING:
    from flows.cluster import Scheduler


def publish_site(
    *,
    store: str | os.PathLike[str] | None = None,
    output: str | os.PathLike[str] | None = None,
    scheduler: "Scheduler" = None,
) -> str:
    """Write the site to the folder `output`, or under `site/` in the store, and give its index.html.

    Only what has changed is drawn and written. `scheduler` is a Dask address or client to draw on; by
    default this process draws. Several builds may run at once.
    """
    objects = Objects(store)
    entries = survey(objects)
    if not any(entry.kind in ("forecast", "backtest") for entry in entries):
        raise InputError(
            f"there is no forecast or backtest to report in {objects.url}. "
            "Check the store, or run `quakecast forecast` or `quakecast demo` first."
        )
    site = Destination(objects, output)
    while True:
        unused = _build(objects, entries, site, scheduler)
        # If the archive has moved, this build may have overwritten the pages of one that saw more.
        built, entries = entries, survey(objects)
        if entries == built:
            site.delete(unused)
            return site.address(FRONT)


def _build(objects: Objects, entries: list[Entry], site: Destination, scheduler: "Scheduler") -> set[str]:
    """Write each file before any page that links to it. Gives the files that no page needs any more."""
    holdings = read_holdings(objects, entries)
    plans = [Plan.of(objects, held) for held in holdings]
    probe = Ledger(objects, entries[0].kind, entries[0].name).key(entries[0].sequence)
    drawings = [drawing for plan in plans for drawing in plan.drawings]
    facts, unused = ensure_drawn(drawings, site, objects, probe, scheduler)
    regions = [RegionPages(held, plan, facts) for held, plan in zip(holdings, plans, strict=True)]
    site.update(static_files())
    for region in regions:
        copies = zip(region.downloads, site.read(region.downloads.values()), strict=True)
        site.update({path: data for path, data in copies if data is not None})
        site.update(region.issue_pages())
        site.update(region.main_pages())
        site.delete(region.withdrawn & site.paths(region.folder))
    site.update({FRONT: front_page(regions)})
    return unused
