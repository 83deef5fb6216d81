"""The phase decoders as scikit-learn classifiers of epochs (trials, channels, samples)."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from ..arrays import Floats, Labels
from ..decoding.input_checks import checked_epochs
from .channel import best_channel, fit_boundary, phase_features
from .spatial import PhaseFilter, log_likelihoods
from .spectra import Spectra, obstacle, tag_spectra


class TagClassifier(ClassifierMixin, BaseEstimator, ABC):
    """Checks the epochs, and turns scores into decisions."""

    sfreq: float
    normalise: bool

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        epochs = _epochs(X)
        self.classes_, labels = np.unique(np.asarray(y), return_inverse=True)
        if labels.shape != (len(epochs),):
            raise ValueError(f"y has shape {labels.shape}, but X has {len(epochs)} trials")
        if len(self.classes_) < 2 or np.bincount(labels).min() < 2:
            raise ValueError("y must hold two classes or more, with two trials or more of each")
        self._fit(self._spectra(epochs), labels)
        self.epoch_shape_ = epochs.shape[1:]
        return self

    def decision_function(self, X: ArrayLike) -> Floats:
        """Shape (trials, classes), or for two classes the lead of the second."""
        scores = self._checked_scores(X)
        return scores[:, 1] - scores[:, 0] if len(self.classes_) == 2 else scores

    def predict(self, X: ArrayLike) -> Any:
        best = self._checked_scores(X).argmax(axis=1)
        return self.classes_[best]

    def predict_mean(self, X: ArrayLike) -> Any:
        """One class for all the epochs, from the mean of their features."""
        best = self._checked_scores(X).mean(axis=0).argmax()
        return self.classes_[best]

    def _checked_scores(self, X: ArrayLike) -> Floats:
        check_is_fitted(self, "epoch_shape_")
        if (epochs := _epochs(X)).shape[1:] != self.epoch_shape_:
            raise ValueError(
                f"X has (channels, samples) of {epochs.shape[1:]}, but the decoder was fitted on "
                f"{self.epoch_shape_}"
            )
        return self._scores(self._spectra(epochs))

    def _spectra(self, epochs: Floats) -> Spectra:
        tags_hz, noise_width_hz = self._bins_hz()
        if cause := obstacle(tags_hz, epochs.shape[2], self.sfreq):
            raise ValueError(cause)
        return tag_spectra(epochs, self.sfreq, tags_hz, noise_width_hz, self.normalise)

    @abstractmethod
    def _bins_hz(self) -> tuple[Sequence[float], float]:
        """The tags, and how far beside them the noise is measured."""

    @abstractmethod
    def _fit(self, spectra: Spectra, labels: Labels) -> None: ...

    @abstractmethod
    def _scores(self, spectra: Spectra) -> Floats: ...


class ChannelClassifier(TagClassifier):
    """The published decoder, on any features of single channels."""

    n_averaged: int
    n_means: int
    n_halves: int
    random_state: int

    def _fit(self, spectra: Spectra, labels: Labels) -> None:
        if min(self.n_averaged, self.n_means, self.n_halves) < 1:
            raise ValueError("n_averaged, n_means and n_halves must be 1 or more")
        features, seed = self._features(spectra), self.random_state
        self.channel_ = best_channel(features, labels, self.n_halves, seed)
        points = features[:, self.channel_]
        weights, self.intercept_ = fit_boundary(points, labels, self.n_averaged, self.n_means, seed)
        self.coef_ = weights.T

    def _scores(self, spectra: Spectra) -> Floats:
        return self._features(spectra)[:, self.channel_] @ self.coef_.T + self.intercept_

    @abstractmethod
    def _features(self, spectra: Spectra) -> Floats: ...


class PhaseTagDecoder(TagClassifier):
    """Shrinkage LDA on all channels' complex coefficients at the modulation rate.

    Every epoch must start at the same time from its event. `shrinkage` is from 0 to 1, and by
    default estimated. Fitted: `classes_`, and the complex `filters_` and `means_`, both (classes,
    channels).
    """

    def __init__(
        self,
        sfreq: float,
        frequency_hz: float,
        noise_width_hz: float = 1.5,
        shrinkage: float | None = None,
        normalise: bool = True,
    ) -> None:
        self.sfreq = sfreq
        self.frequency_hz = frequency_hz
        self.noise_width_hz = noise_width_hz
        self.shrinkage = shrinkage
        self.normalise = normalise

    def _bins_hz(self) -> tuple[Sequence[float], float]:
        return [self.frequency_hz], self.noise_width_hz

    def _fit(self, spectra: Spectra, labels: Labels) -> None:
        train = np.ones((1, len(labels)), bool)
        weights, means = PhaseFilter.of(spectra, self.shrinkage).fit(labels, train)
        self.filters_, self.means_ = weights[0].T, means[0].T

    def _scores(self, spectra: Spectra) -> Floats:
        return log_likelihoods(spectra.by_trial()[..., 0], self.filters_.T, self.means_.T)


class PhaseChannelDecoder(ChannelClassifier):
    """The decoder of Dong et al. (2017), with the best channel chosen in `fit`.

    It trains on `n_means` means of `n_averaged` trials a class, to suit `predict_mean` on as many.
    Fitted: `classes_`, `channel_` (an index), `coef_` (classes, 2) and `intercept_`.
    """

    def __init__(
        self,
        sfreq: float,
        frequency_hz: float,
        n_averaged: int = 1,
        n_means: int = 200,
        n_halves: int = 400,
        normalise: bool = True,
        random_state: int = 0,
    ) -> None:
        self.sfreq = sfreq
        self.frequency_hz = frequency_hz
        self.n_averaged = n_averaged
        self.n_means = n_means
        self.n_halves = n_halves
        self.normalise = normalise
        self.random_state = random_state

    def _bins_hz(self) -> tuple[Sequence[float], float]:
        return [self.frequency_hz], 0

    def _features(self, spectra: Spectra) -> Floats:
        return phase_features(spectra)


def _epochs(X: ArrayLike) -> Floats:
    epochs = checked_epochs(X)
    if not np.ptp(epochs, axis=2).any(axis=1).all():
        raise ValueError("X holds a trial that is flat in all channels; leave it out")
    return epochs
