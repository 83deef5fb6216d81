"""Cross-validation in which one covariance for each trial, band and window serves every fold."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Labels, Mask
from ..decoding.folds import Folds
from ..decoding.lda import predict_lda
from ..decoding.scoring import Score, score_predictions
from ..eeg.continuous import Eeg
from . import csp

Features = NDArray[np.floating]
"""Shape (splits, trials, features)."""


@dataclass(frozen=True)
class Recipe:
    n_filters: int = 6
    loading: float = 1e-8
    regresses_eog: bool = True


@dataclass(frozen=True, eq=False)
class Eyes:
    """Each trial's broad-band covariance of all channels with the last ones, which are EOG.

    The shape is (trials, channels, EOG channels).
    """

    covariances: Floats

    def cleaning(self, train: Mask, regress: bool) -> Floats | None:
        _, n_channels, n_eog = self.covariances.shape
        if not n_eog:
            return None
        if regress:
            return csp.eog_cleaning(self.covariances, n_eog, train)
        return np.tile(np.eye(n_channels - n_eog, n_channels), (len(train), 1, 1))


@dataclass(frozen=True, eq=False)
class Bank:
    """For each band, the covariances (trials, channels, channels) in one window, and its `Eyes`."""

    covariances: tuple[Floats, ...]
    eyes: tuple[Eyes, ...]
    recipe: Recipe = Recipe()

    def among(self, rows: Mask) -> Self:
        eyes = {id(own): Eyes(own.covariances[rows]) for own in self.eyes}
        covariances = tuple(band[rows] for band in self.covariances)
        return replace(self, covariances=covariances, eyes=tuple(eyes[id(e)] for e in self.eyes))

    def band(self, number: int) -> Self:
        return replace(self, covariances=(self.covariances[number],), eyes=(self.eyes[number],))

    def without(self, channels: Sequence[int | None]) -> Self:
        """The bank less one channel, given by its index in each band, or None if not there."""
        gone = [[] if channel is None else [channel] for channel in channels]
        pairs = zip(self.covariances, gone, strict=True)
        covariances = tuple(np.delete(np.delete(band, n, 1), n, 2) for band, n in pairs)
        eyes = (Eyes(np.delete(e.covariances, n, 1)) for e, n in zip(self.eyes, gone, strict=True))
        return replace(self, covariances=covariances, eyes=tuple(eyes))

    def features(self, labels: Labels, train: Mask) -> Floats:
        cleanings = {own: own.cleaning(train, self.recipe.regresses_eog) for own in set(self.eyes)}
        bands = [
            _features(band, labels, train, self.recipe, cleanings[eyes])
            for band, eyes in zip(self.covariances, self.eyes, strict=True)
        ]
        return np.concatenate(bands, axis=2)

    def predict(self, labels: Labels, train: Mask) -> Labels:
        return predict_lda(self.features(labels, train), labels, train)


@dataclass(frozen=True, eq=False)
class Curve:
    """One cross-validation that is repeated in many windows. `rows` marks its trials among all."""

    rows: Mask
    labels: Labels
    folds: Folds
    recipe: Recipe
    eyes: Eyes

    @cached_property
    def cleaning(self) -> Floats | None:
        own = Eyes(self.eyes.covariances[self.rows])
        return own.cleaning(self.folds.train, self.recipe.regresses_eog)

    def score(self, bands: Sequence[Features]) -> Score:
        features = np.concatenate(bands, axis=2, dtype=float)
        predictions = predict_lda(features, self.labels, self.folds.train)
        return score_predictions(predictions, self.labels, self.folds)


def window_covariances(eeg: Eeg, window_s: Sequence[float], rows: Mask) -> Floats:
    """Each trial's covariance, one at a time: all epochs could be larger than the recording."""
    n_samples, n_channels = eeg.n_samples(window_s), len(eeg.data)
    data, starts = np.asarray(eeg.data), eeg.whole_starts(window_s, rows)
    epoch, covariances = (
        np.empty((n_channels, n_samples)),
        np.empty((len(starts), n_channels, n_channels)),
    )
    for covariance, start in zip(covariances, starts, strict=True):
        epoch[:] = data[:, start : start + n_samples]
        np.dot(epoch, epoch.T, out=covariance)
    covariances /= n_samples
    return covariances


def window_features(
    window_s: Sequence[float], band: Eeg, curves: Sequence[Curve]
) -> list[Features]:
    """One band's features in one window, for each curve."""
    used = np.any([curve.rows for curve in curves], axis=0)
    covariances = window_covariances(band, window_s, used)
    return [
        _features(covariances[c.rows[used]], c.labels, c.folds.train, c.recipe, c.cleaning).astype(
            "f4"
        )
        for c in curves
    ]


def _features(
    covariances: Floats, labels: Labels, train: Mask, recipe: Recipe, cleaning: Floats | None
) -> Floats:
    fitted = csp.fit_csp(covariances, labels, train, recipe.n_filters, recipe.loading, cleaning)
    return csp.log_variances(covariances, *fitted)
