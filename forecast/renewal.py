"""Renewal processes with a mean wait of 1, and how predictable they are (Kagan 2007).

Times are in mean waits. An error diagram is (τ, ν): the share of time under alarm, and of events missed.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from forecast.arrays import Floats
from forecast.errors import InputError

__all__ = ["Gamma", "Lognormal", "alarm_errors", "alarms", "likelihood_bits"]


@dataclass(frozen=True)
class Gamma:
    """Waits of density λ^κ x^(κ−1) exp(−λx) / Γ(κ), with λ = κ = `shape`. Below 1, events cluster.

    This is equation 6, which is printed with exp(−κx).
    """

    shape: float

    def __post_init__(self) -> None:
        _require_positive("shape", self.shape)

    def information_bits(self) -> float:
        """[1 + ln κ + (κ − 1) ψ(κ) − κ − ln Γ(κ)] / ln 2: equation 7, which is printed without the 1."""
        k = self.shape
        return float((1 + np.log(k) + (k - 1) * special.digamma(k) - k - special.gammaln(k)) / np.log(2))

    def error_diagram(self, window: ArrayLike) -> tuple[Floats, Floats]:
        """For alarms of length w after each event: ν = Q(κ, κw), τ = wν + P(κ + 1, κw) (equations 15, 16)."""
        w = _lengths(window)
        missed = special.gammaincc(self.shape, self.shape * w)
        return w * missed + special.gammainc(self.shape + 1, self.shape * w), missed

    def log_density(self, waits: Floats) -> Floats:
        return np.asarray(stats.gamma.logpdf(waits, self.shape, scale=1 / self.shape))

    def simulate(self, count: int, *, seed: int = 0) -> Floats:
        """Waits, not times: in a tight cluster, a sum of waits would lose the shortest to rounding."""
        return np.random.default_rng(seed).gamma(self.shape, 1 / self.shape, count)


@dataclass(frozen=True)
class Lognormal:
    """Waits whose logarithm is normal, with mean −σ²/2. With a large σ, events cluster."""

    sigma: float

    def __post_init__(self) -> None:
        _require_positive("sigma", self.sigma)

    def information_bits(self) -> float:
        """(1 + σ²) / (2 ln 2) − log2(σ √(2π)) (equation 10)."""
        return float((1 + self.sigma**2) / (2 * np.log(2)) - np.log2(self.sigma * np.sqrt(2 * np.pi)))

    def error_diagram(self, window: ArrayLike) -> tuple[Floats, Floats]:
        """ν = ½ erfc[(σ² + 2 ln w) / (2σ√2)] and τ = wν + ½ erfc[(σ² − 2 ln w) / (2σ√2)].

        These are equations 17 and 18. The second is printed with 1 + erfc.
        """
        w = _lengths(window)
        with np.errstate(divide="ignore"):
            reach = np.log(w) / self.sigma
        missed = special.ndtr(-reach - self.sigma / 2)
        return w * missed + special.ndtr(reach - self.sigma / 2), missed

    def log_density(self, waits: Floats) -> Floats:
        return np.asarray(stats.lognorm.logpdf(waits, self.sigma, scale=np.exp(-(self.sigma**2) / 2)))

    def simulate(self, count: int, *, seed: int = 0) -> Floats:
        """The waits between `count` + 1 events."""
        return np.random.default_rng(seed).lognormal(-(self.sigma**2) / 2, self.sigma, count)


def likelihood_bits(process: Gamma | Lognormal, waits: ArrayLike) -> float:
    """The mean of log2(f(x) / exp(−x)): the waits' likelihood over a Poisson process's (equation 1)."""
    waits = _waits(waits)
    return float(np.mean(process.log_density(waits) + waits) / np.log(2))


def alarms(waits: ArrayLike, *, window: float) -> Floats:
    """Each alarm's (start, end), with the first event at 0. An event under an alarm extends it."""
    waits = _waits(waits)
    times, breaks = np.append(0, np.cumsum(waits)), waits >= _lengths(window)
    return np.stack([times[np.append(True, breaks)], times[np.append(breaks, True)] + window], axis=1)


def alarm_errors(waits: ArrayLike, *, window: ArrayLike) -> tuple[Floats, Floats]:
    """The error diagram that those alarms achieve between the first event and the last, for each window.

    For a nearly periodic process the useful alarm is the opposite one, at (1 − τ, 1 − ν).
    """
    waits, w = np.sort(_waits(waits)), _lengths(window)
    caught = np.searchsorted(waits, w)
    under_alarm = np.append(0, np.cumsum(waits))[caught] + w * (len(waits) - caught)
    return under_alarm / waits.sum(), 1 - caught / len(waits)


def _require_positive(name: str, value: float) -> None:
    if not 0 < value < np.inf:
        raise InputError(f"{name} must be a positive number, not {value}.")


def _lengths(values: ArrayLike) -> Floats:
    lengths = np.asarray(values, dtype=np.float64)
    if not (np.isfinite(lengths) & (lengths >= 0)).all():
        raise InputError("waits and alarm windows must be finite and not negative.")
    return lengths


def _waits(values: ArrayLike) -> Floats:
    waits = _lengths(values)
    if waits.ndim != 1 or not waits.any():
        raise InputError("give a list of the waits between events, with at least one above zero.")
    return waits
