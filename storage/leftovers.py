"""Removing what crashed runs left behind, safely while other runs are writing.

A leftover is first declared abandoned, by a manifest in the ledger where it would have been published.
Its writer, if it is only slow, must read that manifest before it can publish, and then gives up. So no
manifest ever lists a deleted object, whatever the clocks say.
"""

from datetime import UTC, datetime, timedelta

from storage.artifact import DATA
from storage.ledger import Ledger, ledgers
from storage.manifest import Manifest
from storage.objects import SCRATCH, Objects


def clean(objects: Objects, older_than: timedelta, *, dry_run: bool = False) -> list[str]:
    """Remove unpublished folders and scratch objects last written over `older_than` ago, and name them."""
    before, removed = datetime.now(UTC) - older_than, []
    for ledger in ledgers(objects, DATA):
        for prefix, keys in _abandon(ledger, before, dry_run).items():
            removed.append(prefix)
            objects.delete([] if dry_run else keys)
    scratch = [key for key, written in objects.keys(SCRATCH).items() if written < before]
    objects.delete([] if dry_run else scratch)
    return removed + scratch


def _abandon(ledger: Ledger, before: datetime, dry_run: bool) -> dict[str, list[str]]:
    top, published = f"{DATA}/{ledger.kind}/{ledger.name}", {entry.prefix for entry in ledger.read()}
    idle = {}
    for prefix in {f"{top}/{name}" for name in ledger.objects.folders(top)} - published:
        keys = ledger.objects.keys(prefix)
        if keys and max(keys.values()) < before:
            idle[prefix] = list(keys)
    while True:
        entries = ledger.read()
        for entry in entries:
            idle.pop(entry.prefix or "", None)
        undeclared = set(idle).difference(*(entry.abandoned for entry in entries))
        declaration = Manifest(
            kind=ledger.kind,
            name=ledger.name,
            sequence=len(entries) + 1,
            version=0,
            written=datetime.now(UTC),
            fingerprint="",
            abandoned=tuple(sorted(undeclared)),
        )
        if dry_run or not undeclared or ledger.append(declaration):
            return dict(sorted(idle.items()))
