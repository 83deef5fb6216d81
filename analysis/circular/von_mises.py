"""The von Mises distribution: its fit, the fit's interval and entropy, and Rayleigh's test."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ...common.errors import CuelineError
from ..arrays import Complexes, Floats

KNEE = 0.5
"""An estimate of κ has a steady absolute error below about this, and a relative one above."""

_ALL_EQUAL = 1 - 1e-14
_SERIES_FROM = 1 - 1e-5


def fit_von_mises(angles: ArrayLike) -> tuple[float, float]:
    """The most likely mean direction, from −π to π, and concentration κ of angles in radians.

    κ is infinite if all angles are equal.
    """
    resultant = np.exp(1j * as_angles(angles)).mean()
    return float(np.angle(resultant)), float(kappa_of(abs(resultant)))


def as_angles(angles: ArrayLike) -> Floats:
    if np.iscomplexobj(angles):
        raise CuelineError("the angles are complex numbers; give their phase, from numpy.angle")
    values = np.ma.filled(np.ma.asarray(angles, float), np.nan)
    if values.ndim != 1:
        raise CuelineError(f"the angles have shape {values.shape}; give one row, an angle a trial")
    if len(values) < 2:
        raise CuelineError(f"a spread takes at least 2 angles, not {len(values)}; give more")
    if n_missing := int((~np.isfinite(values)).sum()):
        raise CuelineError(
            f"{n_missing} of {len(values)} angles are missing or infinite; leave those out"
        )
    return values


def log_i0(x: ArrayLike) -> Floats:
    return np.log(special.i0e(x)) + np.asarray(x, float)


def length_of(kappa: ArrayLike) -> Floats:
    """The mean resultant length I₁(κ) / I₀(κ)."""
    return special.i1e(kappa) / special.i0e(kappa)


def kappa_of(length: ArrayLike) -> Floats:
    """The inverse of `length_of` (eq. 2.17), by Newton's method from Banerjee's estimate."""
    given = np.asarray(length, float)
    r = np.clip(given, 1e-300, _SERIES_FROM)
    kappa = r * (2 - r**2) / (1 - r**2)
    for _ in range(6):
        reached = length_of(kappa)
        kappa = kappa - (reached - r) / (1 - reached / kappa - reached**2)
    # So near 1 the slope is lost in rounding, and 1 - r = 1/2κ + 1/8κ² is exact enough.
    series = 0.5 / (1 - np.minimum(given, _ALL_EQUAL)) + 0.25
    return np.select([given >= _ALL_EQUAL, given > _SERIES_FROM], [np.inf, series], kappa)


def kappa_grid(top: float, n_values: int) -> Floats:
    """From 0 to `top`, with neighbours about equally hard to tell apart."""
    return KNEE * np.sinh(np.linspace(0, np.arcsinh(top / KNEE), n_values))


def log_density(angles: ArrayLike, mu: ArrayLike, kappa: ArrayLike) -> Floats:
    return np.asarray(kappa) * np.cos(np.subtract(angles, mu)) - log_i0(kappa) - np.log(2 * np.pi)


def kappa_interval(length: ArrayLike, n: int, level: float = 0.95) -> tuple[Floats, Floats]:
    """For `n` independent angles of this mean resultant length.

    It is the likelihood-ratio interval from the length's own distribution, I₀(κR) / I₀(κ)ⁿ,
    which allows for the fitted mean and so holds down to κ = 0.
    """
    r = np.minimum(np.asarray(length, float), 1 - 1e-9)
    zero, top = np.zeros_like(r), 20 * kappa_of(r) + 20

    def log_likelihood(kappa: Floats) -> Floats:
        return log_i0(kappa * n * r) - n * log_i0(kappa)

    best = _boundary(lambda kappa: r * length_of(kappa * n * r) > length_of(kappa), zero, top)
    floor = log_likelihood(best) - special.chdtri(1, 1 - level) / 2
    return (
        _boundary(lambda kappa: log_likelihood(kappa) < floor, zero, best),
        _boundary(lambda kappa: log_likelihood(kappa) > floor, best, top),
    )


def _boundary(is_below: Callable[[Floats], Any], low: Floats, high: Floats) -> Floats:
    for _ in range(40):
        middle = (low + high) / 2
        below = is_below(middle)
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return low


def entropy_bits(kappa: ArrayLike) -> Floats:
    """Differential entropy, which is log₂ 2π = 2.65 for uniform angles."""
    spread = np.asarray(kappa) * (1 - length_of(kappa))
    return (np.log(2 * np.pi * special.i0e(kappa)) + spread) / np.log(2)


def rayleigh_p(length: ArrayLike, n: int) -> Floats:
    """The chance of so long a mean resultant from `n` uniform angles, by Zar's approximation."""
    return np.exp(np.sqrt(1 + 4 * n + 4 * n**2 * (1 - np.square(length))) - (1 + 2 * n))


def moving_resultant(angles: Floats, size: int, step: int = 1) -> Complexes:
    """The mean resultant of each window of `size` angles. The first starts with the first angle."""
    sums = np.append(0, np.cumsum(np.exp(1j * angles)))
    return ((sums[size:] - sums[:-size])[::step] / size).astype(np.complex128)
