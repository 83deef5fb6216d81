"""From pieces of EEG to their cosine coefficients."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from sklearn.base import BaseEstimator, TransformerMixin

from ..arrays import Floats
from ..decoding.input_checks import checked_epochs

MIN_FOR_FIELD = 3


def dct_coefficients(pieces: Floats, normalise: bool = True) -> Floats:
    """DCT-II of (pieces, channels, samples), without the constant: bin k is at index k - 1.

    `normalise` first takes the average reference, and divides each sample by its global field power
    (Fanda 2021, eq. 3.1), unless there are so few channels that only signs would be left.
    """
    if normalise and pieces.shape[1] >= MIN_FOR_FIELD:
        pieces = pieces - pieces.mean(axis=1, keepdims=True)
        field = np.sqrt((pieces**2).mean(axis=1, keepdims=True))
        pieces = pieces / np.where(field > 0, field, 1)
    return np.asarray(fft.dct(pieces, norm="ortho", axis=2))[..., 1:]


class DctFeatures(TransformerMixin, BaseEstimator):
    """Pieces (pieces, channels, samples) to features, channel by channel. Nothing is fitted.

    `bins` are the first and last to keep, counted from 1.
    """

    def __init__(self, bins: tuple[int, int] | None = None, normalise: bool = True) -> None:
        self.bins = bins
        self.normalise = normalise

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        self.piece_shape_ = checked_epochs(X).shape[1:]
        return self

    def transform(self, X: ArrayLike) -> Floats:
        coefficients = dct_coefficients(checked_epochs(X), self.normalise)
        first, last = self.bins or (1, coefficients.shape[2])
        if not 1 <= first <= min(last, coefficients.shape[2]):
            raise ValueError(f"bins {self.bins} are not among 1 to {coefficients.shape[2]}")
        return coefficients[..., first - 1 : last].reshape(len(coefficients), -1)
