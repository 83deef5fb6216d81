"""The power decoders as scikit-learn classifiers of epochs (trials, channels, samples)."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Labels
from ..decoding.lda import fit_lda
from ..phase_tag.estimators import ChannelClassifier, TagClassifier
from ..phase_tag.spectra import Spectra
from .power import PowerFilters, filtered_power, power_features, tags_of


class FrequencyTagDecoder(TagClassifier):
    """Shrinkage LDA on the log power of `n_filters` spatial filters at each modulation rate.

    `shrinkage` is that of the noise covariance, from 0 to 1, and by default estimated. Fitted:
    `classes_`, `filters_` (rates, filters, channels), `coef_` and `intercept_`.
    """

    def __init__(
        self,
        sfreq: float,
        frequencies_hz: Sequence[float],
        n_filters: int = 2,
        noise_width_hz: float = 1.5,
        shrinkage: float | None = None,
        normalise: bool = True,
    ) -> None:
        self.sfreq = sfreq
        self.frequencies_hz = frequencies_hz
        self.n_filters = n_filters
        self.noise_width_hz = noise_width_hz
        self.shrinkage = shrinkage
        self.normalise = normalise

    def _bins_hz(self) -> tuple[Sequence[float], float]:
        return self.frequencies_hz, self.noise_width_hz

    def _fit(self, spectra: Spectra, labels: Labels) -> None:
        if self.n_filters < 1:
            raise ValueError(f"n_filters must be 1 or more, not {self.n_filters}")
        train = np.ones((1, len(labels)), bool)
        filters = PowerFilters.of(spectra, self.n_filters, self.shrinkage).filters(train)
        weights, biases = fit_lda(filtered_power(tags_of(spectra), filters), labels, train)
        self.filters_ = filters[0].swapaxes(1, 2)
        self.coef_, self.intercept_ = weights[0].T, biases[0]

    def _scores(self, spectra: Spectra) -> Floats:
        features = filtered_power(tags_of(spectra), self.filters_.swapaxes(1, 2)[np.newaxis])
        return features[0] @ self.coef_.T + self.intercept_


class FrequencyChannelDecoder(ChannelClassifier):
    """The decoder of Dong et al. (2017) on one channel's log power at each modulation rate.

    It trains on `n_means` means of `n_averaged` trials a class, to suit `predict_mean` on as many.
    Fitted: `classes_`, `channel_` (an index), `coef_` (classes, rates) and `intercept_`.
    """

    def __init__(
        self,
        sfreq: float,
        frequencies_hz: Sequence[float],
        n_averaged: int = 1,
        n_means: int = 200,
        n_halves: int = 400,
        normalise: bool = True,
        random_state: int = 0,
    ) -> None:
        self.sfreq = sfreq
        self.frequencies_hz = frequencies_hz
        self.n_averaged = n_averaged
        self.n_means = n_means
        self.n_halves = n_halves
        self.normalise = normalise
        self.random_state = random_state

    def _bins_hz(self) -> tuple[Sequence[float], float]:
        return self.frequencies_hz, 0

    def _features(self, spectra: Spectra) -> Floats:
        return power_features(spectra)
