"""The sixth derivative of the complex Gaussian, without its negative frequencies.

Schäfer (2019), 2.2.3. In radians per unit of scale its spectrum is w^6 exp(-(w - 1)^2 / 4), which
peaks at w = 4. A centre frequency here is that peak. MATLAB's `centfrq` rounds 4 / 2π to 0.6, so
the thesis's "7.68 Hz" (scale 40 at 512 Hz) peaks at 8.15 Hz.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from ...common.errors import CuelineError
from ..arrays import Complexes, Floats

REACH_CYCLES = 3.0
"""How far from its middle the wavelet is felt, in periods of the centre frequency."""

_PEAK = 4.0


def wavelet_gain(frequencies_hz: ArrayLike, centre_hz: float) -> Floats:
    """1 at the centre, and 0 at and below 0 Hz."""
    w = _PEAK * np.maximum(np.asarray(frequencies_hz, float), 0) / centre_hz
    return (w / _PEAK) ** 6 * np.exp(((_PEAK - 1) ** 2 - (w - 1) ** 2) / 4)


def wavelet_transform(signals: ArrayLike, centres_hz: ArrayLike, rate_hz: float) -> Complexes:
    """Shape (..., samples) to (..., centres, samples), or to (..., samples) for one bare centre.

    A cos(2π f t + φ) at the centre frequency gives A exp(i (2π f t + φ)), so the phase is 0 at a
    crest; the thesis's sign would add π. Beyond its ends a signal is taken to stay at its mean,
    which disturbs the result within `REACH_CYCLES` of them.
    """
    values, centres = np.asarray(signals, float), np.asarray(centres_hz, float)
    if not (centres.size and np.all((centres > 0) & (centres < rate_hz / 2))):
        raise CuelineError(
            f"at a rate of {rate_hz:g} Hz a wavelet's centre must be above 0 and below "
            f"{rate_hz / 2:g} Hz; choose such frequencies"
        )
    if not (values.ndim and values.size and np.isfinite(values).all()):
        raise CuelineError("the signal is empty or misses samples; give one that is whole")
    n_samples = values.shape[-1]
    n_padded = n_samples + int(2 * REACH_CYCLES * rate_hz / centres.min())
    length = fft.next_fast_len(n_padded) or n_padded
    spectrum = np.fft.rfft(values - values.mean(axis=-1, keepdims=True), length)
    frequencies_hz = np.fft.rfftfreq(length, 1 / rate_hz)
    result = np.empty((*values.shape[:-1], centres.size, n_samples), complex)
    for row, centre_hz in enumerate(centres.ravel()):
        gain = 2 * wavelet_gain(frequencies_hz, centre_hz)
        result[..., row, :] = np.fft.ifft(spectrum * gain, length)[..., :n_samples]
    return result if centres.ndim else result[..., 0, :]
