"""The Gaussians from which a response is built (Ning 2023, eq. 2.3 to 2.5)."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints


@dataclass(frozen=True)
class Basis:
    """The first Gaussian peaks one step inside `span_s`, and the last at least one."""

    rate_hz: float
    span_s: tuple[float, float] = (-2.0, 15.0)
    step_s: float = 1.0
    width_s: float = 1.0

    @property
    def lags(self) -> Ints:
        """The samples of a trial, counted from its event."""
        first, last = (round(end_s * self.rate_hz) for end_s in self.span_s)
        return np.arange(first, last + 1)

    @property
    def times_s(self) -> Floats:
        return self.lags / self.rate_hz

    @property
    def peaks_s(self) -> Floats:
        n_steps = int((self.span_s[1] - self.span_s[0]) / self.step_s + 1e-6)
        return self.span_s[0] + self.step_s * np.arange(1, n_steps, dtype=np.float64)

    def at(self, times_s: Floats) -> Floats:
        """Shape (times, Gaussians)."""
        return np.exp(-0.5 * ((times_s[:, np.newaxis] - self.peaks_s) / self.width_s) ** 2)

    def rows(self, onsets: Ints) -> Ints:
        """The samples that lie in any of these trials."""
        return np.unique(onsets[:, np.newaxis] + self.lags)

    def design(self, onsets: Ints, labels: Ints, rows: Ints) -> Floats:
        """Shape (rows, conditions × Gaussians). The responses of trials that overlap add up."""
        shapes, lags = self.at(self.times_s), self.lags
        design = np.zeros((len(rows), labels.max() + 1, shapes.shape[1]))
        for onset, label in zip(onsets, labels, strict=True):
            own = slice(*np.searchsorted(rows, [onset + lags[0], onset + lags[-1] + 1]))
            design[own, label] += shapes[rows[own] - onset - lags[0]]
        return design.reshape(len(rows), -1)
