"""Forecasts for each month or each day of the past, as one artifact."""

import os
from collections.abc import Sequence
from datetime import date, timedelta
from functools import partial
from itertools import groupby
from operator import itemgetter
from typing import Any

from distributed import Client, Future, as_completed

from flows.console import Advance
from flows.jobs.backtest_months import Year, begin_year
from flows.jobs.backtest_tasks import Backtest, Gaps, Layout
from flows.jobs.cluster import Scheduler, connect
from flows.jobs.daily import compute_days, daily_request
from flows.jobs.placement import ANYWHERE
from flows.jobs.published import Published, again_if_overtaken
from flows.jobs.request import LeftOut, Request, uses_risk_curve
from flows.jobs.risk_curve import submit_risk_curve
from flows.jobs.yearly import YearlyFits
from forecast.days import month_starts, parse_day
from forecast.errors import InputError
from forecast.models.declaration import Model
from forecast.times import HORIZONS, Horizon, HorizonLike
from storage.cube import build_cube
from storage.regions import RegionLike
from storage.store.artifact import Draft, Folder, Hashes
from storage.store.manifest import Manifest
from storage.store.objects import Objects

DEFAULT_HORIZONS: dict[str, HorizonLike] = {"month": 12, "day": "1d"}
FIRST = 50_000  # the priority of what all the months wait for, and of what may refuse the request


@again_if_overtaken
def run_backtest(
    region: RegionLike,
    first: date | str,
    last: date | str,
    *,
    models: Sequence[str] | None = None,
    horizon: HorizonLike | None = None,
    step: str = "month",
    store: str | os.PathLike[str] | None = None,
    scheduler: Scheduler = None,
    progress: Advance | None = None,
) -> Published:
    """Forecast at each step from `first` to `last`, both included, and archive the series.

    Each issue equals what the model gives for that date. An issue for which a model cannot be fitted is left
    out of that model's series. `manifest.details` says why: under "gaps" for months, and under "warnings"
    for days. A run that was interrupted carries on from the blocks of issues that it finished.

    Args:
        horizon: The one window to keep: 1, 6, 12 or 60 months, or a number of days such as "7d". By default
            it is 12 months, and "1d" with a daily step.
        step: "month" issues on each month's first day, and keeps every map. "day" issues at each midnight,
            UTC, and takes rate models only: by default `ensemble`, `etas`, `smoothed` and `static-gr`. In
            place of maps it keeps each day's count, and the rate under each earthquake that came. So it is
            scored against this version of the catalog, whatever is revised later.
        progress: A function to call with the issues done and their total.

    The other arguments, the result and the errors are those of `issue_forecast`.
    """
    objects, dates = Objects(store), _issue_dates(parse_day(first), parse_day(last), step)
    horizon = Horizon.parse(DEFAULT_HORIZONS[step] if horizon is None else horizon)
    if horizon.unit == "month":
        horizon.require_among(HORIZONS)
    request = daily_request(region, models, objects) if step == "day" else Request.of(region, models, objects)
    doubts = request.catalog.coverage.require(request.region, dates[-1])
    period = {"from": str(dates[0]), "to": str(dates[-1]), "horizon": horizon.label, "models": request.names}
    draft = _draft(request, period | {"step": step} if step == "day" else period)
    if old := draft.any_existing():
        request.require_made(old.details["left_out"])
        return Published(old, new=False)
    objects.require_create_only()
    compute = compute_days if step == "day" else _compute_months
    with connect(scheduler, objects, models=request.models) as client:
        hashes, details = compute(client, request, draft.folder, dates, horizon, progress)
    made = [name for name in request.names if name not in details["left_out"]]
    details["warnings"] = [*doubts, *request.unloadable, *details.get("warnings", ())]
    return Published(draft.publish(hashes, models=made, details=details), new=True)


def _issue_dates(first: date, last: date, step: str) -> list[date]:
    if step not in DEFAULT_HORIZONS:
        raise InputError(f"there is no step {step!r}. The steps are month and day.")
    if step == "day":
        if last < first:
            raise InputError(f"there is no day from {first} to {last}. Give the earlier date first.")
        return [first + timedelta(days) for days in range((last - first).days + 1)]
    if not (dates := month_starts(first, last)):
        raise InputError(
            f"no month begins from {first} to {last}. "
            "Give the earlier date first, and include a month's first day."
        )
    return dates


def _draft(request: Request, period: dict[str, Any]) -> Draft:
    def has_period(manifest: Manifest) -> bool:
        """A monthly backtest has no "step" among its inputs."""
        return all(manifest.inputs.get(key) == period.get(key) for key in (*period, "step"))

    return Draft(
        request.catalog.objects,
        "backtest",
        request.region.name,
        request.inputs | period,
        resumable=True,
        matches=lambda manifest: has_period(manifest) and request.matches(manifest),
        is_newer=lambda manifest: has_period(manifest) and request.has_newer_catalog(manifest),
    )


def _compute_months(
    client: Client,
    request: Request,
    folder: Folder,
    dates: Sequence[date],
    horizon: Horizon,
    progress: Advance | None,
) -> tuple[Hashes, dict[str, Any]]:
    """The objects written, and the manifest's details: why any model, or any single issue, was left out."""
    region, backtest = request.region, Backtest(folder, request.region, tuple(dates), horizon)
    events = client.submit(build_cube(client, region, request.catalog).events, pure=False)
    risk = submit_risk_curve(client, region, events, dates[-1]) if uses_risk_curve(request.models) else None
    fits, pending = YearlyFits(client, region, events), backtest.pending()
    groups = [
        client.submit(
            backtest.lay_out,
            *(group, events, risk if uses_risk_curve(group) else None),
            fits.submit(group, dates[0].year, priority=FIRST),
            pure=False,
            priority=FIRST,
            **ANYWHERE,
        )
        for group in request.groups()
    ]
    for year in sorted({day.year for day in pending}):  # work for the workers that lay out nothing
        fits.submit(request.models, year, priority=-year)
    results = {name: result for group in client.gather(groups) for name, result in group.items()}
    left_out = {name: each.reason for name, each in results.items() if isinstance(each, LeftOut)}
    request.require_made(left_out)
    layouts = {name: each for name, each in results.items() if isinstance(each, Layout)}
    hashes = {key: value for each in layouts.values() for key, value in each.hashes.items()}
    gaps: Gaps = {}
    if maps := {name: each.hashes for name, each in layouts.items() if not each.is_complete}:
        models = tuple(model for model in request.models if model.name in maps)
        blocks = _submit_blocks(client, backtest, pending, models, maps, events, risk, fits)
        del fits  # so that each is let go once its years have begun
        for done, block in enumerate(as_completed(blocks, loop=client.loop), 1):
            written, missed = block.result()
            hashes |= written
            for name, reasons in missed.items():
                gaps[name] = dict(sorted((gaps.get(name, {}) | reasons).items()))
            if progress:
                progress(min(done * backtest.block, len(dates)), len(dates))
    return hashes, {"left_out": left_out, "gaps": gaps, "months": len(dates)}


def _submit_blocks(
    client: Client,
    backtest: Backtest,
    pending: Sequence[date],
    models: tuple[Model, ...],
    layouts: dict[str, Hashes],
    events: Future[Any],
    risk: Future[Any] | None,
    fits: YearlyFits,
) -> list[Future[Any]]:
    """A task for each month, and one to write each block. A year's later months use what its first learnt.

    Earlier months go first, so that a block is written, and its maps let go, before the next is begun.
    """
    issues: dict[date, Future[Any]] = {}
    for number, days in groupby(pending, lambda day: day.year):
        first, *rest = days
        options: dict[str, Any] = {"pure": False, "priority": -number}
        year, known = (
            Year(backtest.region, backtest.horizon, models),
            fits.submit(models, number, priority=-number),
        )
        begun = client.submit(begin_year, year, first, events, risk, known, **options, **ANYWHERE)
        issues[first], learnt = (client.submit(itemgetter(k), begun, **options) for k in range(2))
        for day in rest:
            issues[day] = client.submit(Year.issue, learnt, day, events, risk, **options, **ANYWHERE)
    return [
        client.submit(
            partial(backtest.write_block, days, layouts),
            *(issues[day] for day in days if day in issues),
            pure=False,
        )
        for days in backtest.blocks
    ]
