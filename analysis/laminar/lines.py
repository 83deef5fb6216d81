"""Finding steady interference, such as a screen's or an amplifier's, as lines in the spectrum.

A line that has a phase of its own in each channel looks just like coupling with a delay.
"""

import numpy as np
from scipy import signal

from ..arrays import Floats
from ..eeg.continuous import Eeg

_SEGMENT_S = 4.0
# In steps of the spectrum, so 0.75 to 1.5 Hz away.
_FLANKS = (-6, -5, -4, -3, 3, 4, 5, 6)
# Alpha can be nearly as narrow as a line.
_LOWEST_HZ = 14.0
_MIN_RATIO, _STANDARD_ERRORS = 1.3, 8.0


def find_lines(eeg: Eeg) -> list[float]:
    """The frequencies at which two channels or more stand clearly above both flanks."""
    n_segment, n_samples = round(_SEGMENT_S * eeg.rate_hz), eeg.data.shape[1]
    if n_samples < 2 * n_segment:
        return []
    # An even train of responses has lines too, so the mean at each lag after an event goes first.
    events = np.unique(np.append(0, np.rint(eeg.events).clip(0))).astype(int)
    samples = np.arange(n_samples)
    lags = samples - events[np.searchsorted(events, samples, "right") - 1]
    counts = np.bincount(lags)
    is_common = counts > len(events) / 2
    ratios = [
        _over_flanks(row - (is_common * np.bincount(lags, row) / counts)[lags], n_segment)
        for row in eeg.data
    ]
    limit = max(_MIN_RATIO, 1 + _STANDARD_ERRORS / np.sqrt(2 * n_samples / n_segment - 1))
    peaks = signal.find_peaks(np.sort(ratios, axis=0)[-2], height=limit, distance=3)[0]
    return [hz for hz in (peaks * eeg.rate_hz / n_segment).tolist() if hz >= _LOWEST_HZ]


def _over_flanks(row: Floats, n_segment: int) -> Floats:
    power = signal.welch(row, nperseg=n_segment)[1]
    return power / (np.max([np.roll(power, step) for step in _FLANKS], axis=0) + 1e-30)
