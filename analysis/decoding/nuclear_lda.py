"""LDA whose covariance is regularised by nuclear norms (Chi and Lange 2014)."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin

from ..arrays import Floats, Ints
from .input_checks import fitting_data, predicting_data

_PENALTIES_PER_TRIAL = np.logspace(-3, 3, 25)


def shrunk_eigenvalues(eigenvalues: Floats, n_trials: int, penalty: float | Floats) -> Floats:
    """The eigenvalues of the Σ that minimises, for a sample covariance S with `eigenvalues`,

    n ln det Σ + n tr(S Σ⁻¹) + penalty (a ‖Σ‖* + (1 − a) ‖Σ⁻¹‖*),

    where a = 1 / (1 + mean eigenvalue²) makes the mean eigenvalue the prior's mode.
    """
    share = 1 / (1 + max(float(eigenvalues.mean()), 1e-6) ** 2)
    constant = n_trials * eigenvalues + penalty * (1 - share)
    # The positive root of the quadratic, in the form that loses no digits at a small penalty.
    return 2 * constant / (n_trials + np.sqrt(n_trials**2 + 4 * penalty * share * constant))


class NuclearNormLDA(ClassifierMixin, BaseEstimator):
    """Nuclear-norm LDA with equal priors, for features of about unit variance.

    Unless `penalty` is given, it is the one under which held-out trials are most likely, in
    `n_folds` inner folds of the training trials.
    """

    def __init__(
        self, penalty: float | None = None, n_folds: int = 5, random_state: int = 0
    ) -> None:
        self.penalty = penalty
        self.n_folds = n_folds
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        features, labels, self.classes_ = fitting_data(self, X, y)
        self.penalty_ = self._tuned(features, labels) if self.penalty is None else self.penalty
        means, values, vectors = _within_classes(features, labels, len(self.classes_))
        values = shrunk_eigenvalues(values, len(features), self.penalty_)
        self.covariance_ = (vectors * values) @ vectors.T
        self.coef_ = (means @ vectors / values) @ vectors.T
        self.intercept_ = -0.5 * np.sum(self.coef_ * means, axis=1)
        return self

    def predict(self, X: Any) -> Any:
        scores = predicting_data(self, X) @ self.coef_.T + self.intercept_
        return self.classes_[scores.argmax(axis=1)]

    def _tuned(self, features: Floats, labels: Ints) -> float:
        shuffled = np.random.default_rng(self.random_state).permutation(len(labels))
        by_class = shuffled[np.argsort(labels[shuffled], kind="stable")]
        penalties = len(labels) * _PENALTIES_PER_TRIAL
        losses = np.zeros(len(penalties))
        for fold in range(self.n_folds):
            held = by_class[fold :: self.n_folds]
            rest = np.setdiff1d(by_class, held)
            means, values, vectors = _within_classes(
                features[rest], labels[rest], len(self.classes_)
            )
            shrunk = shrunk_eigenvalues(values, len(rest), penalties[:, np.newaxis])
            squares = np.sum(((features[held] - means[labels[held]]) @ vectors) ** 2, axis=0)
            losses += np.sum(len(held) * np.log(shrunk) + squares / shrunk, axis=1)
        return float(penalties[losses.argmin()])


def _within_classes(
    features: Floats, labels: Ints, n_classes: int
) -> tuple[Floats, Floats, Floats]:
    """The classes' means, and the eigenvalues and eigenvectors of the pooled covariance."""
    member = np.eye(n_classes)[labels]
    means = member.T @ features / np.maximum(member.sum(axis=0), 1)[:, np.newaxis]
    centred = features - means[labels]
    values, vectors = np.linalg.eigh(centred.T @ centred / len(features))
    return means, np.maximum(values, 0), vectors
