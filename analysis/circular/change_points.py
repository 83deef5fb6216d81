"""Abrupt changes in a series of angles (Schäfer 2019, 2.3.3.2).

Each angle starts a new run with a constant hazard, and a run is von Mises. Its mean is integrated
over the circle and its κ over `KAPPAS`, so a short run earns nothing by fitting itself. The
product of a run's predictive densities is then a function of its length and resultant alone, and
the recursions of eq. 2.21 to 2.24 are taken a run at a time, in logarithms.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ...common.errors import CuelineError
from ..arrays import Floats, Ints
from .von_mises import as_angles, kappa_grid, log_i0

KAPPAS = kappa_grid(1000, 64)
"""Equally likely beforehand."""

_LOG_NORMS = log_i0(KAPPAS) + np.log(2 * np.pi)
_NEGLIGIBLE = -30.0
_MAX_DEFAULT_HAZARD = 1e-3


@dataclass(frozen=True, eq=False)
class Changes:
    """`points` are the indices at which the runs of the Viterbi path start, the first left out.

    `probability` is for each angle that of starting a run, given all angles. It is 0 for the first.
    """

    points: Ints
    probability: Floats


def find_change_points(angles: ArrayLike) -> Ints:
    """The index of the first angle after each abrupt change of mean or concentration.

    The angles are in radians. The time taken grows with the square of their number.
    """
    values = as_angles(angles)
    return _forward(values, _log_odds(None, len(values)))[1]


def infer_changes(angles: ArrayLike, hazard: float | None = None) -> Changes:
    """The `hazard` is by default 1 / n, and at most 0.001."""
    values = as_angles(angles)
    log_odds = _log_odds(hazard, len(values))
    before, points = _forward(values, log_odds)
    after = _forward(values[::-1], log_odds)[0][::-1]
    return Changes(points, np.append(0, np.exp(before + after - before[-1])[1:-1]))


def _log_odds(hazard: float | None, n: int) -> float:
    hazard = min(1 / n, _MAX_DEFAULT_HAZARD) if hazard is None else hazard
    if not 0 < hazard < 1:
        raise CuelineError(f"a hazard of {hazard:g} is no probability; give one between 0 and 1")
    return float(special.logit(hazard))


def _forward(angles: Floats, log_odds: float) -> tuple[Floats, Ints]:
    """The log weight of all ways to cut the first 0, 1, ... n angles into runs, and the best cuts.

    The model is the same backwards in time, so on reversed angles this is the backward pass.
    """
    n = len(angles)
    total, best, starts = np.zeros(n + 1), np.zeros(n + 1), np.zeros(n + 1, int)
    for stop, evidence in enumerate(_run_evidence(angles), 1):
        ways, paths = total[:stop] + evidence, best[:stop] + evidence
        total[stop] = log_odds + ways.max() + np.log(np.exp(ways - ways.max()).sum())
        best[stop], starts[stop] = log_odds + paths.max(), paths.argmax()
    points, at = [], starts[n]
    while at:
        points.append(at)
        at = starts[at]
    return total, np.array(points[::-1], np.int64)


def _run_evidence(angles: Floats) -> Iterator[Floats]:
    """For each last angle, the log density of each run up to it: mean I₀(κR) / (2π I₀(κ))ⁿ."""
    sums = np.append(0, np.cumsum(np.exp(1j * angles)))
    norms = np.outer(np.arange(len(angles), 0, -1), _LOG_NORMS)
    for stop in range(1, len(sums)):
        scaled = np.outer(abs(sums[stop] - sums[:stop]), KAPPAS)
        exponents = scaled - norms[-stop:]
        peaks = exponents.max(axis=1)
        exponents -= peaks[:, np.newaxis]
        # Few values of κ matter to a long run, and the Bessel function is the cost.
        near = np.flatnonzero(exponents > _NEGLIGIBLE)
        terms = np.exp(exponents.ravel()[near]) * special.i0e(scaled.ravel()[near])
        yield peaks + np.log(np.bincount(near // len(KAPPAS), terms) / len(KAPPAS))
