"""Building the static site from the archive."""

import os
from html import escape

from flows.cluster import Scheduler
from forecast.errors import InputError
from storage.archive import Archive
from storage.objects import Objects


def publish_site(
    *,
    store: str | os.PathLike[str] | None = None,
    output: str | os.PathLike[str] | None = None,
    scheduler: Scheduler = None,
) -> str:
    """Write the site to the folder `output`, or under `site/` in the store. Gives its index.html."""
    entries = [entry for entry in Archive(store).list() if entry.kind != "catalog"]
    if not entries:
        raise InputError(
            f"there is nothing to report in {Objects(store).url}. Run `quakecast forecast` first."
        )
    items = "".join(f"<li>{escape(entry.title)}</li>" for entry in entries)
    target, key = Objects(output or store), "index.html" if output else "site/index.html"
    target.replace(key, f"<!doctype html><title>quakecast</title><ul>{items}</ul>".encode(), "text/html")
    return f"{target.url}/{key}"
