"""What the tests of all methods share: their level, and p-values from shuffling."""

import numpy as np

from .arrays import Floats

ALPHA = 0.05
ABOVE, NOT_ABOVE, UNTESTABLE = "above chance", "not above chance", "cannot be tested"
"""The values of `verdict` in results.json."""


def permutation_p(null: Floats, found: float, rounding: float = 1e-12) -> float:
    """The share of the shuffles, and of the true order, that are as high as what was `found`."""
    return float((1 + np.sum(null >= found - rounding)) / (1 + len(null)))


def draw_signs(n_groups: int, n_drawn: int, seed: int) -> Floats:
    """Shape (1 + drawn, groups). The first row changes nothing."""
    signs = np.random.default_rng(seed).choice([-1.0, 1.0], (n_drawn + 1, n_groups))
    signs[0] = 1
    return signs
