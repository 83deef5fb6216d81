"""Nearest neighbours by cosine distance."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.metrics.pairwise import cosine_similarity

from .input_checks import fitting_data, predicting_data


class CosineNeighbours(ClassifierMixin, BaseEstimator):
    """k nearest neighbours. Unlike scikit-learn's, it divides a class's votes by its size.

    A tie goes to the class with the nearest neighbour, not to the first class. At most half of
    the training trials vote, since all of them together always tie.
    """

    def __init__(self, n_neighbours: int = 10) -> None:
        self.n_neighbours = n_neighbours

    def fit(self, X: Any, y: Any) -> Self:
        self.features_, self.labels_, self.classes_ = fitting_data(self, X, y)
        return self

    def predict(self, X: Any) -> Any:
        similarity = cosine_similarity(predicting_data(self, X), self.features_)
        n_voters = min(self.n_neighbours, len(self.labels_) // 2)
        voters = self.labels_[np.argsort(-similarity, axis=1, kind="stable")[:, :n_voters]]
        votes = np.eye(len(self.classes_))[voters].sum(axis=1) / np.bincount(self.labels_)
        leading = np.isclose(votes, votes.max(axis=1, keepdims=True))
        nearest = np.take_along_axis(leading, voters, axis=1).argmax(axis=1)
        return self.classes_[voters[np.arange(len(voters)), nearest]]
