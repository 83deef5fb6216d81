"""The analytic signal of a narrow band, from many slightly different filters (3.5.1, 3.5.2)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal

from ...protocols.language.analyses.effort import Effort
from ..arrays import Complexes, Floats
from ..circular.kalman import kalman_smooth

# In units of the width and of its inverse: beyond these a filter has stopped, and has rung out.
_SKIRT, _RINGING = 6.0, 40.0


@dataclass(frozen=True, eq=False)
class Bank:
    """`sections` has the second-order sections of each filter."""

    centre_hz: float
    width_hz: float
    rate_hz: float
    sections: tuple[Floats, ...]

    def gains(self, frequencies_hz: NDArray[np.floating]) -> Floats:
        """Shape (filters, frequencies), of a pass forwards and one backwards."""
        responses: Any = (
            signal.sosfreqz(s, frequencies_hz, fs=self.rate_hz) for s in self.sections
        )
        return np.array([abs(response) ** 2 for _, response in responses])


@dataclass(frozen=True, eq=False)
class Narrowband:
    """The mean over the filters, and their variance in each of its two parts."""

    analytic: Complexes
    variance: Floats | float
    bank: Bank

    def smoothed(self, beta: float) -> tuple[Complexes, Floats]:
        x, centre_hz, rate_hz = self.analytic, self.bank.centre_hz, self.bank.rate_hz
        steps = x[1:] - np.exp(2j * np.pi * centre_hz / rate_hz) * x[:-1]
        process_var = beta * float(steps.var()) / 2 if len(steps) else 0.0
        if process_var == 0:
            return x, np.full(len(x), np.inf)
        return kalman_smooth(x, centre_hz, rate_hz, self.variance, process_var)


def filter_bank(centre_hz: float, width_hz: float, rate_hz: float, settings: Effort) -> Bank:
    shifts = np.random.default_rng(settings.seed).uniform(-1, 1, (settings.filters, 2))
    edges_hz = centre_hz + width_hz * (np.array([-0.5, 0.5]) + settings.perturbation * shifts)
    shape = settings.order, settings.ripple_db, settings.stop_db
    sections = (signal.ellip(*shape, own, "bandpass", output="sos", fs=rate_hz) for own in edges_hz)
    return Bank(centre_hz, width_hz, rate_hz, tuple(map(np.asarray, sections)))


def narrowband(samples: NDArray[np.floating], bank: Bank, varying: bool = False) -> Narrowband:
    """Zero-phase filtering and the Hilbert transform are both products with the spectrum.

    So one transform serves all filters. The far stop band, which twice `stop_db` would let
    through, is set to zero.
    """
    n_samples = len(samples)
    length: Any = fft.next_fast_len(n_samples + int(_RINGING * bank.rate_hz / bank.width_hz), True)
    frequencies_hz = np.fft.rfftfreq(length, 1 / bank.rate_hz)
    near = np.flatnonzero(abs(frequencies_hz - bank.centre_hz) < _SKIRT * bank.width_hz)
    own = 2 * np.fft.rfft(np.asarray(samples, float), length)[near]
    gains = bank.gains(frequencies_hz[near])
    spectrum = np.zeros(length, complex)
    spectrum[near] = own * gains.mean(axis=0)

    # The filters' spread changes slowly, so a coarse grid of times holds it.
    n_coarse: Any = fft.next_fast_len(4 * len(near))
    spread = sum(abs(np.fft.ifft(own * gain, n_coarse)) ** 2 for gain in gains - gains.mean(axis=0))
    spread = np.asarray(spread) * (n_coarse / length) ** 2 / (2 * (len(gains) - 1))
    variance = np.interp(np.arange(n_samples), np.arange(n_coarse) * length / n_coarse, spread)
    analytic = np.fft.ifft(spectrum)[:n_samples]
    return Narrowband(analytic, variance if varying else float(variance.mean()), bank)
