"""Issuing one forecast: catalog version, cube, models on the workers, manifest."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any

import xarray as xr
from distributed import Client

from flows.jobs.bands import sharing_bands
from flows.jobs.cluster import Scheduler, connect
from flows.jobs.placement import ANYWHERE
from flows.jobs.published import Published, again_if_overtaken
from flows.jobs.request import LeftOut, Request, uses_risk_curve
from flows.jobs.risk_curve import submit_risk_curve
from flows.jobs.yearly import YearlyFits
from forecast.days import parse_day
from forecast.errors import TooLittleDataError
from forecast.events import Events
from forecast.health import catalog_health
from forecast.history import History, Yearly
from forecast.models import eid
from forecast.models.declaration import Model
from forecast.region import Region
from storage.archive import HEALTH
from storage.cube import begin_cube
from storage.regions import RegionLike
from storage.store.artifact import Draft, Folder, Hashes
from storage.store.manifest import Manifest, label_for
from storage.store.objects import Objects
from storage.store.zarr_objects import encode

FITS_PRIORITY = 50_000  # they are the longest tasks, so they go before the stretches of the risk curve


@dataclass(frozen=True)
class Written:
    """One Zarr group's hashes, and the few figures that a table shows without opening it."""

    hashes: Hashes
    summary: dict[str, Any]


@again_if_overtaken
def issue_forecast(
    region: RegionLike,
    issued: date | str,
    *,
    models: Sequence[str] | None = None,
    store: str | os.PathLike[str] | None = None,
    scheduler: Scheduler = None,
) -> Published:
    """Forecast from the events before `issued` in the latest version of the region's catalog, and archive it.

    Args:
        region: A `Region`, a built-in name, the path of a TOML file, or the name of an archived region.
        issued: The issue date, as a date or as "2026-03-01".
        models: Their names. By default all, less those that the history is too short for.
        store: A folder or a URL. By default `QUAKECAST_STORE`, else ./quakecast-store.
        scheduler: A Dask address or client. By default, the work runs on threads of this process.

    Returns:
        The version's `manifest`, and `new`, which is false if the same had been published before.

    Raises:
        TooLittleDataError: if the catalog does not cover the forecast, or a named model cannot be fitted.
        InputError: for any other request that cannot be met.
        QuakecastError: if the store or the cluster fails. Nothing is then published.
    """
    objects, issued = Objects(store), parse_day(issued)
    request = Request.of(region, models, objects)
    doubts = request.catalog.coverage.require(request.region, issued)
    draft = _draft(request, issued)
    if (old := draft.existing(request.required)) and {*old.models, *old.details["left_out"]} >= {
        *request.names
    }:
        return Published(old, new=False)
    objects.require_create_only()
    with connect(scheduler, objects, models=request.models) as client:
        health, results = _compute(client, request, issued, draft.folder)
    left_out = {name: each.reason for name, each in results.items() if isinstance(each, LeftOut)}
    request.require_made(left_out)
    if isinstance(health, LeftOut):
        raise TooLittleDataError(health.reason)
    made = {name: each for name, each in results.items() if isinstance(each, Written)}
    last = draft.ledger.versions()[-1:]
    manifest = draft.publish(
        {key: value for each in (health, *made.values()) for key, value in each.hashes.items()},
        models=list(made),
        details={
            "events": health.summary["events"],
            "catalog_current_to": request.catalog.coverage.end.isoformat(),
            "warnings": doubts + health.summary["warnings"] + list(request.unloadable),
            "left_out": left_out,
            "changed_settings": request.changed_settings(draft.ledger.manifest(last[0].sequence))
            if last
            else [],
            "summary": {name: each.summary for name, each in made.items()},
        },
    )
    return Published(manifest, new=manifest.prefix == draft.folder.prefix)


def _draft(request: Request, issued: date) -> Draft:
    def matches(manifest: Manifest) -> bool:
        """An advance forecast does not stand in for the one that is issued when its date is near."""
        labels = label_for(issued, manifest.written), label_for(issued, datetime.now(UTC))
        return request.matches(manifest) and labels.count("advance") != 1

    return Draft(
        request.catalog.objects,
        "forecast",
        request.region.name,
        request.inputs | {"issued": issued.isoformat()},
        issued=issued,
        matches=matches,
        is_newer=request.has_newer_catalog,
    )


def _compute(
    client: Client, request: Request, issued: date, folder: Folder
) -> tuple[Written | LeftOut, dict[str, Written | LeftOut]]:
    """The catalog's health, and each model's result."""
    region = request.region
    cube, finish_cube = begin_cube(client, region, request.catalog)
    events = client.submit(cube.events, pure=False)
    risk = submit_risk_curve(client, region, events, issued) if uses_risk_curve(request.models) else None
    share = len(client.nthreads()) > 1
    fits = YearlyFits(client, region, events, risk, share=share)
    groups = [
        client.submit(
            _write_models,
            *(group, folder, region, events, issued, risk if uses_risk_curve(group) else None),
            *(fits.submit(group, issued.year, FITS_PRIORITY), share),
            pure=False,
            priority=len(group),
            **ANYWHERE,
        )
        for group in request.groups()
    ]
    health = client.submit(_write_health, folder, region, events, issued, pure=False)
    finish_cube()
    results = {name: result for group in client.gather(groups) for name, result in group.items()}
    return health.result(), {name: results[name] for name in request.names}


def _write_models(
    models: Sequence[Model],
    folder: Folder,
    region: Region,
    events: Events,
    issued: date,
    risk: xr.Dataset | None,
    fits: Sequence[Yearly],
    share: bool,
) -> dict[str, Written | LeftOut]:
    history = History(region, events, issued, risk=risk).knowing(*fits)
    results: dict[str, Written | LeftOut] = {}
    for model in models:
        try:
            with sharing_bands(share):
                dataset = model(history)
        except TooLittleDataError as error:
            results[model.name] = LeftOut(str(error))
        else:
            about = {"cautions": model.cautions(dataset), "description": model.description}
            results[model.name] = Written(
                folder.write(encode(model.name, dataset)), _summary(dataset) | about
            )
    return results


def _write_health(folder: Folder, region: Region, events: Events, issued: date) -> Written | LeftOut:
    history = History(region, events, issued)
    try:
        health = catalog_health(history)
    except TooLittleDataError as error:
        return LeftOut(str(error))
    summary = {"events": len(history.events), "warnings": health.attrs["warnings"]}
    return Written(folder.write(encode(HEALTH, health)), summary)


def _summary(dataset: xr.Dataset) -> dict[str, Any]:
    if dataset.attrs["product"] == "hotspots":
        return {"hotspots": int(dataset["hotspot"].sum())}
    if dataset.attrs["product"] == "rates":
        chances = dataset["zone_probability"]
        return {
            "chance_in_1_month": chances.sel(horizon=1).to_series().to_dict(),
            "chance_in_12_months": chances.sel(horizon=12).to_series().to_dict(),
            "expected_in_12_months": dataset["zone_expected"].sel(horizon=12).to_series().to_dict(),
        }
    states = dataset["risk_state"]
    share = (states == eid.HIGH).sum("time") / (states != eid.UNDEFINED).sum("time").clip(min=1)
    return {
        "risk": states.isel(time=-1).to_series().map(eid.STATE_NAMES).to_dict(),
        "high_risk_share": share.to_series().to_dict(),
    }
