"""Whether large earthquakes favour the times of high risk (Holliday et al. 2006, section 4)."""

from datetime import date
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from forecast.arrays import Bools, Ints
from forecast.days import as_date, day_number
from forecast.events import MICROSECONDS_PER_DAY, Events
from forecast.models.eid import HIGH, UNDEFINED
from forecast.region import Region
from forecast.verification.outcomes import NotTestableError
from forecast.verification.windows import Windows

QUIET_DAYS = 30


def episode_days(targets: Events) -> Ints:
    """The days of the targets that have no other in the 30 days before them."""
    return targets.day[np.diff(targets.time, prepend=-np.inf) > QUIET_DAYS * MICROSECONDS_PER_DAY]


def risk_scores(high: Bools, episodes: Ints) -> dict[str, Any]:
    """`high` is the state on each day that has one, and `episodes` indexes those days.

    `binomial_p` is the chance of catching as many if each episode were an independent trial.
    `time_shift_p` is the share of all circular shifts of the curve, the zero shift among them, that catch
    as many. It keeps the clustering of both the episodes and the high-risk days.
    """
    caught = int(high[episodes].sum())
    scores = {"defined_days": len(high), "episodes": len(episodes), "caught": caught}
    share = high.mean() if len(high) else NotTestableError("not testable: the risk state is never defined")
    if not len(episodes):
        none = NotTestableError("not testable: there is no episode while the risk state is defined")
        return scores | {"high_risk_share": share, "binomial_p": none, "time_shift_p": none}
    caught_by_shift = np.zeros(len(high), dtype=np.int64)
    for episode in episodes:
        caught_by_shift += np.roll(high, -episode)
    return scores | {
        "high_risk_share": share,
        "binomial_p": special.bdtrc(caught - 1, len(episodes), share) if caught else 1.0,
        "time_shift_p": np.mean(caught_by_shift >= caught),
    }


def risk_record(region: Region, events: Events, curve: xr.Dataset, known_until: date) -> dict[str, Any]:
    """A state holds until the curve's next point, for at most its step of a month or a day."""
    curve = curve.sortby("time")
    held = Windows.after(curve["time"].to_numpy().astype("datetime64[D]").tolist(), 1)
    end = (
        held.start + 1
        if region.eid.step == "day"
        else np.minimum(held.end, np.append(held.start, held.end[-1:])[1:])
    )
    closed = end <= day_number(known_until)
    if not closed.any():
        return {
            "issues": 0,
            "period": NotTestableError(f"not testable: no window had closed by {known_until}"),
        }
    windows = Windows(held.start[closed], end[closed])
    targets, zones = events.from_magnitude(curve.attrs.get("target", region.target)), []
    for zone in region.risk_zones:
        state = curve["risk_state"].sel(zone=zone.name).to_numpy()[closed][windows.covering(windows.days)[0]]
        days, episodes = (
            windows.days[state != UNDEFINED],
            episode_days(targets.within(region.zone_mask(zone))),
        )
        scores = risk_scores(
            state[state != UNDEFINED] == HIGH, np.searchsorted(days, episodes[np.isin(episodes, days)])
        )
        zones.append((zone.name, scores))
    period = {"start": as_date(windows.start[0]), "end": as_date(windows.end[-1])}
    return {"issues": len(windows), "period": period, "zones": dict(zones)}
