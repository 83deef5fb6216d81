"""Making a classifier as sure as its record on unseen trials allows."""

from typing import Any

import numpy as np
from scipy import optimize
from scipy.special import log_softmax

from ..arrays import Floats, Labels, Mask

_BOUNDS = (1e-4, 2.0)


def sharpness(scores: Floats, labels: Labels, test: Mask) -> float:
    """The factor on `scores` (splits, trials, classes) that gives the tested trials the least log
    loss, with the classes weighed equally. It changes no choice.

    The targets count half a miss in each class (Jeffreys' prior), so that a few trials that are
    all right do not license certainty.
    """
    splits, trials = np.nonzero(test)
    tested, truths, counts = scores[splits, trials], labels[trials], np.bincount(labels)
    is_true = truths[:, np.newaxis] == np.arange(len(counts))
    n_own = counts[truths, np.newaxis]
    targets = np.where(is_true, n_own + 0.5, 0.5 / (len(counts) - 1)) / (n_own + 1)

    def loss(log_factor: float) -> float:
        return -float((targets / n_own * log_softmax(np.exp(log_factor) * tested, axis=1)).sum())

    best: Any = optimize.minimize_scalar(loss, bounds=np.log(_BOUNDS), method="bounded")
    return float(np.exp(best.x))
