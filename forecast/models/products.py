"""The two kinds of map that models give, as Datasets: hotspots and rates."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import xarray as xr

from forecast.arrays import Bools, Floats
from forecast.days import add_months
from forecast.gutenberg_richter import magnitude_shares
from forecast.magnitudes import bin_edges
from forecast.region import Region

HORIZONS = (1, 6, 12, 60)
MAP = ("lat", "lon")


def horizon_days(issued: date) -> Floats:
    return np.array([(add_months(issued, months) - issued).days for months in HORIZONS], dtype=np.float64)


def map_coordinates(region: Region) -> dict[str, Any]:
    return {
        "lat": ("lat", region.grid.latitudes, {"standard_name": "latitude", "units": "degrees_north"}),
        "lon": ("lon", region.grid.longitudes, {"standard_name": "longitude", "units": "degrees_east"}),
    }


def zone_names(region: Region) -> np.ndarray:
    return np.array([zone.name for zone in region.risk_zones], dtype=object)


def hotspot_map(region: Region, score: Floats, hotspot: Bools | None = None) -> xr.Dataset:
    """Hotspots are the cells with a positive score, unless given."""
    hotspot = (score > 0 if hotspot is None else hotspot) & region.mask
    return xr.Dataset(
        {
            "score": (MAP, np.where(region.mask, score, np.nan), {"long_name": "alarm score", "units": "1"}),
            "hotspot": (MAP, hotspot, {"long_name": "whether the cell is a hotspot"}),
        },
        coords=map_coordinates(region),
        attrs={"product": "hotspots", "cell": region.cell, "target": region.hotspot_target},
    )


def shares(region: Region, weights: Floats, floor: float = 0.0) -> Floats:
    """Weights scaled to sum to 1 over the region's cells, `floor` of it spread evenly by area."""
    weights, area = np.where(region.mask, weights, 0.0), np.where(region.mask, region.grid.area, 0.0)
    return weights * float((1 - floor) / weights.sum()) + area * float(floor / area.sum())


def rate_map(region: Region, rate: Floats, b: float, fitted: Mapping[str, tuple[float, str]]) -> xr.Dataset:
    """From expected counts shaped (horizon, lat, lon), and each fitted value with its description.

    The zones' probabilities are Poisson's.
    """
    expected = np.array([rate[:, region.zone_mask(zone)].sum(axis=1) for zone in region.risk_zones])
    edges = bin_edges(region.target)
    per_zone = "zone", "horizon"
    return xr.Dataset(
        {
            "rate": (
                ("horizon", *MAP),
                np.where(region.mask, rate, np.nan),
                {"long_name": "expected target earthquakes within the horizon", "units": "1"},
            ),
            "magnitude_share": ("mag", magnitude_shares(edges, b), {"long_name": "share of the rate"}),
            "zone_expected": (per_zone, expected, {"long_name": "expected target earthquakes"}),
            "zone_probability": (per_zone, -np.expm1(-expected), {"long_name": "chance of at least one"}),
            "b_value": ((), b, {"long_name": "Gutenberg–Richter b of the magnitude bins"}),
        }
        | {name: ((), value, {"long_name": text}) for name, (value, text) in fitted.items()},
        coords=map_coordinates(region)
        | {
            "horizon": ("horizon", list(HORIZONS), {"long_name": "calendar months from the issue date"}),
            "mag": ("mag", edges, {"long_name": "lower edge of the magnitude bin; the last is open"}),
            "zone": zone_names(region),
        },
        attrs={"product": "rates", "cell": region.cell, "target": region.target},
    )
