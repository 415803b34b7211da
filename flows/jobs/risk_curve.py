"""The EID risk curve, with its dates spread over the workers."""

from datetime import date
from typing import Any

from distributed import Client, Future

from flows.jobs.placement import ANYWHERE
from forecast.models import eid
from forecast.region import Region

DATES_PER_TASK = {"month": 120, "day": 3653}


def submit_risk_curve(client: Client, region: Region, events: Future[Any], issued: date) -> Future[Any]:
    dates, size = eid.curve_dates(region, issued), DATES_PER_TASK[region.eid.step]
    # Later stretches have more history behind them, so they go first.
    parts = [
        client.submit(
            eid.points, region, events, tuple(dates[k : k + size]), pure=False, priority=k + 1, **ANYWHERE
        )
        for k in range(0, len(dates), size)
    ]
    curve: Future[Any] = client.submit(eid.as_dataset, region, tuple(dates), parts, pure=False)
    return curve
