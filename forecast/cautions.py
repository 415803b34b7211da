"""What whoever reads a model's forecast must be told about it."""

import xarray as xr

from forecast.models import eid
from forecast.models.eid2 import LEAST_FINISHED_WAITS

TOLERATED_RATE_RATIO = 1.5


def cautions(forecast: xr.Dataset) -> list[str]:
    found = []
    if forecast.attrs["product"] == "risk":
        found += [
            f"The risk state of {zone} is undefined: its latest earthquakes reach back too near its start. "
            "Use an earlier start, or lower eid.snapshot_events."
            for zone, state in forecast["risk_state"].isel(time=-1).to_series().items()
            if state == eid.UNDEFINED
        ]
    if "static_fallback" in forecast:
        too_few = f"has had under {LEAST_FINISHED_WAITS} finished waits"
        found += [
            f"For {zone}, eid2 gives the static rate, because its risk state "
            f"{'is undefined' if forecast['risk_state'].sel(zone=zone) == eid.UNDEFINED else too_few}."
            for zone, fallback in forecast["static_fallback"].to_series().items()
            if fallback
        ]
    if "fitted_yearly_rate" in forecast:
        fitted, observed = float(forecast["fitted_yearly_rate"]), float(forecast["observed_yearly_rate"])
        if observed and max(fitted / observed, observed / fitted) > TOLERATED_RATE_RATIO:
            found.append(
                f"The static rate, fitted to smaller earthquakes, is {fitted:.2g} a year, where the catalog "
                f"has {observed:.2g}. The totals of static-gr and relm rest on it; that of smoothed does not."
            )
    return found
