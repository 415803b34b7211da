"""The site, and its figures as functions that draw on matplotlib axes."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flows.report.figures import (
        plot_csep_tests,
        plot_gain,
        plot_map,
        plot_molchan,
        plot_reliability,
        plot_risk_curve,
        plot_roc,
    )

__all__ = [
    "plot_csep_tests",
    "plot_gain",
    "plot_map",
    "plot_molchan",
    "plot_reliability",
    "plot_risk_curve",
    "plot_roc",
]


def __getattr__(name: str) -> Any:
    """matplotlib is slow to import, and a build with nothing to draw does not need it."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("flows.report.figures"), name)
