"""What the tests of all methods share: their level, and p-values from shuffling."""

from collections.abc import Sequence

import numpy as np

from .arrays import Floats

ALPHA = 0.05
ABOVE, NOT_ABOVE, UNTESTABLE = "above chance", "not above chance", "cannot be tested"
"""The values of `verdict` in results.json."""


def verdict_of(p_value: float | None, flaw: object = None) -> str:
    """`flaw` is whatever rules out a valid test."""
    return UNTESTABLE if flaw else ABOVE if p_value is not None and p_value < ALPHA else NOT_ABOVE


def holm(p_values: Sequence[float]) -> list[float]:
    """Each p-value, corrected for the others by Holm's step-down method."""
    order = np.argsort(p_values, kind="stable")
    stepped = np.maximum.accumulate(np.take(p_values, order) * np.arange(len(order), 0, -1))
    return np.minimum(stepped, 1)[np.argsort(order)].tolist()


def permutation_p(null: Floats, found: float, rounding: float = 1e-12) -> float:
    """The share of the shuffles, and of the true order, that are as high as what was `found`."""
    return float((1 + np.sum(null >= found - rounding)) / (1 + len(null)))


def draw_signs(n_groups: int, n_drawn: int, seed: int) -> Floats:
    """Shape (1 + drawn, groups). The first row changes nothing."""
    signs = np.random.default_rng(seed).choice([-1.0, 1.0], (n_drawn + 1, n_groups))
    signs[0] = 1
    return signs
