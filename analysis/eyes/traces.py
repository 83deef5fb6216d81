"""The position of the eyes all through the recordings, with nothing slow filtered out."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal

from ..arrays import Floats, Ints
from ..eeg.continuous import load_eeg
from ..trials import Trials
from .leads import Lead, find_leads

_RATE_HZ, _LOW_PASS_HZ = 50.0, 10.0
# Skin and brain give any working electrode more than this.
_FLAT_UV = 0.1
_STEP_S, _AGREEING = 0.2, 0.5
_SLOW_HZ, _FAST_HZ, _SLOW_OVER_FAST = (0.1, 2.0), (5.0, 9.0), 1.25


@dataclass(frozen=True, eq=False)
class Traces:
    """`data` (traces, samples) is NaN where unknown. `seams` and `events` are as in `Eeg`.

    `leads` has the electrodes of each trace, which is then in µV. It is empty for an eye tracker.
    The first trace is the horizontal one, if any is.
    """

    source: str
    data: Floats
    rate_hz: float
    seams: Ints
    events: Floats
    leads: tuple[Lead, ...] = ()

    def cut(self, starts_s: Floats | float, length_s: float) -> Floats:
        """Shape (trials, traces, samples), and NaN beyond each event's stretch of recording."""
        starts = np.rint(self.events + starts_s * self.rate_hz).astype(int)
        samples = starts[:, np.newaxis] + np.arange(max(round(length_s * self.rate_hz), 1))
        stretch = np.searchsorted(self.seams[1:-1], self.events + 0.5, side="right")[:, np.newaxis]
        inside = (samples >= self.seams[stretch]) & (samples < self.seams[stretch + 1])
        return np.where(inside, self.data.take(samples, axis=1, mode="clip"), np.nan).swapaxes(0, 1)

    def stretches(self) -> Iterator[Floats]:
        """The first trace, in each unbroken stretch of recording."""
        return (self.data[0, first:last] for first, last in itertools.pairwise(self.seams))


def tracked(trials: Trials) -> Traces | None:
    """From the eye tracker, if any file has one."""
    every = [r.read_gaze() if r.read_gaze else None for r in trials.recordings]
    if not (found := [gaze for gaze in every if gaze]):
        return None
    sizes = [int(r.raw.n_times / r.raw.info["sfreq"] * _RATE_HZ) + 1 for r in trials.recordings]
    seams = np.cumsum([0, *sizes])
    data = np.full((min(len(gaze.position) for gaze in found), seams[-1]), np.nan)
    for gaze, first, size in zip(every, seams, sizes, strict=False):
        for row, values in zip(data, gaze.position, strict=False) if gaze else ():
            assert gaze is not None
            row[first : first + size] = _on_grid(gaze.times_s, values, size)
    events = seams[trials.files] + trials.times_s * _RATE_HZ
    return Traces(f'the eye tracker "{found[0].source}"', data, _RATE_HZ, seams, events)


def _on_grid(times_s: Floats, values: Floats, size: int) -> Floats:
    """The mean at each sample of the grid. A slower tracker leaves some of them NaN."""
    known = np.isfinite(values)
    samples = np.clip(np.rint(times_s[known] * _RATE_HZ).astype(int), 0, size - 1)
    counts = np.bincount(samples, minlength=size)
    return np.bincount(samples, values[known], size) / np.where(counts, counts, np.nan)


def from_electrodes(trials: Trials, named_eog: Sequence[str], faults: list[str]) -> Traces | None:
    """From the EOG, and the temples unless it moves with them. `faults` gets what is not used."""
    if not (leads := find_leads(trials.recordings, named_eog)):
        faults.append("there is no EOG channel, and no pair of electrodes near F7 and F8")
        return None
    names = [*dict.fromkeys(name for lead in leads for name in lead.channels)]
    eeg = load_eeg(trials, names, None, _LOW_PASS_HZ, _RATE_HZ)
    data = eeg.data.astype(float)
    is_flat = np.array([own.std(axis=1) < _FLAT_UV for own in np.split(data, eeg.seams[1:-1], 1)])
    for channel, first, last in eeg.gaps:
        data[channel, first:last] = np.nan
    for stretch, channel in np.argwhere(is_flat):
        data[channel, eeg.seams[stretch] : eeg.seams[stretch + 1]] = np.nan
    rows, working = dict(zip(names, data, strict=True)), {}
    for lead in leads:
        trace = rows[lead.plus] - (rows[lead.minus] if lead.minus else 0)
        if _moves(trace):
            working[lead] = trace
        else:
            faults.append(f"{lead} is flat or missing")
    sideways = [trace for lead, trace in working.items() if lead.is_eog and lead.gain]
    temples = [trace for lead, trace in working.items() if not lead.is_eog]
    if sideways and all(_agree(sideways[0], trace) for trace in temples):
        working = {lead: trace for lead, trace in working.items() if lead.is_eog}
    if not working:
        return None
    source, traces = " and ".join(map(str, working)), np.array([*working.values()])
    return Traces(source, traces, eeg.rate_hz, eeg.seams, eeg.events, tuple(working))


def _agree(first: Floats, second: Floats) -> bool:
    """Whether they step together, as two that see the eyes do. One that has come off does not."""
    lag = round(_STEP_S * _RATE_HZ)
    steps = np.nan_to_num([trace[lag:] - trace[:-lag] for trace in (first, second)])
    return bool(abs(steps[0] @ steps[1]) > _AGREEING * np.linalg.norm(steps, axis=1).prod())


def is_only_noise(traces: Traces) -> bool:
    """Whether the first trace lacks the slow waves that any electrode on the skin has."""
    known = traces.data[0][np.isfinite(traces.data[0])]
    hertz, power = signal.welch(known, traces.rate_hz, nperseg=min(256, len(known)))
    slow, fast = (power[(hertz > low) & (hertz < high)] for low, high in (_SLOW_HZ, _FAST_HZ))
    return bool(len(slow) and slow.mean() < _SLOW_OVER_FAST * np.median(fast))


def _moves(trace: Floats) -> bool:
    """Whether it is known and changing for most of the time, unlike a dead or saturated input."""
    steps = np.abs(np.diff(trace))
    return bool((steps > 1e-3 * _FLAT_UV).mean() > 0.5 and np.nanstd(trace) >= _FLAT_UV)
