"""Endless noise that is the same however it is cut into blocks."""

from collections.abc import Callable

import numpy as np
from scipy import signal

from ..arrays import Floats
from .responses import Response

_SETTLE_S = 30


class Noise:
    """Independent rows of filtered Gaussian noise."""

    def __init__(self, sos: Floats, n_rows: int, rate_hz: int, rng: np.random.Generator) -> None:
        self._sos, self._n_rows, self._rng = sos, n_rows, rng
        self._state = np.zeros((len(sos), n_rows, 2))
        for _ in range(_SETTLE_S):
            self.take(rate_hz)

    def take(self, n_samples: int) -> Floats:
        white = self._rng.standard_normal((n_samples, self._n_rows), np.float32).T
        rows, self._state = signal.sosfilt(self._sos, white, zi=self._state)
        return rows


def pink(rate_hz: int, lowest_hz: float) -> Floats:
    """A filter that gives unit white noise the one-sided density 1/f above `lowest_hz`.

    Poles and zeros that alternate evenly in log frequency make half the slope of one pole.
    """
    corners_hz = lowest_hz * 2.0 ** np.arange(2 * np.ceil(np.log(rate_hz / lowest_hz) / np.log(4)))
    roots = np.exp(-2 * np.pi * corners_hz / rate_hz)
    sos = signal.zpk2sos(roots[1::2], roots[::2], 1.0)
    at_hz = 20 * lowest_hz
    gain = np.abs(signal.sosfreqz(sos, [at_hz], fs=rate_hz)[1]).item()
    sos[0, :3] *= np.sqrt(rate_hz / 2 / at_hz) / gain
    return sos


def band(rate_hz: int, low_hz: float, high_hz: float) -> Floats:
    """A filter that leaves unit white noise its variance. With `low_hz` 0 it is a low-pass."""
    edges, kind = ((low_hz, high_hz), "bandpass") if low_hz else (high_hz, "lowpass")
    sos = np.asarray(signal.butter(2, edges, kind, fs=rate_hz, output="sos"))
    noise_bandwidth_hz = (high_hz - low_hz) * np.pi / 8**0.5
    sos[0, :3] *= np.sqrt(rate_hz / 2 / noise_bandwidth_hz)
    return sos


class Accidents:
    """Artefacts at random times, each at least `shortest_s` after the last."""

    def __init__(
        self,
        make: Callable[[float, np.random.Generator], Response],
        shortest_s: float,
        mean_s: float,
        rng: np.random.Generator,
    ) -> None:
        self._make, self._rng = make, rng
        self._shortest_s, self._mean_s = shortest_s, mean_s
        self._next_s = rng.exponential(mean_s)

    def until(self, time_s: float) -> list[Response]:
        due = []
        while self._next_s <= time_s:
            due.append(self._make(self._next_s, self._rng))
            wait_s = self._rng.exponential(self._mean_s - self._shortest_s)
            self._next_s += self._shortest_s + wait_s
        return due
