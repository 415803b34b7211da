"""Reliability diagrams (Holliday et al. 2012, sections 3–4)."""

from typing import Literal

import numpy as np
from matplotlib.axes import Axes

from flows.report.figures.style import MUTED, Records, defined, dress, legend_above, mark, marker_of
from flows.report.wording import p_value, significant
from forecast.errors import InputError

UNITS = {"space_time": "count per cell", "spatial": "share per cell", "temporal": "count per zone"}
MOST_DECADES = 8


def plot_reliability(
    ax: Axes, records: Records, *, kind: Literal["space_time", "spatial", "temporal"] = "space_time"
) -> None:
    """Observed against forecast rates, for groups of like rate, with each model's χ².

    The bars hold 68% of simulated catalogs. A group with no earthquake is a hollow mark on the lower edge.
    """
    if kind not in UNITS:
        raise InputError(f"there is no {kind!r} reliability diagram. The kinds are {', '.join(UNITS)}.")
    if not (diagrams := defined(ax, records, "reliability", kind)):
        return
    rates = {
        model: np.array([each[key] for key in ("expected", "observed", "low", "high")]) / each["bins"]
        for model, each in diagrams.items()
    }
    powers = np.log10([rate for each in rates.values() for rate in each.flat if rate > 0] or [1])
    last = np.ceil(powers.max() + 0.05)
    first = max(np.floor(powers.min() - 0.05), last - MOST_DECADES)
    limits = 10**first, 10**last
    ax.plot(limits, limits, color=MUTED, linewidth=0.7)
    for model, diagram in diagrams.items():
        expected, observed, low, high = np.maximum(rates[model], limits[0])
        look, seen = marker_of(model) | {"clip_on": False}, rates[model][1] > 0
        label = (
            f"{model}: χ² {significant(diagram['chi_square'], 2)}, {p_value(diagram['exceedance'], 0.005)}"
        )
        ax.vlines(expected, low, high, color=look["color"], alpha=0.35, linewidth=3)
        ax.plot(expected[seen], observed[seen], label=label, **look)
        if not seen.all():
            ax.plot(expected[~seen], observed[~seen], markerfacecolor="white", **look)
    ax.set(xscale="log", yscale="log", xlim=limits, ylim=limits)
    for axis in ax.xaxis, ax.yaxis:
        mark(axis, (10 ** np.arange(last, first - 1, -np.ceil((last - first) / 4))).tolist())
    dress(ax, f"Forecast {UNITS[kind]}", f"Observed {UNITS[kind]}")
    legend_above(ax, columns=1)
