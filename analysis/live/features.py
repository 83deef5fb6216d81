"""From a window of filtered signal to the numbers that a model weighs."""

from typing import Literal

import numpy as np
from pydantic import Field

from ..arrays import Floats
from ..fbcsp.csp import trial_covariances
from ..phase_tag.spectra import Spectra, tag_spectra
from .filters import Design, Stored
from .window import Window

Matrix = tuple[tuple[float, ...], ...]

_NEAR_TAG_HZ, _NEAR_TAG_BINS = 1.5, 2


class BandPower(Stored):
    """`filters` is (bands, filters, channels) and includes the EOG regression."""

    method: Literal["fbcsp"] = "fbcsp"
    filters: tuple[Matrix, ...]
    floors: Matrix

    def count(self, n_bands: int, n_channels: int) -> int | None:
        """The number of features; None if it does not fit such a signal."""
        shape = np.shape(self.floors)
        fits = np.shape(self.filters) == (*shape, n_channels) and shape[0] == n_bands
        return int(np.size(self.floors)) if fits and np.min(self.floors) >= 0 else None

    def of(self, window: Window, design: Design) -> Floats:
        sources = np.array(self.filters) @ window.data
        return np.log((sources**2).mean(axis=2) + self.floors).ravel()

    @property
    def n_watched_bands(self) -> int:
        return len(self.filters)

    def covariances(self, window: Window, design: Design) -> Floats:
        """What the guard watches: (bands, channels, channels)."""
        return trial_covariances(window.data)


class TagPhase(Stored):
    """The phase counts from a marker with one of `codes`. Which of them it was is never used.

    `timed_by_lsl` says that in training, too, the markers came over LSL.
    """

    method: Literal["phase-tag"] = "phase-tag"
    frequency_hz: float = Field(gt=0)
    normalise: bool
    codes: tuple[int, ...]
    timed_by_lsl: bool

    def count(self, n_bands: int, n_channels: int) -> int | None:
        return 2 * n_channels if n_bands == 1 else None

    def spectra(self, window: Window, design: Design, noise_width_hz: float = 0.0) -> Spectra:
        options = noise_width_hz, self.normalise, np.array([window.start_s])
        return tag_spectra(window.data, design.slow_hz, [self.frequency_hz], *options)

    def of(self, window: Window, design: Design) -> Floats:
        tags = self.spectra(window, design).by_trial()[0, :, 0]
        return np.concatenate([tags.real, tags.imag])

    @property
    def n_watched_bands(self) -> int:
        return 3

    def covariances(self, window: Window, design: Design) -> Floats:
        """What the guard watches. Slow waves rule the model's one band, so it also watches the
        change from sample to sample, which favours the fast end, and what lies near the tag."""
        data = window.data[0]
        n_samples = data.shape[1]
        width_hz = max(_NEAR_TAG_HZ, _NEAR_TAG_BINS * design.slow_hz / n_samples)
        is_near = (
            abs(np.fft.rfftfreq(n_samples, 1 / design.slow_hz) - self.frequency_hz) <= width_hz
        )
        near = np.fft.irfft(np.fft.rfft(data) * is_near, n_samples)
        return trial_covariances(np.array([data, np.diff(data, prepend=data[:, :1]), near]))
