"""From predictions to an accuracy, its interval, and its p-value."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.base import clone

from ...protocols.design.randomisation import Design
from ..arrays import Floats, Labels, Mask
from ..parallel import each
from ..significance import permutation_p, verdict_of
from .folds import Folds, Scheme

Predictor = Callable[[Labels, Mask], Labels]
"""From labels and training masks (splits, trials) to predictions (splits, trials). It fits all
that it fits anew in each split. It is sent to other processes, so it should be a `partial`."""

_Z_95 = 1.959964


@dataclass(frozen=True, eq=False)
class Score:
    """A cross-validated result.

    `votes` (trials, classes) is the share of its tests in which a trial was given each class.
    `null` holds the accuracy under each permutation, and `tested` the accuracy that it is compared
    with, which differs from `accuracy` if the test used fewer repeats. `flaw` says why the design
    allows no test, and `n_blocks` is as in `Folds`. `published_p` is that of shuffling single
    trials, where that was asked for against the design.
    """

    labels: Labels
    votes: Floats
    null: Floats | None = None
    tested: float | None = None
    flaw: str | None = None
    n_blocks: int | None = None
    published_p: float | None = None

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
        Where permutations show how much more, the interval is widened to match. Where they cannot,
        a block counts as one trial.
        """
        n, p = len(self.counts) ** 2 / (1 / self.counts).sum(), self.accuracy
        if self.null is not None and not self.flaw and self.null.var() > 0:
            n = min(n, self.chance * (1 - self.chance) / self.null.var())
        elif self.n_blocks:
            n = min(n, self.n_blocks)
        middle = (p + _Z_95**2 / (2 * n)) / (1 + _Z_95**2 / n)
        half = _Z_95 * np.sqrt(p * (1 - p) / n + (_Z_95 / (2 * n)) ** 2) / (1 + _Z_95**2 / n)
        return float(max(middle - half, 0)), float(min(middle + half, 1))

    @property
    def p_value(self) -> float | None:
        if self.null is None or self.tested is None:
            return None
        return permutation_p(self.null, self.tested)

    @property
    def verdict(self) -> str:
        return verdict_of(self.p_value, self.flaw)

    def row(self) -> dict[str, Any]:
        """The score as a row of a table, or an entry of results.json."""
        low, high = self.interval
        tested = {} if self.null is None else {"p_value": self.p_value, "verdict": self.verdict}
        figures = {"accuracy": self.accuracy, "ci_low": low, "ci_high": high}
        return figures | {"chance": self.chance, **tested, "n_trials": self.n_trials}


def score_predictions(predictions: Labels, labels: Labels, folds: Folds) -> Score:
    votes = [(folds.test & (predictions == n)).sum(axis=0) for n in range(labels.max() + 1)]
    shares = np.transpose(votes) / folds.test.sum(axis=0)[:, np.newaxis]
    return Score(labels, shares, n_blocks=folds.n_blocks)


def cross_validate(predict: Predictor, labels: Labels, scheme: Scheme) -> Score:
    folds = scheme.folds(labels)
    return score_predictions(predict(labels, folds.train), labels, folds)


def permutation_test(
    predict: Predictor,
    labels: Labels,
    scheme: Scheme,
    n_permutations: int,
    description: str = "Permuting labels",
    max_repeats: int | None = None,
) -> Score:
    """The cross-validated score, tested against other labels that its design could have given.

    Each permutation draws its folds and fits anew. `max_repeats` makes a costly test cheaper. It
    holds for the true labels as for the shuffled ones, so the test stays exact.
    """
    score = cross_validate(predict, labels, scheme)
    tested = score.accuracy
    if max_repeats and scheme.groups is None and max_repeats < scheme.n_repeats:
        scheme = replace(scheme, n_repeats=max_repeats)
        tested = cross_validate(predict, labels, scheme).accuracy

    def null_of(design: Design) -> Floats:
        shuffled = design.relabellings(n_permutations, scheme.seed)
        return np.array(each(_under_permutation, shuffled, description, predict, scheme))

    return with_test(score, tested, scheme, null_of)


def with_test(
    score: Score, tested: float, scheme: Scheme, null_of: Callable[[Design], Floats]
) -> Score:
    """`null_of` gives the accuracy under each relabelling of a design."""
    design = scheme.design
    score = replace(score, null=null_of(design), tested=tested, flaw=design.flaw)
    if not scheme.published or design.by_trial:
        return score
    by_trial = null_of(Design.of_trials(score.labels))
    return replace(score, published_p=permutation_p(by_trial, tested))


def _under_permutation(labels: Labels, predict: Predictor, scheme: Scheme) -> float:
    """Labels that leave a fold without a class to train on count against the effect."""
    folds = scheme.folds(labels)
    if not folds.fewest_to_train(labels):
        return 1.0
    return score_predictions(predict(labels, folds.train), labels, folds).accuracy


def predict_with(estimator: Any, features: Floats, labels: Labels, train: Mask) -> Labels:
    """A `Predictor` from a scikit-learn classifier. `features` is as for `fit_lda`."""
    per_split = np.broadcast_to(features, (len(train), *features.shape[-2:]))
    fitted: Any = (
        clone(estimator).fit(own[rows], labels[rows])  # pyright: ignore[reportAttributeAccessIssue]
        for own, rows in zip(per_split, train, strict=True)
    )
    return np.array([model.predict(own) for model, own in zip(fitted, per_split, strict=True)])
