"""Decisions from the mean of several trials, none of which has trained the decoder."""

from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from ..arrays import Floats, Labels, Mask
from ..decoding.folds import MIN_TO_TRAIN, Scheme
from ..parallel import each


class Decoder(Protocol):
    def scores(self, labels: Labels, train: Mask, size: int = 1) -> Floats:
        """Shape (splits, trials, classes), and highest for the class that is decided on.

        Scores are linear in the features, so a mean of trials has the mean of their scores.
        """
        ...


def predict(decoder: Decoder, labels: Labels, train: Mask) -> Labels:
    return decoder.scores(labels, train).argmax(axis=2)


@dataclass(frozen=True, eq=False)
class Averaging:
    """`n_draws` times, trials of each class are set aside and the rest train.

    Where the scheme holds out groups or blocks, its folds are set aside. Otherwise test means come
    only from `source`.
    """

    scheme: Scheme
    n_draws: int
    source: Mask | None = None

    def largest(self, labels: Labels) -> int:
        """The most trials that a test mean can have, while as many are left to train."""
        members = labels[:, np.newaxis] == np.arange(labels.max() + 1)
        counts, in_pools = members.sum(axis=0), self._pools(labels).astype(int) @ members
        # The usual block, and not the longest, since relabelled classes need their means too.
        usual = np.median(in_pools[in_pools > 0]) if self.scheme.holds_blocks else np.inf
        return int(
            min(counts.min() // 2, counts.min() - MIN_TO_TRAIN, in_pools.max(0).min(), usual)
        )

    def accuracy(self, decoder: Decoder, labels: Labels, size: int) -> float:
        """Balanced, over all test means. `size` is at most the `largest`."""
        train, means = self.draw(labels, size)
        scores = decoder.scores(labels, train, size)
        right, n_tested = np.zeros((2, labels.max() + 1))
        for split, label, rows in means:
            right[label] += (scores[split, rows].mean(axis=1).argmax(axis=1) == label).sum()
            n_tested[label] += len(rows)
        # A relabelling that leaves a class without a mean counts against the effect.
        return float((right / n_tested).mean()) if n_tested.all() else 1.0

    def draw(self, labels: Labels, size: int) -> tuple[Mask, list[tuple[int, int, Labels]]]:
        """Who trains (splits, trials), and the test means: split, class, trials (means, size)."""
        rng, pools = np.random.default_rng([self.scheme.seed, size]), self._pools(labels)
        is_grouped, counts = self._is_grouped, np.bincount(labels)
        train = (
            ~self.scheme.near(pools) if is_grouped else np.ones((self.n_draws, len(labels)), bool)
        )
        n_spare = np.minimum(counts // self.scheme.n_folds, counts - MIN_TO_TRAIN)
        means = []
        for draw in range(max(self.n_draws, len(train))):
            split, pool = draw % len(train), pools[draw % len(pools)]
            for label in range(len(counts)):
                rows = rng.permutation(np.flatnonzero(pool & (labels == label)))
                if not is_grouped:
                    rows = rows[: max(size, n_spare[label])]
                    train[split, rows] = False
                means.append((split, label, rows[: len(rows) // size * size].reshape(-1, size)))
        return train, means

    def test(
        self, decoder: Decoder, labels: Labels, size: int, n_permutations: int, description: str
    ) -> tuple[float, Floats]:
        """The accuracy, and that under each relabelling that the design allows."""
        shuffled = self.scheme.design.relabellings(n_permutations, self.scheme.seed)
        null = each(partial(self.accuracy, decoder, size=size), shuffled, description)
        return self.accuracy(decoder, labels, size), np.array(null)

    @property
    def _is_grouped(self) -> bool:
        return self.scheme.groups is not None or self.scheme.holds_blocks

    def _pools(self, labels: Labels) -> Mask:
        if self._is_grouped:
            return self.scheme.folds(labels).test
        return np.ones((1, len(labels)), bool) if self.source is None else self.source[np.newaxis]


def bits_per_minute(accuracy: float, n_classes: int, decision_s: float) -> float:
    """Wolpaw's information transfer rate, and 0 at or below chance."""
    if accuracy <= 1 / n_classes:
        return 0.0
    wrong = 1 - accuracy
    lost = wrong * np.log2(wrong / (n_classes - 1)) if wrong > 0 else 0
    return float((np.log2(n_classes) + accuracy * np.log2(accuracy) + lost) * 60 / decision_s)


def seconds_to_reach(seconds: Floats, accuracies: Floats, target: float) -> float | None:
    """From where on a curve stays at the target, interpolated on a logarithmic time axis."""
    below = np.flatnonzero(accuracies < target)
    if not len(below):
        return float(seconds[0])
    if below[-1] == len(seconds) - 1:
        return None
    ends = slice(below[-1], below[-1] + 2)
    return float(np.exp(np.interp(target, accuracies[ends], np.log(seconds[ends]))))
