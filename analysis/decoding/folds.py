"""Which trials train and which test, and whether the trials can be decoded at all."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ...common.errors import CuelineError
from ...protocols.language.analyses.base import Decoding
from ..arrays import Labels, Mask
from ..trials import Trials
from ..wording import kinds_of

MIN_PER_CLASS = 5
MIN_TO_TRAIN = 3


@dataclass(frozen=True, eq=False)
class Scheme:
    """Repeated stratified folds, or with `groups` (one a trial) each group held out in turn."""

    n_folds: int = 5
    n_repeats: int = 10
    seed: int = 0
    groups: NDArray[Any] | None = None

    @classmethod
    def of(cls, trials: Trials, settings: Decoding) -> Self:
        groups = trials.column(settings.hold_out, "hold_out") if settings.hold_out else None
        return cls(settings.folds, settings.repeats, settings.seed, groups)

    def among(self, kept: Mask | Labels) -> Self:
        return self if self.groups is None else replace(self, groups=self.groups[kept])

    def training(self, labels: Labels) -> Mask:
        """Shape (splits, trials): true where a trial trains, and false where it is tested."""
        if self.groups is not None:
            return self.groups != np.unique(self.groups)[:, np.newaxis]
        tested_in = _stratified_folds(labels, self.n_folds, self.n_repeats, self.seed)
        train = tested_in[:, np.newaxis] != np.arange(self.n_folds)[:, np.newaxis]
        return train.reshape(-1, len(labels))

    def shuffled(self, labels: Labels, number: int) -> Labels:
        """Permutation `number` of the labels, within each group, as groups may differ.

        Groups that hold one class each have nothing to shuffle, and exchange their classes.
        """
        rng, labels = np.random.default_rng([self.seed, number]), labels.copy()
        if self.groups is None:
            return rng.permutation(labels)
        members = [self.groups == group for group in np.unique(self.groups)]
        pure = [rows for rows in members if len(set(labels[rows])) == 1]
        for rows, label in zip(pure, rng.permutation([labels[r][0] for r in pure]), strict=True):
            labels[rows] = label
        for rows in members:
            labels[rows] = rng.permutation(labels[rows])
        return labels

    def __str__(self) -> str:
        if self.groups is None:
            return f"{self.n_repeats} × {self.n_folds}-fold cross-validation"
        return f"each of {len(np.unique(self.groups))} groups held out in turn"

    def obstacle(self, labels: Labels, classes: Sequence[str]) -> str | None:
        """Why these trials cannot be decoded, with the cure; None if they can."""
        if len(classes) < 2:
            return 'decoding needs two classes or more; name them in "classes"'
        counts = np.bincount(labels, minlength=len(classes))
        needed = max(MIN_PER_CLASS, self.n_folds if self.groups is None else 0)
        if counts.min() < needed:
            found = ", ".join(f"{n} of {name}" for name, n in zip(classes, counts, strict=True))
            return (
                f"there are too few trials ({found}), as each class needs {needed}; record more, "
                "or check the classes and the window"
            )
        members = labels[:, np.newaxis] == np.arange(len(classes))
        if (self.training(labels).astype(int) @ members).min() < MIN_TO_TRAIN:
            return (
                f"a fold leaves fewer than {MIN_TO_TRAIN} trials of a class to train on; change "
                '"folds" or "hold_out"'
            )
        return None

    def require(self, labels: Labels, classes: Sequence[str], reasons: Sequence[str] = ()) -> None:
        """Raises the `obstacle`, if any, with a count of `reasons`: one for each rejected trial."""
        if obstacle := self.obstacle(labels, classes):
            why = ", ".join(f"{n} as {kind}" for kind, n in kinds_of(reasons).items())
            raise CuelineError(obstacle + (f". Rejected: {why}" if why else ""))


def _stratified_folds(labels: Labels, n_folds: int, n_repeats: int, seed: int) -> Labels:
    """Shape (repeats, trials): the fold that tests each trial.

    These are the folds of scikit-learn's `RepeatedStratifiedKFold`, whose checks of its input
    take longer than many a permutation's fits.
    """
    rng = np.random.RandomState(seed)
    classes = [np.flatnonzero(labels == label) for label in dict.fromkeys(labels.tolist())]
    ends = np.cumsum([len(rows) for rows in classes])
    dealt = [np.sort(own) for own in np.split(np.arange(len(labels)) % n_folds, ends[:-1])]
    tested_in = np.empty((n_repeats, len(labels)), np.int64)
    for repeat in tested_in:
        for rows, folds in zip(classes, dealt, strict=True):
            repeat[rows] = rng.permutation(folds)
    return tested_in
