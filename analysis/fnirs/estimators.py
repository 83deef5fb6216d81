"""The decoder's steps for scikit-learn pipelines, on epochs of (trials, channels, samples)."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from ..arrays import Floats, Window
from ..decoding.input_checks import checked_epochs
from .basis import Basis
from .decoder import area_weights
from .short_channel_weights import ShortChannelSums


class ShortChannelRegression(TransformerMixin, BaseEstimator):
    """Subtracts from each long channel its most correlated short one (Ning 2023, eq. 2.7).

    The weight is fitted together with each class's response. `short` lists the short channels,
    which are dropped, and the epochs begin at `start_s`. They are taken not to overlap.
    """

    def __init__(
        self,
        short: Sequence[int],
        rate_hz: float,
        start_s: float = -2.0,
        step_s: float = 1.0,
        width_s: float = 1.0,
    ) -> None:
        self.short = short
        self.rate_hz = rate_hz
        self.start_s = start_s
        self.step_s = step_s
        self.width_s = width_s

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        epochs, labels = checked_epochs(X), np.unique(np.asarray(y), return_inverse=True)[1]
        n_trials, n_channels, n_samples = epochs.shape
        if len(labels) != n_trials:
            raise ValueError(
                f"X has {n_trials} trials but y has {len(labels)}; give one label each"
            )
        self.is_short_ = np.zeros(n_channels, bool)
        self.is_short_[np.asarray(self.short, int)] = True
        self.shorts_, self.weights_ = np.zeros(n_channels, int), np.zeros(n_channels)
        if self.is_short_.any():
            start_s = round(self.start_s * self.rate_hz) / self.rate_hz
            span_s = (start_s, start_s + (n_samples - 1) / self.rate_hz)
            basis = Basis(self.rate_hz, span_s, self.step_s, self.width_s)
            onsets = n_samples * np.arange(n_trials) - basis.lags[0]
            sums = ShortChannelSums.of(np.hstack(list(epochs)), self.is_short_, onsets, basis)
            chosen, weights = sums.short_weights(labels, np.ones((1, n_trials), bool))
            self.shorts_, self.weights_ = np.flatnonzero(self.is_short_)[chosen[0]], weights[0]
        return self

    def transform(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        epochs = checked_epochs(X)
        if epochs.shape[1] != len(self.is_short_):
            raise ValueError(
                f"X has {epochs.shape[1]} channels, not {len(self.is_short_)} as in fit"
            )
        return epochs[:, ~self.is_short_] - self.weights_[:, np.newaxis] * epochs[:, self.shorts_]


class WindowArea(TransformerMixin, BaseEstimator):
    """Each channel's area in `window_s`, above its mean in `baseline_s`. It fits nothing."""

    def __init__(
        self,
        rate_hz: float,
        start_s: float = -2.0,
        window_s: Window = (3.0, 4.0),
        baseline_s: Window = (0.0, 0.0),
    ) -> None:
        self.rate_hz = rate_hz
        self.start_s = start_s
        self.window_s = window_s
        self.baseline_s = baseline_s

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        times_s = self.start_s + np.arange(checked_epochs(X).shape[2]) / self.rate_hz
        read_s, slack_s = (*self.window_s, *self.baseline_s), 0.5 / self.rate_hz
        if min(read_s) < times_s[0] - slack_s or max(read_s) > times_s[-1] + slack_s:
            raise ValueError(
                f"window_s and baseline_s must lie in the epochs, from {times_s[0]:g} to "
                f"{times_s[-1]:g} s, but reach from {min(read_s):g} to {max(read_s):g} s"
            )
        self.weights_ = area_weights(times_s, self.window_s, self.baseline_s)
        return self

    def transform(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        return checked_epochs(X) @ self.weights_
