"""The PI and RI composite submitted to RELM (Holliday et al. 2007, section 5)."""

import numpy as np
import xarray as xr

from forecast.arrays import Floats
from forecast.history import History
from forecast.models import pi, pi_relm, pi_updated, ri, static_gr
from forecast.models.products import HORIZONS, rate_map, shares

RI_RANGE = (1e-4, 1e-1)
EMPTY_CELL = 1e-5


def forecast(history: History) -> xr.Dataset:
    region, settings = history.region, history.region.relm
    if settings.variant == "pi":
        score = history.once(pi.score)
    else:
        variant = pi_updated if settings.variant == "pi-updated" else pi_relm
        score = history.once(variant.score, region.pi.fraction)
    if settings.total_per_five_years:
        totals = settings.total_per_five_years * np.array(HORIZONS) / 60
    else:
        totals = static_gr.expected_totals(history)
    rate = totals[:, None, None] * composite(history, score)
    return rate_map(region, rate, history.once(static_gr.law).b, {})


def composite(history: History, pi_score: Floats) -> Floats:
    """Each cell's share: 1 on hotspots and their neighbours, clipped RI elsewhere, scaled to sum to 1."""
    region, intensity = history.region, ri.score(history)
    background = np.where(intensity > 0, np.clip(intensity, *RI_RANGE), EMPTY_CELL)
    return shares(region, np.where(region.grid.moore_max((pi_score > 0) & region.mask), 1.0, background))
