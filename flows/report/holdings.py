"""What the archive holds of each region, read at one moment."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from storage.archive import Archive, read_scores
from storage.catalogs import Catalog, open_catalog
from storage.ledger import Ledger
from storage.manifest import Entry, Manifest
from storage.objects import Objects


@dataclass(frozen=True)
class Holdings:
    """`forecasts` are in order of issue date and version. `scores` has no records before a verification."""

    name: str
    forecasts: list[Manifest]
    backtests: list[Manifest]
    scores: dict[str, Any]
    catalogs: dict[str, Catalog]

    @property
    def current(self) -> list[Manifest]:
        """The versions of the latest issue, newest first."""
        return [each for each in self.forecasts[::-1] if each.issued == self.forecasts[-1].issued]


def survey(objects: Objects) -> list[Entry]:
    """Every entry that a page depends on."""
    archive = Archive(objects.url)
    return archive.list() + archive.list(kind="sync")


def read_holdings(objects: Objects, entries: list[Entry]) -> list[Holdings]:
    names = sorted({entry.name for entry in entries if entry.kind in ("forecast", "backtest")})
    return [_read(objects, name, [entry for entry in entries if entry.name == name]) for name in names]


def _read(objects: Objects, name: str, entries: list[Entry]) -> Holdings:
    def manifests(kind: str, which: slice = slice(None)) -> list[Manifest]:
        numbers = [entry.sequence for entry in entries if entry.kind == kind][which]
        with ThreadPoolExecutor(16) as pool:
            return list(pool.map(Ledger(objects, kind, name).manifest, numbers))

    forecasts, verified = manifests("forecast"), manifests("verification", slice(-1, None))
    scores = read_scores(objects, verified[0]) if verified else {"records": [], "forecasts": []}
    catalogs = {each.inputs["catalog"]["name"] for each in forecasts}
    return Holdings(
        name,
        forecasts,
        manifests("backtest"),
        scores,
        {each: open_catalog(objects, each) for each in catalogs},
    )
