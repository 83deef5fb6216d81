"""Windows of recorded signal, as the live decoder would have held them."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..arrays import Floats, Labels
from ..recording import Recording
from ..trials import Trials
from .baseline import Baseline
from .features import BandPower, TagPhase
from .filters import Design
from .offline import pieces, stretches
from .window import RecentSignal, Window

_AROUND_S = 4.0
_MOST_TRIALS, _ENOUGH_AROUND = 100, 200


def fit_baseline(
    trials: Trials,
    rows: Labels,
    design: Design,
    channels: Sequence[str],
    window_s: Sequence[float],
    features: BandPower | TagPhase,
) -> Baseline:
    """From the windows of the trials in `rows`, and from those around them.

    The decoder also runs between trials, and the trials alone are too few to know many channels.
    Breaks, in which people move and electrodes are mended, are left out.
    """
    length_s, found, is_trial = window_s[1] - window_s[0], [], []
    rows = np.random.default_rng(0).permutation(rows)[:_MOST_TRIALS]
    n_around = min(int(np.ceil(_AROUND_S / length_s)), _ENOUGH_AROUND // len(rows))
    for file, recording in enumerate(trials.recordings):
        own_s = trials.times_s[rows[trials.files[rows] == file]]
        places = np.round(own_s / length_s)
        around = np.setdiff1d(places[:, np.newaxis] + np.arange(-n_around, n_around + 1), places)
        events_s = np.concatenate([own_s, around * length_s])
        for n, window in event_windows(recording, design, channels, events_s, window_s):
            if window.data.shape[2] == design.n_slow(length_s):
                found.append(features.covariances(window, design))
                is_trial.append(n < len(own_s))
    return Baseline.fit(np.array(found), np.array(is_trial), features)


def event_windows(
    recording: Recording,
    design: Design,
    channels: Sequence[str],
    events_s: Floats,
    window_s: Sequence[float],
) -> Iterator[tuple[int, Window]]:
    """Each event's number and its window, as the live decoder would hold it at its end."""
    raw: Any = recording.raw
    rate_hz, rows = raw.info["sfreq"], [raw.ch_names.index(name) for name in channels]
    ends = np.ceil((events_s + window_s[1]) * rate_hz).astype(int) + design.step
    for first, end in stretches(recording):
        signal = RecentSignal(design, channels, window_s[1] - window_s[0])
        # A window may end with the stretch.
        stops = np.where(ends <= end + design.step + 1, np.minimum(ends, end), -1)
        for start, samples in pieces(raw, rows, first, end):
            due, taken = np.flatnonzero((stops > start) & (stops <= start + samples.shape[1])), 0
            for n in due[np.argsort(stops[due])].tolist():
                signal.take(samples[:, taken : stops[n] - start])
                taken = stops[n] - start
                if window := signal.after_event(window_s, (stops[n] - 1) / rate_hz - events_s[n]):
                    yield n, window
            signal.take(samples[:, taken:])
