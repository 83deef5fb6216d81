"""Linear discriminant analysis with Ledoit-Wolf shrinkage, for all folds at once.

It equals scikit-learn's `LinearDiscriminantAnalysis("lsqr", "auto")` with equal priors, so that a
frequent class gains nothing from being frequent.
"""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin

from ..arrays import Floats, Labels, Mask
from .input_checks import fitting_data, predicting_data

_CONSTANT = 1e-12


def fit_lda(features: Floats, labels: Labels, train: Mask) -> tuple[Floats, Floats]:
    """Weights (splits, features, classes) and biases (splits, classes).

    `features` is (trials, features), or (splits, trials, features) where each split has its own.
    `train` is (splits, trials). Trials that do not train have no effect, if they are finite.
    """
    means, covariances = [], []
    for label in range(labels.max() + 1):
        own = labels == label
        mean, covariance = _shrunk(features[..., own, :], train[:, own])
        means.append(mean)
        covariances.append(covariance)
    centres, pooled = np.stack(means, axis=-1), np.mean(covariances, axis=0)
    # Two trials a class give no shrinkage and a singular matrix.
    diagonal = np.einsum("sff->sf", pooled)
    diagonal += 1e-12 * diagonal + np.where(diagonal > 0, 0, 1)
    weights = np.linalg.solve(pooled, centres)
    return weights, -0.5 * (centres * weights).sum(axis=1)


def lda_scores(features: Floats, labels: Labels, train: Mask) -> Floats:
    """Shape (splits, trials, classes), by the classifier of each split."""
    weights, biases = fit_lda(features, labels, train)
    return features @ weights + biases[:, np.newaxis]


def predict_lda(features: Floats, labels: Labels, train: Mask) -> Labels:
    """Shape (splits, trials): each trial's class, by the classifier of each split."""
    return lda_scores(features, labels, train).argmax(axis=-1)


def _shrunk(features: Floats, train: Mask) -> tuple[Floats, Floats]:
    """One class's mean and covariance (Ledoit and Wolf 2004), shrunk after standardising."""
    member = train[..., np.newaxis].astype(float)
    n, n_features = member.sum(axis=1), features.shape[-1]
    mean = (member.swapaxes(1, 2) @ features)[:, 0] / n
    centred = (features - mean[:, np.newaxis]) * member
    scale = np.sqrt(np.einsum("stf,stf->sf", centred, centred) / n)
    scale = np.where(scale > _CONSTANT * np.abs(mean), scale, 1.0)
    centred /= scale[:, np.newaxis]
    sample = centred.swapaxes(1, 2) @ centred / n[..., np.newaxis]
    target, n = np.trace(sample, axis1=1, axis2=2) / n_features, n[:, 0]
    norm = np.einsum("sij,sij->s", sample, sample)
    distance = norm - n_features * target**2
    error = ((np.einsum("stf,stf->st", centred, centred) ** 2).sum(axis=1) / n - norm) / n
    share = np.clip(error / np.maximum(distance, 1e-300), 0, 1)
    sample *= (1 - share)[:, np.newaxis, np.newaxis]
    np.einsum("sff->sf", sample)[:] += (share * target)[:, np.newaxis]
    return mean, sample * scale[:, :, np.newaxis] * scale[:, np.newaxis]


class ShrinkageLDA(ClassifierMixin, BaseEstimator):
    """Ledoit-Wolf LDA with equal priors, on features of shape (trials, features)."""

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        features, labels, self.classes_ = fitting_data(self, X, y)
        weights, biases = fit_lda(features, labels, np.ones((1, len(labels)), bool))
        self.coef_, self.intercept_ = weights[0].T, biases[0]
        return self

    def predict_proba(self, X: ArrayLike) -> Floats:
        scores = predicting_data(self, X) @ self.coef_.T + self.intercept_
        odds = np.exp(scores - scores.max(axis=1, keepdims=True))
        return odds / odds.sum(axis=1, keepdims=True)

    def predict(self, X: ArrayLike) -> Any:
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]
