"""A mixture of two von Mises distributions, by expectation-maximisation (Schäfer 2019, 4.1.1)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from .von_mises import as_angles, kappa_of, log_density

# Without a limit, a component on one angle alone would have an endless likelihood.
_MAX_LENGTH = 0.999
_MAX_ROUNDS = 300
_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Mixture:
    """The heavier component is first. `bic_gain` is above 0 if two fit better than one."""

    weights: Floats
    mu: Floats
    kappa: Floats
    bic_gain: float

    def density(self, angles: Floats) -> Floats:
        return np.exp(log_density(angles[:, np.newaxis], self.mu, self.kappa)) @ self.weights


def fit_mixture(angles: ArrayLike) -> Mixture:
    """The best of four starts: the circle halved along and across the mean, and on the slant."""
    values = as_angles(angles)
    points, n = np.exp(1j * values), len(values)
    centre = np.angle(points.mean())
    first = np.where(np.cos(values - centre - np.pi / 4 * np.arange(4)[:, None]) > 0, 0.9, 0.1)
    # Shape (starts, components, angles).
    shares, before, n_rounds = np.stack([first, 1 - first], axis=1), -np.inf, 1
    while True:
        counts = shares.sum(axis=2) + 1e-12
        resultants = shares @ points / counts
        mu, kappa = np.angle(resultants), kappa_of(np.minimum(abs(resultants), _MAX_LENGTH))
        joint = log_density(values, mu[..., None], kappa[..., None]) + np.log(counts / n)[..., None]
        each = np.logaddexp(joint[:, :1], joint[:, 1:])
        shares, scores = np.exp(joint - each), each.sum(axis=(1, 2))
        if n_rounds == _MAX_ROUNDS or np.max(scores - before) < _TOLERANCE * n:
            break
        before, n_rounds = scores, n_rounds + 1
    best = scores.argmax()
    single = log_density(values, centre, kappa_of(min(abs(points.mean()), _MAX_LENGTH))).sum()
    order, gain = np.argsort(-counts[best]), 2 * (scores[best] - single) - 3 * np.log(n)
    return Mixture(counts[best, order] / n, mu[best, order], kappa[best, order], float(gain))
