"""Gentle adaptive boosting (Friedman, Hastie and Tibshirani 2000, algorithm 4)."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn import config_context
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.tree import DecisionTreeRegressor

from ..arrays import Floats, Mask
from .input_checks import fitting_data, predicting_data


class GentleBoost(ClassifierMixin, BaseEstimator):
    """With more than two classes, one sum of trees for each class against the rest.

    The trees are stumps by default: an unpruned tree fits every training trial, which leaves the
    weights as they were and nothing to boost.
    """

    def __init__(self, n_trees: int = 200, max_depth: int = 1, random_state: int = 0) -> None:
        self.n_trees = n_trees
        self.max_depth = max_depth
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        features, labels, self.classes_ = fitting_data(self, X, y)
        targets = range(len(self.classes_)) if len(self.classes_) > 2 else [1]
        single = features.astype(np.float32)
        # Checking each tree's parameters would take longer than growing it.
        with config_context(skip_parameter_validation=True):
            self.trees_ = [self._boosted(single, labels == target) for target in targets]
        return self

    def decision_function(self, X: Any) -> Floats:
        single = predicting_data(self, X).astype(np.float32)
        sums = np.array(
            [sum(tree.predict(single, check_input=False) for tree in each) for each in self.trees_]
        )
        return sums[0] if len(sums) == 1 else sums.T

    def predict(self, X: Any) -> Any:
        scores = self.decision_function(X)
        return self.classes_[scores.argmax(axis=1) if scores.ndim > 1 else (scores > 0).astype(int)]

    def _boosted(
        self, features: NDArray[np.float32], is_target: Mask
    ) -> list[DecisionTreeRegressor]:
        signs = np.where(is_target, 1.0, -1.0)
        weights = 1 / np.where(is_target, is_target.sum(), (~is_target).sum())
        rng, trees = np.random.RandomState(self.random_state), []
        for _ in range(self.n_trees):
            weights /= weights.sum()
            tree = DecisionTreeRegressor(max_depth=self.max_depth, random_state=rng)
            trees.append(tree.fit(features, signs, sample_weight=weights, check_input=False))
            weights *= np.exp(-signs * tree.predict(features, check_input=False))
        return trees
