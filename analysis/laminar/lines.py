"""Finding steady interference, such as a screen's or an amplifier's, as lines in the spectrum.

A line that has a phase of its own in each channel looks just like coupling with a delay.
"""

import numpy as np
from scipy import ndimage, signal, stats

from ..eeg.continuous import Eeg

_SEGMENT_S, _MIN_SEGMENTS = 16.0, 4
_NEAR_HZ, _FAR_HZ = 0.5, 1.5
_OVER_FLANKS = 1.3
# Of a false line at each frequency.
_CHANCE = 2e-5
# Alpha can be nearly as narrow as a line.
_LOWEST_HZ = 14.0


def find_lines(eeg: Eeg) -> list[float]:
    """The frequencies at which two channels or more stand clearly above both flanks."""
    n_samples = eeg.data.shape[1]
    n_segment = min(round(_SEGMENT_S * eeg.rate_hz), n_samples // _MIN_SEGMENTS)
    step_hz = eeg.rate_hz / n_segment
    if step_hz > _NEAR_HZ:
        return []
    # An even train of responses has lines too, so the mean at each lag after an event goes first.
    events = np.unique(np.append(0, np.rint(eeg.events).clip(0))).astype(int)
    samples = np.arange(n_samples)
    lags = samples - events[np.searchsorted(events, samples, "right") - 1]
    counts = np.bincount(lags)
    is_common = counts > len(events) / 2
    rests = (row - (is_common * np.bincount(lags, row) / counts)[lags] for row in eeg.data)
    power = np.array([signal.welch(rest, nperseg=n_segment)[1] for rest in rests]) + 1e-30
    # Segments that overlap by half have about 1.9 degrees of freedom each.
    dof = 1.9 * (2 * n_samples // n_segment - 1)
    limit = stats.chi2.isf(_CHANCE, dof) / stats.chi2.median(dof)
    reach = round(_FAR_HZ / step_hz)
    flanks = abs(np.arange(-reach, reach + 1))[np.newaxis] * step_hz >= _NEAR_HZ
    floor = np.maximum(
        limit * ndimage.median_filter(power, footprint=flanks),
        _OVER_FLANKS * ndimage.maximum_filter(power, footprint=flanks),
    )
    peaks = signal.find_peaks(np.sort(power / floor, axis=0)[-2], 1, distance=_NEAR_HZ / step_hz)[0]
    return [hz for hz in (peaks * step_hz).tolist() if hz >= _LOWEST_HZ]
