"""Common spatial patterns as scikit-learn transformers."""

from collections.abc import Sequence
from typing import Any, Self

import mne
import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from ...protocols.language.analyses.fbcsp import Fbcsp
from ..arrays import Floats
from ..decoding.input_checks import checked_epochs
from . import csp

_BANK_HZ = tuple(Fbcsp().bank().values())


class CSP(TransformerMixin, BaseEstimator):
    """Band-passed epochs (trials, channels, samples) to log variances (trials, filters).

    Two classes give filters from both ends of the spectrum (Ramoser et al. 2000), and more use
    Pham's joint diagonalisation. `loading` is a share of the mean variance, so the unit does not
    matter and rank-deficient data works. The last `n_eog` channels are regressed out of the others.

    Fitted: `classes_`, `filters_` (filters, channels) and `patterns_` (filters, EEG channels).
    """

    def __init__(self, n_filters: int = 6, loading: float = 1e-8, n_eog: int = 0) -> None:
        self.n_filters = n_filters
        self.loading = loading
        self.n_eog = n_eog

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        covariances = csp.trial_covariances(checked_epochs(X))
        self.classes_, labels = np.unique(np.asarray(y), return_inverse=True)
        if labels.shape != (len(covariances),):
            raise ValueError(f"y has shape {labels.shape}, but X has {len(covariances)} trials")
        if len(self.classes_) < 2:
            raise ValueError("y has one class only; CSP needs two or more")
        n_eeg = covariances.shape[1] - self.n_eog
        if self.n_filters < 1 or self.n_eog < 0 or n_eeg < 1:
            raise ValueError("n_filters must be 1 or more, and n_eog must leave an EEG channel")
        train = np.ones((1, len(labels)), bool)
        cleaning = csp.eog_cleaning(covariances, self.n_eog, train) if self.n_eog else None
        filters, floors = csp.fit_csp(
            covariances, labels, train, self.n_filters, self.loading, cleaning
        )
        self.filters_, self.floors_ = filters[0], floors[0]
        self.patterns_ = csp.scalp_patterns(self.filters_, covariances.mean(axis=0))[:, :n_eeg]
        return self

    def transform(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        epochs = checked_epochs(X)
        if epochs.shape[1] != (n_channels := self.filters_.shape[1]):
            raise ValueError(
                f"X has {epochs.shape[1]} channels, but CSP was fitted on {n_channels}"
            )
        return np.log(((self.filters_ @ epochs) ** 2).mean(axis=2) + self.floors_)


class FilterBankCSP(TransformerMixin, BaseEstimator):
    """Epochs (trials, channels, samples) to the `CSP` features of each band, side by side.

    Each epoch is filtered alone, so give about a second more at both ends, and name the part to
    use as `window_s`, in seconds from its first sample. Fitted: `csps_`, one for each band.
    """

    def __init__(
        self,
        sfreq: float,
        bands_hz: Sequence[tuple[float, float]] = _BANK_HZ,
        window_s: tuple[float, float] | None = None,
        n_filters: int = 6,
        loading: float = 1e-8,
        n_eog: int = 0,
    ) -> None:
        self.sfreq = sfreq
        self.bands_hz = bands_hz
        self.window_s = window_s
        self.n_filters = n_filters
        self.loading = loading
        self.n_eog = n_eog

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        self.csps_ = [
            CSP(self.n_filters, self.loading, self.n_eog).fit(self._band(X, band_hz), y)
            for band_hz in self.bands_hz
        ]
        return self

    def transform(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        fitted = zip(self.csps_, self.bands_hz, strict=True)
        return np.hstack([own.transform(self._band(X, band_hz)) for own, band_hz in fitted])

    def _band(self, X: ArrayLike, band_hz: tuple[float, float]) -> Floats:
        epochs = checked_epochs(X)
        length_s = epochs.shape[2] / self.sfreq
        first, last = (round(at_s * self.sfreq) for at_s in self.window_s or (0, length_s))
        if not 0 <= first < last <= epochs.shape[2]:
            raise ValueError(f"window_s {self.window_s} is not within the epochs' {length_s:g} s")
        filtered: Any = mne.filter.filter_data(epochs, self.sfreq, *band_hz, verbose="error")
        return filtered[..., first:last]
