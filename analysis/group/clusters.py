"""The cluster permutation test over time (Maris and Oostenveld 2007), by flipping signs.

On one complete curve it equals MNE's `permutation_cluster_1samp_test`. That takes neither missing
values nor several curves with different participants.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from ..arrays import Floats, true_runs
from ..significance import ALPHA, draw_signs
from .statistics import Side

N_PATTERNS = 2048
# Where all participants are equal, t would be infinite.
_LEAST_SPREAD = 1e-6


@dataclass(frozen=True)
class Cluster:
    """Points `first` to `last` of a curve. `mass` is the sum of their t values."""

    curve: int
    first: int
    last: int
    mass: float
    p_value: float


def smallest_p(n_participants: int, side: Side) -> float:
    return max(0.5 ** (n_participants - (side == "two-sided")), 1 / N_PATTERNS)


def cluster_test(curves: Sequence[Floats], side: Side, seed: int) -> list[Cluster]:
    """Each curve is (participants, points) of differences from the null value, NaN if missing.

    All have the same rows. A participant's sign is flipped in all curves at once, and each cluster
    is compared with the heaviest of any curve, so p is corrected over points and curves.
    """
    signs = _signs(len(curves[0]), seed)
    heaviest, found = np.zeros(len(signs)), []
    for number, curve in enumerate(curves):
        t, threshold = _t_values(curve, signs, side)
        for direction in (1, -1) if side == "two-sided" else (1,):
            masses = _running_masses(direction * t, threshold)
            heaviest = np.maximum(heaviest, masses.max(axis=1, initial=0))
            found += [
                (number, int(first), int(stop - 1), float(direction * masses[0, stop - 1]))
                for first, stop in true_runs(masses[0] > 0)
            ]
    return [
        Cluster(number, first, last, mass, float(np.mean(heaviest >= abs(mass) * (1 - 1e-9))))
        for number, first, last, mass in sorted(found)
    ]


def _signs(n: int, seed: int) -> Floats:
    """Shape (patterns, participants): all, if they are few. The first changes nothing."""
    if 2**n <= N_PATTERNS:
        return 1.0 - 2 * (np.arange(2**n)[:, np.newaxis] >> np.arange(n) & 1)
    return draw_signs(n, N_PATTERNS - 1, seed)


def _t_values(curve: Floats, signs: Floats, side: Side) -> tuple[Floats, Floats]:
    """Shape (patterns, points), and each point's threshold."""
    counts, filled = np.isfinite(curve).sum(axis=0), np.nan_to_num(curve)
    n = counts.clip(2)
    means, squares = signs @ filled / n, (filled**2).sum(axis=0) / n
    spread = np.maximum(squares - means**2, _LEAST_SPREAD * squares + 1e-300)
    threshold = stats.t.isf(ALPHA / (1 + (side == "two-sided")), n - 1)
    return means / np.sqrt(spread / (n - 1)), np.where(counts < 2, np.inf, threshold)


def _running_masses(t: Floats, threshold: Floats) -> Floats:
    """At each point above the threshold, the sum of t since its cluster began. Elsewhere 0."""
    is_above = t > threshold
    totals = np.cumsum(t * is_above, axis=1)
    return totals - np.maximum.accumulate(totals * ~is_above, axis=1)
