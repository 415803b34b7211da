"""The forecast models. Each is a function from a `History` to a Dataset; add one with a line in `MODELS`."""

from collections.abc import Callable, Sequence

import xarray as xr

from forecast.errors import InputError, TooLittleDataError
from forecast.history import History
from forecast.models import eid, eid2, pi, pi_relm, pi_updated, relm, ri, smoothed, static_gr

MODELS: dict[str, Callable[[History], xr.Dataset]] = {
    "pi": pi.forecast,
    "ri": ri.forecast,
    "pi-updated": pi_updated.forecast,
    "pi-relm": pi_relm.forecast,
    "eid": eid.forecast,
    "static-gr": static_gr.forecast,
    "smoothed": smoothed.forecast,
    "relm": relm.forecast,
    "eid2": eid2.forecast,
}
USE_RISK_CURVE = ("eid", "eid2")
# Raise it when a change alters a model's results, so that the same request makes a new version.
REVISION = 1


def chosen(names: Sequence[str] | None) -> list[str]:
    """The models asked for, in the table's order; all by default."""
    names = [names] if isinstance(names, str) else names
    for name in names or ():
        if name not in MODELS:
            raise InputError(f"there is no model {name!r}. The models are {', '.join(MODELS)}.")
    return [name for name in MODELS if not names or name in names]


def run(name: str, history: History) -> xr.Dataset:
    try:
        dataset = MODELS[name](history)
    except TooLittleDataError as error:
        raise TooLittleDataError(f"{name}: {error}") from None
    return dataset.assign_attrs(
        Conventions="CF-1.11",
        title=f"{name} forecast for {history.region.name}",
        comment="A research forecast of earthquake rates, not a prediction or a warning.",
        model=name,
        region=history.region.name,
        issued=history.issued.isoformat(),
    )
