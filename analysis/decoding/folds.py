"""Which trials train and which test, and whether the trials can be decoded at all."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ...common.errors import CuelineError
from ...protocols.design.randomisation import MIN_PER_CLASS, Design, pattern_of
from ...protocols.language.analyses import Dct
from ...protocols.language.analyses.base import Decoding
from ..arrays import Floats, Labels, Mask
from ..design import design_of
from ..trials import Trials
from ..wording import kinds_of

MIN_TO_TRAIN = 3
# The filters carry a signal about this far beyond the edge of a block.
_FILTER_REACH_S = 1.0
_JITTER_S = 0.01
_FILES_APART_S = 1e7
_OFTEN = 0.1


@dataclass(frozen=True, eq=False)
class Folds:
    """Masks of shape (splits, trials). A trial in the gap beside a test trial is in neither.

    `n_blocks` is given where blocks, and not trials, are what varies independently.
    """

    train: Mask
    test: Mask
    n_blocks: int | None = None

    def fewest_to_train(self, labels: Labels) -> int:
        members = labels[:, np.newaxis] == np.arange(labels.max() + 1)
        return int((self.train.astype(np.float32) @ members).min())


@dataclass(frozen=True, eq=False)
class Scheme:
    """Repeated folds that suit the `design`, or with `groups` (one a trial) each held out in turn.

    `times_s` places the trials, each of which reads `length_s` of the recording. As `published`,
    folds take single trials whatever the design.
    """

    design: Design
    n_folds: int = 5
    n_repeats: int = 10
    seed: int = 0
    groups: NDArray[Any] | None = None
    times_s: Floats | None = None
    length_s: float = 0.0
    published: bool = False

    @classmethod
    def of(cls, trials: Trials, settings: Decoding | Dct) -> Self:
        design, groups = design_of(trials, settings), None
        if settings.hold_out:
            groups = trials.column(settings.hold_out, "hold_out")
            design = design.within(groups)
        return cls(
            design,
            settings.folds,
            settings.repeats,
            settings.seed,
            groups,
            trials.times_s + _FILES_APART_S * trials.files,
            settings.window[1] - settings.window[0],
            settings.procedure == "published",
        )

    def among(self, kept: Mask | Labels) -> Self:
        groups, times_s = (
            None if own is None else own[kept] for own in (self.groups, self.times_s)
        )
        return replace(self, design=self.design.among(kept), groups=groups, times_s=times_s)

    @cached_property
    def whole(self) -> Labels | None:
        """What the folds keep whole: blocks, and with each its copies in files of the same order.

        None for single trials, and where so much of a class is in one that too little would train.
        """
        design = self.design
        if self.published or self.groups is not None or self.holds_stretches:
            return None
        held = design.blocks if design.flaw and design.blocks is not None else design.units
        held = np.unique(held, return_inverse=True)[1]
        if design.blocks is None and held.max() + 1 == len(held):
            return None
        test = _masks(self._of_wholes(held, design.labels))
        fewest = Folds(~self._within_reach(test), test).fewest_to_train(design.labels)
        return held if fewest >= MIN_TO_TRAIN else None

    def _of_wholes(self, whole: Labels, labels: Labels) -> Labels:
        own = labels[np.unique(whole, return_index=True)[1]]
        # One seed would pair the same few blocks in everyone, and bias a group's mean.
        seed = zlib.crc32(pattern_of(own), self.seed)
        n_folds = min(self.n_folds, np.bincount(own).max())
        return _stratified(own, n_folds, self.n_repeats, seed)[:, whole]

    @property
    def holds_blocks(self) -> bool:
        return self.design.blocks is not None and self.whole is not None

    @cached_property
    def splits_blocks(self) -> bool:
        """Whether trials of one block can fall on both sides of a fold."""
        if (blocks := self.design.blocks) is None or self.holds_blocks:
            return False
        groups = np.arange(len(blocks)) if self.groups is None else self.groups
        return len({*zip(blocks, groups, strict=True)}) > self.design.n_blocks

    @property
    def holds_stretches(self) -> bool:
        """Where neighbours share samples, or take turns in a rhythm that the signal may share."""
        if self.published or self.groups is not None or self.design.blocks is not None:
            return False
        return self.design.alternates or self.overlapping > _OFTEN

    @cached_property
    def overlapping(self) -> float:
        """The share of the windows that reach into the next."""
        if self.times_s is None or len(self.times_s) < 2:
            return 0.0
        return float(np.mean(np.diff(np.sort(self.times_s)) < self.length_s - _JITTER_S))

    def folds(self, labels: Labels) -> Folds:
        """For the design's own labels, or for a relabelling of it."""
        blocks = self.design.blocks
        if self.groups is not None:
            test = self.groups == np.unique(self.groups)[:, np.newaxis]
        else:
            if self.whole is not None:
                fold = self._of_wholes(self.whole, labels)
            elif self.holds_stretches:
                fold = _unbroken(len(labels), self.n_folds, self.n_repeats, self.seed)
            else:
                fold = _stratified(labels, self.n_folds, self.n_repeats, self.seed)
            test = _masks(fold)
        return Folds(~self.near(test), test, None if blocks is None else self.design.n_blocks)

    def near(self, test: Mask) -> Mask:
        """The test trials, and those so close to one that they may not train."""
        has_no_gap = self.published or (self.groups is None and self.splits_blocks)
        return test if has_no_gap else self._within_reach(test)

    def _within_reach(self, test: Mask) -> Mask:
        if self.times_s is None:
            return test
        reach_s = self.length_s + (-_JITTER_S if self.design.blocks is None else _FILTER_REACH_S)
        order = np.argsort(self.times_s, kind="stable")
        first = np.searchsorted(self.times_s[order], self.times_s - reach_s, side="right")
        stop = np.searchsorted(self.times_s[order], self.times_s + reach_s)
        if (stop - first).max() <= 1:
            return test
        n_before = np.pad(np.cumsum(test[:, order], axis=1), ((0, 0), (1, 0)))
        return test | (n_before[:, stop] > n_before[:, first])

    def __str__(self) -> str:
        if self.groups is not None:
            return f"each of {len(np.unique(self.groups))} groups held out in turn"
        folds = self.folds(self.design.labels)
        text = f"{self.n_repeats} × {len(folds.test) // self.n_repeats}-fold cross-validation"
        text += f" over {self.design.n_blocks} whole {self.design.noun}" * self.holds_blocks
        text += " over unbroken stretches of trials" * self.holds_stretches
        return text + ", with a gap beside the test trials" * bool(
            (folds.train == folds.test).any()
        )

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
        if self.folds(labels).fewest_to_train(labels) < MIN_TO_TRAIN:
            cure = 'shorten "window", as the trials overlap, or ' * bool(self.overlapping)
            return (
                f"a fold leaves fewer than {MIN_TO_TRAIN} trials of a class to train on; {cure}"
                'change "folds" or "hold_out"'
            )
        return None

    def require(
        self, labels: Labels, classes: Sequence[str], reasons: Sequence[str] | None = None
    ) -> None:
        """Raises the `obstacle`, if any, with a count of `reasons`: one for each rejected trial.

        With None, no trial has been screened yet, and a faulty window is not taken for an overlap.
        """
        scheme = replace(self, times_s=None) if reasons is None else self
        if obstacle := scheme.obstacle(labels, classes):
            why = ", ".join(f"{n} as {kind}" for kind, n in kinds_of(reasons or ()).items())
            raise CuelineError(obstacle + (f". Rejected: {why}" if why else ""))


def _masks(fold: Labels) -> Mask:
    """From the fold that tests each trial in each repeat, to the trials that each split tests."""
    test = fold[:, np.newaxis] == np.arange(fold.max() + 1)[:, np.newaxis]
    return test.reshape(-1, fold.shape[1])


def _unbroken(n_trials: int, n_folds: int, n_repeats: int, seed: int) -> Labels:
    """Shape (repeats, trials): folds of neighbours, whose edges move with each repeat."""
    shifts = np.random.default_rng(seed).integers(n_trials, size=(n_repeats, 1))
    return (np.arange(n_trials) + shifts) % n_trials * n_folds // n_trials


def _stratified(labels: Labels, n_folds: int, n_repeats: int, seed: int) -> Labels:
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
