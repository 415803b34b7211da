"""Weibull waiting times: fitting with censored waits, and the renewal process that they make."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from forecast.arrays import Bools, Floats, reduction

SHAPE_RANGE = (0.2, 10.0)


@dataclass(frozen=True)
class Weibull:
    """P(wait > t) = exp(−(t / scale)^shape). A shape of 1 is a Poisson process."""

    shape: float
    scale: float

    @classmethod
    def fit(cls, waits: Floats, finished: Bools, *, shape: float | None = None) -> Self:
        """Maximum likelihood. A wait that is not `finished` is known only to have lasted that long."""
        from scipy.optimize import minimize_scalar  # slow to import

        def scale(shape: float) -> float:
            return float(((waits**shape).sum() / finished.sum()) ** (1 / shape))

        def cost(shape: float) -> float:
            return -float(
                np.log(shape) + (shape - 1) * np.log(waits[finished]).mean() - shape * np.log(scale(shape))
            )

        if shape is None:
            shape = float(
                minimize_scalar(cost, bounds=SHAPE_RANGE, method="bounded", options={"xatol": 1e-9}).x
            )
        return cls(shape, scale(shape))

    def probability(self, horizon: Floats, elapsed: float) -> Floats:
        """Of an event within the horizon, given none for `elapsed` (Holliday et al. 2012, equation 4)."""
        hazard: Floats = ((elapsed + horizon) / self.scale) ** self.shape
        chance: Floats = -np.expm1((elapsed / self.scale) ** self.shape - hazard)
        return chance

    def expected(self, horizon: float, elapsed: float) -> float:
        """How many events within the horizon, each of which starts a new wait.

        With G the distribution of the open wait and S the survival of a fresh one, the last event before t
        gives G(t) = ∫ S(t − u) dm(u). By the midpoint rule each step's dm follows from the earlier ones.
        """
        if self.shape == 1:
            return horizon / self.scale
        steps = int(np.clip(16 * horizon / self.scale / min(self.shape, 1) ** 4, 128, 4096))
        times = np.linspace(horizon / steps, horizon, steps, dtype=np.float64)
        survival = 1 - self.probability(times - times[0] / 2, 0.0)
        per_step = self.probability(times, elapsed)
        _solve(survival, per_step)
        return float(per_step.sum())


@reduction
def _solve(survival: Floats, values: Floats) -> None:
    """Replace G by dm, in place."""
    for step in range(len(values)):
        earlier = 0.0
        for k in range(step):
            earlier += values[k] * survival[step - k]
        values[step] = (values[step] - earlier) / survival[0]
