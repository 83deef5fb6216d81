"""From predictions to an accuracy, its interval, and its p-value."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.base import clone

from ..arrays import Floats, Labels, Mask
from ..parallel import each
from ..significance import permutation_p
from .folds import Scheme

Predictor = Callable[[Labels, Mask], Labels]
"""From labels and training masks (splits, trials) to predictions (splits, trials). It fits all
that it fits anew in each split. It is sent to other processes, so it should be a `partial`."""

_Z_95 = 1.959964


@dataclass(frozen=True, eq=False)
class Score:
    """A cross-validated result.

    `votes` (trials, classes) is the share of its tests in which a trial was given each class.
    `null` holds the accuracy under each permutation, and `tested` the accuracy that it is compared
    with, which differs from `accuracy` if the test used fewer repeats.
    """

    labels: Labels
    votes: Floats
    null: Floats | None = None
    tested: float | None = None

    @property
    def n_trials(self) -> int:
        return len(self.labels)

    @property
    def counts(self) -> Labels:
        return np.bincount(self.labels, minlength=self.votes.shape[1])

    @property
    def confusion(self) -> Floats:
        """True class by predicted class. Each row sums to 1."""
        return np.array([self.votes[self.labels == n].mean(0) for n in range(len(self.counts))])

    @property
    def accuracy(self) -> float:
        """Balanced: the mean over classes of the share that was right."""
        return float(np.diag(self.confusion).mean())

    @property
    def chance(self) -> float:
        return 1 / len(self.counts)

    @property
    def interval(self) -> tuple[float, float]:
        """Wilson's 95 % interval. A trial counts once however often it was tested, and unequal
        classes count as the fewer trials that would give equal classes the same variance.

        Folds share training trials, so accuracy varies more than independent trials would let it.
        Where permutations show how much more, the interval is widened to match.
        """
        n, p = len(self.counts) ** 2 / (1 / self.counts).sum(), self.accuracy
        if self.null is not None and self.null.var() > 0:
            n = min(n, self.chance * (1 - self.chance) / self.null.var())
        middle = (p + _Z_95**2 / (2 * n)) / (1 + _Z_95**2 / n)
        half = _Z_95 * np.sqrt(p * (1 - p) / n + (_Z_95 / (2 * n)) ** 2) / (1 + _Z_95**2 / n)
        return float(max(middle - half, 0)), float(min(middle + half, 1))

    @property
    def p_value(self) -> float | None:
        if self.null is None or self.tested is None:
            return None
        return permutation_p(self.null, self.tested)

    def row(self) -> dict[str, Any]:
        """The score as a row of a table, or an entry of results.json."""
        low, high = self.interval
        tested = {} if self.null is None else {"p_value": self.p_value}
        figures = {"accuracy": self.accuracy, "ci_low": low, "ci_high": high}
        return figures | {"chance": self.chance, **tested, "n_trials": self.n_trials}


def score_predictions(predictions: Labels, labels: Labels, train: Mask) -> Score:
    tested = ~train
    votes = [(tested & (predictions == label)).sum(axis=0) for label in range(labels.max() + 1)]
    return Score(labels, np.transpose(votes) / tested.sum(axis=0)[:, np.newaxis])


def cross_validate(predict: Predictor, labels: Labels, scheme: Scheme) -> Score:
    train = scheme.training(labels)
    return score_predictions(predict(labels, train), labels, train)


def permutation_test(
    predict: Predictor,
    labels: Labels,
    scheme: Scheme,
    n_permutations: int,
    description: str = "Permuting labels",
    max_repeats: int | None = None,
) -> Score:
    """The cross-validated score, with a p-value. Each permutation draws its folds and fits anew.

    `max_repeats` makes a costly test cheaper. It holds for the true labels as for the shuffled
    ones, so the test stays exact.
    """
    score = cross_validate(predict, labels, scheme)
    tested = score.accuracy
    if max_repeats and scheme.groups is None and max_repeats < scheme.n_repeats:
        scheme = replace(scheme, n_repeats=max_repeats)
        tested = cross_validate(predict, labels, scheme).accuracy
    null = each(_under_permutation, range(n_permutations), description, predict, labels, scheme)
    return replace(score, null=np.array(null), tested=tested)


def _under_permutation(number: int, predict: Predictor, labels: Labels, scheme: Scheme) -> float:
    return cross_validate(predict, scheme.shuffled(labels, number), scheme).accuracy


def predict_with(estimator: Any, features: Floats, labels: Labels, train: Mask) -> Labels:
    """A `Predictor` from a scikit-learn classifier. `features` is as for `fit_lda`."""
    per_split = np.broadcast_to(features, (len(train), *features.shape[-2:]))
    fitted: Any = (
        clone(estimator).fit(own[rows], labels[rows])  # pyright: ignore[reportAttributeAccessIssue]
        for own, rows in zip(per_split, train, strict=True)
    )
    return np.array([model.predict(own) for model, own in zip(fitted, per_split, strict=True)])
