"""Cross-validation in which the model and the classifier both see training trials only."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats, Ints, Labels, Mask, Window
from ..decoding.folds import MIN_TO_TRAIN
from ..decoding.lda import predict_lda
from ..decoding.scoring import predict_with
from .basis import Basis
from .short_channel_weights import ShortChannelSums


def area_weights(times_s: Floats, window_s: Window, baseline_s: Window = (0.0, 0.0)) -> Floats:
    """A trial's samples times these are its area in the window, above its mean in the baseline.

    Straight lines join the samples, so a window may be shorter than the time between two.
    """
    length_s = window_s[1] - window_s[0]
    return length_s * (_mean_weights(times_s, window_s) - _mean_weights(times_s, baseline_s))


def _mean_weights(times_s: Floats, window_s: Window) -> Floats:
    inside_s = times_s[(times_s > window_s[0]) & (times_s < window_s[1])]
    knots_s = np.array([window_s[0], *inside_s, window_s[1]])
    shares = np.convolve(np.diff(knots_s), [0.5, 0.5]) if np.ptp(knots_s) else np.ones(2)
    places = np.interp(knots_s, times_s, np.arange(len(times_s)))
    below = np.minimum(places.astype(int), len(times_s) - 2)
    weights = np.zeros(len(times_s))
    np.add.at(weights, below, shares * (1 - (places - below)))
    np.add.at(weights, below + 1, shares * (places - below))
    return weights / shares.sum()


@dataclass(frozen=True, eq=False)
class Areas:
    """The features of one window, (trials, channels), before the short channels are subtracted.

    `reads_in[j, k]` is 1 if the feature of trial k reads a sample that lies in trial j.
    """

    long: Floats
    short: Floats
    sums: ShortChannelSums | None
    reads_in: Floats

    def features(self, labels: Labels, train: Mask) -> Floats:
        """(splits, trials, long channels). The area is linear, so eq. 2.7 can be applied to it."""
        if self.sums is None:
            return np.broadcast_to(self.long, (len(train), *self.long.shape))
        chosen, weights = self.sums.short_weights(labels, train)
        return self.long - self.short.T[chosen].swapaxes(1, 2) * weights[:, np.newaxis]

    def purged(self, train: Mask) -> Mask:
        """The training trials whose feature reads nothing of a test trial."""
        return train & (~train @ self.reads_in == 0)

    def can_train(self, labels: Labels, train: Mask) -> Mask:
        """For each split, whether enough trials of every class are left by the purge."""
        members = np.eye(labels.max() + 1)[labels]
        return (self.purged(train) @ members).min(axis=1) >= MIN_TO_TRAIN

    def predict(
        self,
        labels: Labels,
        train: Mask,
        channels: Sequence[int] | Ints | slice = slice(None),
        estimator: Any = None,
    ) -> Labels:
        """A `Predictor`, by shrinkage LDA unless another `estimator` is given.

        A split that cannot train, as may happen to shuffled labels, answers with the first class.
        """
        able, predictions = self.can_train(labels, train), np.zeros(train.shape, np.int64)
        if able.any():
            given = self.features(labels, train[able])[..., channels], labels
            clean = self.purged(train[able])
            predictions[able] = (
                predict_lda(*given, clean)
                if estimator is None
                else predict_with(estimator, *given, clean)
            )
        return predictions


class Decoder:
    """`signals` is (channels, samples), of one chromophore, and `onsets` are samples of it."""

    def __init__(
        self,
        signals: Floats,
        is_short: Mask,
        onsets: Labels,
        basis: Basis,
        baseline_s: Window = (0.0, 0.0),
        regress: bool = True,
        purge: bool = True,
    ) -> None:
        self._signals, self._is_short, self._onsets = signals, is_short, onsets
        self._basis, self._baseline_s, self._purge = basis, baseline_s, purge
        regress = regress and bool(is_short.any())
        self._sums = ShortChannelSums.of(signals, is_short, onsets, basis) if regress else None

    def areas(self, window_s: Window) -> Areas:
        lags = self._basis.lags
        weights = area_weights(self._basis.times_s, window_s, self._baseline_s)
        read = np.flatnonzero(weights)
        first, last = (read[0], read[-1]) if len(read) else (0, 0)
        weights, starts = weights[first : last + 1], self._onsets + lags[first]
        areas = np.array([self._signals[:, at : at + len(weights)] @ weights for at in starts])
        after = starts - self._onsets[:, np.newaxis]
        reads_in = (after <= lags[-1]) & (after + len(weights) > lags[0]) & self._purge
        short = self._is_short
        return Areas(areas[:, ~short], areas[:, short], self._sums, reads_in.astype(float))
