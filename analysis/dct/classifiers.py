"""Logistic regression and the SVM on far more features than pieces, for many labellings at once.

Both see only products of pieces with training pieces. So the features are replaced, without loss,
by as many coordinates as there are training pieces, and these serve every labelling.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special
from sklearn.svm import SVC

from ..arrays import Floats, Labels, Mask
from ..decoding.lda import fit_lda
from .splits import CHOOSE

_SETTLED = 2e-4
_MAX_ITERATIONS = 2000


def standardised(features: Floats, train: Mask) -> Floats:
    centred = features - features[train].mean(axis=0)
    scale = np.sqrt((centred[train] ** 2).mean(axis=0))
    centred /= np.where(scale > 0, scale, 1)
    return centred


@dataclass(frozen=True, eq=False)
class Space:
    """`points` (pieces, axes) are on the training pieces' principal axes, the longest first.

    `norms` are the pieces' squared lengths, which include what lies off those axes.
    """

    points: Floats
    norms: Floats
    train: Mask

    @classmethod
    def of(cls, features: Floats, train: Mask) -> Self:
        scaled = standardised(features, train)
        own = scaled[train]
        is_wide = own.shape[1] > len(own)
        products = scaled @ own.T if is_wide else scaled
        sizes, axes = np.linalg.eigh(products[train] if is_wide else own.T @ own)
        used = np.flatnonzero(sizes > 1e-10 * max(sizes[-1], 1e-300))[::-1]
        points = products @ axes[:, used] / (np.sqrt(sizes[used]) if is_wide else 1)
        return cls(points, np.einsum("pf,pf->p", scaled, scaled), train)

    def by_pca(self, share: float) -> Self:
        sizes = (self.points[self.train] ** 2).sum(axis=0)
        points = self.points[:, : 1 + np.searchsorted(np.cumsum(sizes), share * sizes.sum())]
        return type(self)(points, (points**2).sum(axis=1), self.train)

    def by_lda(self, labels: Labels, share: float) -> Self:
        """After PCA, since on all axes any labels can be told apart."""
        points = self.by_pca(share).points[self.train]
        own = np.unique(labels[self.train], return_inverse=True)[1]
        weights = fit_lda(points, own, np.ones((1, len(own)), bool))[0][0]
        return self.of(self.points[:, : points.shape[1]] @ weights, self.train)


def fit_logistic(
    points: Floats, labellings: Labels, n_classes: int, c_values: Sequence[float]
) -> Iterator[Floats]:
    """For each C, the weights (axes, labellings, classes) of one-against-rest logistic regression
    with no intercept, and with the classes weighed equally. The axes must be uncorrelated.

    The curvature is at most a quarter (Böhning 1992), which on such axes gives each its own safe
    step, whatever the labels. Nesterov's momentum does the rest.
    """
    is_class = labellings.T[..., np.newaxis] == np.arange(n_classes)
    per_class = len(points) / n_classes / np.maximum(is_class.sum(axis=0), 1)
    importance = np.repeat((is_class * per_class).sum(axis=2), n_classes, axis=1).astype("f4")
    x, targets = points.astype("f4"), is_class.reshape(len(points), -1).astype("f4")
    sizes = (x**2).sum(axis=0)[:, np.newaxis] * importance.max(axis=0)
    weights = np.zeros((x.shape[1], targets.shape[1]), "f4")
    for c in c_values:
        steps, ahead = 1 / (1 + np.float32(c / 4) * sizes), weights
        for n in range(_MAX_ITERATIONS):
            errors = importance * (0.5 + 0.5 * np.tanh(x @ ahead / 2) - targets)
            change = steps * (ahead + np.float32(c) * (x.T @ errors))
            before, weights = weights, ahead - change
            ahead = weights + np.float32(n / (n + 3)) * (weights - before)
            if ((sizes * change**2).sum(axis=0) <= _SETTLED**2 * (sizes * weights**2).sum(0)).all():
                break
        yield weights.reshape(len(weights), -1, n_classes).astype(float)


def logistic_probabilities(
    space: Space, labellings: Labels, n_classes: int, c_values: Sequence[float]
) -> Iterator[Floats]:
    """For each C, (labellings, pieces, classes)."""
    own = space.points[space.train], labellings[:, space.train]
    for weights in fit_logistic(*own, n_classes, c_values):
        chances = special.expit(np.tensordot(space.points, weights, 1)).swapaxes(0, 1) + 1e-300
        yield chances / chances.sum(axis=2, keepdims=True)


def svm_votes(
    space: Space,
    labellings: Labels,
    n_classes: int,
    c_values: Sequence[float],
    gammas: Sequence[float],
) -> Iterator[Floats]:
    """For each gamma and then each C, (labellings, pieces, classes): 1 for the predicted class."""
    train, norms = space.train, space.norms
    distances = norms[:, np.newaxis] + norms[train] - 2 * space.points @ space.points[train].T
    for gamma in gammas:
        kernel = np.exp(-gamma * distances / max(norms[train].mean(), 1e-300))
        for c in c_values:
            predictions = [_svm(kernel, train, labels[train], c) for labels in labellings]
            yield np.eye(n_classes)[predictions]


def _svm(kernel: Floats, train: Mask, labels: Labels, c: float) -> Labels:
    if len(set(labels)) < 2:
        return np.full(len(kernel), labels[0])
    model = SVC(C=c, kernel="precomputed", class_weight="balanced")
    return model.fit(kernel[train], labels).predict(kernel)


def best_of(
    candidates: Iterator[Floats], labellings: Labels, roles: Labels
) -> tuple[Floats, Labels]:
    """For each labelling, the candidate that does best on the choosing pieces, and its number."""
    chooses, every = roles == CHOOSE, np.array(list(candidates))
    is_class = labellings[:, chooses, np.newaxis] == np.arange(every.shape[-1])
    worth = (is_class / np.maximum(is_class.sum(axis=1, keepdims=True), 1)).sum(axis=2)
    right = every[:, :, chooses].argmax(axis=3) == labellings[:, chooses]
    best = (right * worth).sum(axis=2).round(9).argmax(axis=0)
    return every[best, np.arange(len(labellings))], best
