"""Attended minus ignored, and its test by relabelling whole blocks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...protocols.language.analyses.effort import Effort
from ..arrays import Floats, Ints
from .design import ATTENDED, IGNORED, Design

Score = Callable[[NDArray[Any], NDArray[Any]], Floats]
"""A group's figure, from the sum of its values and their number."""

_MAX_FOLDS = 10


@dataclass(frozen=True, eq=False)
class Contrast:
    """Means over the ears. `choices` is the candidate that was used for each block."""

    attended: float
    ignored: float
    p_value: float
    smallest_p: float
    n_relabellings: int
    choices: Ints

    def row(self) -> dict[str, float]:
        return {
            "attended": self.attended,
            "ignored": self.ignored,
            "difference": self.attended - self.ignored,
            "p_value": self.p_value,
        }


def locking(sums: NDArray[Any], counts: NDArray[Any]) -> Floats:
    """R² of unit vectors without its bias of 1 / n, so that groups may differ in size."""
    return (abs(sums) ** 2 - counts) / (counts * (counts - 1))


def mean(sums: NDArray[Any], counts: NDArray[Any]) -> Floats:
    return sums / counts


def contrast(design: Design, values: NDArray[Any], score: Score, settings: Effort) -> Contrast:
    """`values` is (candidates, all trials). Any choice of candidate is redone for each relabelling.

    The test is two-sided.
    """
    sums, counts = design.totals(values), design.totals(np.ones((1, values.shape[1])))
    n_blocks = len(sums)
    is_held_out = settings.tuning == "held-out" and len(values) > 1
    n_folds = min(n_blocks, _MAX_FOLDS) if is_held_out else 1
    folds = np.arange(n_blocks) * n_folds // n_blocks
    firsts, every = np.searchsorted(folds, range(n_folds)), np.arange(n_folds)

    def scores(labels: Ints) -> tuple[Floats, Ints]:
        member = design.states[labels][:, :, None, None] == np.array([[ATTENDED], [IGNORED]])
        # Shape (folds, ears, states, candidates).
        own, n = (np.add.reduceat(member * part[:, :, None], firsts) for part in (sums, counts))
        choice = np.zeros(n_folds, np.int64)
        if len(values) > 1:
            seen = (part.sum(0, keepdims=True) - is_held_out * part for part in (own, n))
            gaps = -np.diff(score(*seen).mean(axis=1), axis=1)[:, 0]
            choice = np.where(np.isfinite(gaps), gaps, -np.inf).argmax(axis=1)
        return score(own[every, :, :, choice].sum(0), n[..., 0].sum(0)).mean(axis=0), choice

    with np.errstate(divide="ignore", invalid="ignore"):
        runs = [
            scores(order) for order in design.relabellings(settings.permutations, settings.seed)
        ]
        sizes = np.array([abs(pair[0] - pair[1]) for pair, _ in runs])
    # A relabelling that leaves a group empty counts against the effect.
    sizes[~np.isfinite(sizes)] = np.inf
    p_value, smallest_p = (float(np.mean(sizes >= (1 - 1e-9) * s)) for s in (sizes[0], sizes.max()))
    (attended, ignored), choice = runs[0]
    return Contrast(float(attended), float(ignored), p_value, smallest_p, len(runs), choice[folds])
