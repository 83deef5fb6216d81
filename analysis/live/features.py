"""From a window of filtered signal to the numbers that a model weighs."""

from typing import Literal

import numpy as np
from pydantic import Field

from ..arrays import Floats
from ..phase_tag.spectra import Spectra, tag_spectra
from .filters import Design, Stored
from .window import Window

Matrix = tuple[tuple[float, ...], ...]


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
