"""Whether a recording was high-passed, by what its file says or by what its signal lacks."""

import numpy as np
from scipy import signal

from ..trials import Trials
from .traces import Traces

_OCTAVES_HZ = 2.0 ** np.arange(-9, 3)
_MIN_BINS = 8
_EMPTY_SHARE = 0.05
_OFFSET_V = 200e-6
_N_LOOKS = 9


def high_pass_hz(trials: Trials, traces: Traces) -> tuple[float, str]:
    """The corner frequency, or 0, and the evidence for it in words."""
    stated_hz = max(float(r.raw.info["highpass"] or 0) for r in trials.recordings)
    empty_hz = _empty_below_hz(traces)
    # A filter's corner lies at least an octave above the band that it empties.
    if empty_hz > 2 * stated_hz:
        lacking = f"{traces.leads[0]} holds almost nothing below {empty_hz:.2g} Hz"
        return 2 * empty_hz, f"{lacking}, as after a high-pass filter"
    return stated_hz, f"the recording was high-passed at {stated_hz:.2g} Hz"


def has_offset(trials: Trials, traces: Traces) -> bool:
    """Electrodes have offsets of millivolts, and any high-pass removes them, however mild."""
    for raw in (recording.raw for recording in trials.recordings):
        picks = np.array([raw.ch_names.index(name) for name in traces.leads[0].channels])
        starts = np.linspace(0, raw.n_times - 1, _N_LOOKS).astype(int)
        looks = np.nan_to_num(np.hstack([raw.get_data(picks, at, at + 1) for at in starts]))
        if np.abs(np.median(looks, axis=1)).max() < _OFFSET_V:
            return False
    return True


def _empty_below_hz(traces: Traces) -> float:
    """Unfiltered, the slowest changes are the largest. Here they are far below faster ones."""
    known = (own[np.isfinite(own)] for own in traces.stretches())
    spectra = [signal.periodogram(own, traces.rate_hz, "hann") for own in known if len(own) > 1]
    hertz, power = (np.concatenate([own[n][1:] for own in spectra]) for n in (0, 1))
    octaves = [power[(hertz > top_hz / 2) & (hertz <= top_hz)] for top_hz in _OCTAVES_HZ]
    # The median passes over the lines that regular trials put into a spectrum.
    levels = [np.median(own) if len(own) >= _MIN_BINS else 0.0 for own in octaves]
    empty_hz = 0.0
    for n, top_hz in enumerate(_OCTAVES_HZ[:-1]):
        below = power[hertz <= top_hz]
        if len(below) >= _MIN_BINS and below.mean() < _EMPTY_SHARE * max(levels[n + 1 :]):
            empty_hz = float(top_hz)
    return empty_hz
