"""The recording before any filter: its spectra, and a sample of it with its markers."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter
from scipy import signal

from ...protocols.language.analyses import Analysis, Fnirs
from ..arrays import Floats, Ints, Mask, Window
from ..findings import Part, Plot
from ..recording import NO_CODE, Recording
from ..trials import ALL, Trials
from .style import FAINT, INK, colour, new_figure, shortened

_VOLTAGES = ("eeg", "csd", "seeg", "ecog")
_INTENSITIES = ("fnirs_cw_amplitude", "fnirs_fd_ac_amplitude")
# The channel types that are drawn together, their unit, and its size. The first that exist count.
_KINDS = (
    (_VOLTAGES, "µV", 1e-6),
    (_INTENSITIES, "% of the mean", 0.01),
    (("fnirs_od",), "OD", 1.0),
    (("hbo", "hbr"), "µM", 1e-6),
)
_EEG_SEGMENT_S, _LIGHT_SEGMENT_S = (1.0, 4.0), 16.0
_EEG_SAMPLE_S, _LIGHT_SAMPLE_S = 8.0, 60.0
_TOP_HZ = 200.0
_MAX_TRIALS, _MAX_CHANNELS = 30, 32
_MAX_ROWS, _MAX_EOG, _COLUMNS, _MAX_NAMED = 8, 2, 320, 24
_CROWDED = 0.04


class Signals:
    """The channels that an analysis is about. Nothing is read until a figure is drawn."""

    def __init__(self, trials: Trials, is_light: bool, named: tuple[str, ...]) -> None:
        raws: list[Any] = [recording.raw for recording in trials.recordings]
        types = dict(zip(raws[0].ch_names, raws[0].get_channel_types(), strict=True))
        shared = [name for name in types if all(name in raw.ch_names for raw in raws)]
        held = (k for k in _KINDS[is_light:] if any(types[name] in k[0] for name in shared))
        kinds, self.unit, self.size = next(held, _KINDS[0])
        self.trials, self.is_light, self.is_relative = trials, is_light, kinds == _INTENSITIES
        asked = [name for name in shared if name.casefold() in map(str.casefold, named)]
        self.names = asked or [name for name in shared if types[name] in kinds]
        self.eog = [n for n in shared if types[n] == "eog" and n not in asked and not is_light]

    def read(self, recording: Recording, names: list[str], start_s: float, stop_s: float) -> Floats:
        """Each channel less its mean, in `unit`, with 0 for what is missing."""
        raw, rate_hz = recording.raw, recording.raw.info["sfreq"]
        first = max(round(start_s * rate_hz), 0)
        last = min(first + round((stop_s - start_s) * rate_hz), raw.n_times)
        picks = np.array([raw.ch_names.index(name) for name in names])
        data = np.ma.masked_invalid(raw.get_data(picks, first, last))
        mean = data.mean(axis=1, keepdims=True)
        return ((data - mean) / (mean if self.is_relative else 1) / self.size).filled(0)


def signal_parts(trials: Trials, kept: Mask, settings: Analysis) -> list[Part]:
    is_light, window_s = isinstance(settings, Fnirs), getattr(settings, "window", (0.0, 1.0))
    signals = Signals(trials, is_light, settings.channels)
    if not signals.names or not kept.any():
        return []
    length_s = float(np.clip(window_s[1] - window_s[0], *_EEG_SEGMENT_S))
    span_s = (0.0, _LIGHT_SEGMENT_S) if is_light else (window_s[0], window_s[0] + length_s)
    whole = kept.copy()
    whole[list(trials.unusable(span_s))] = False
    middle = int(np.flatnonzero(kept)[kept.sum() // 2])
    name = trials.recordings[trials.files[middle]].path.name
    spectra = (
        "Spectra as recorded, at {:g} to {:g} s: the median over channels".format(*span_s)
        + f" of the mean over up to {_MAX_TRIALS} kept trials{' a class' * bool(trials.classes)}."
        " Shaded: from the 10th to the 90th percentile of the channels."
    )
    sample = (
        f"Part of {name} as recorded, around the middle trial, with its markers. Only each "
        "channel's mean was removed."
    )
    return [
        *[Plot("raw_spectra", spectra, partial(_spectra, signals, whole, span_s))]
        * bool(whole.any()),
        Plot("raw_sample", sample, partial(_sample, signals, middle)),
    ]


def _evenly(n: int, at_most: int) -> Ints:
    return np.linspace(0, n - 1, min(n, at_most)).round().astype(np.int64)


def _spectra(signals: Signals, whole: Mask, span_s: Window) -> Figure:
    trials, length_s = signals.trials, span_s[1] - span_s[0]
    names = [signals.names[n] for n in _evenly(len(signals.names), _MAX_CHANNELS)]
    top_hz = min(_TOP_HZ, *(0.49 * r.raw.info["sfreq"] for r in trials.recordings))
    hertz = np.arange(1, max(int(top_hz * length_s), 2) + 1) / length_s
    figure = new_figure(2.7)
    axes, every = figure.subplots(), []
    for label, title in enumerate(trials.classes or (ALL,)):
        rows = np.flatnonzero(whole & (trials.labels == label))
        powers = [
            _power(signals, n, names, span_s, hertz) for n in rows[_evenly(len(rows), _MAX_TRIALS)]
        ]
        if powers:
            every.append(np.mean(powers, axis=0))
            median = _decibels(np.median(every[-1], axis=0))
            axes.plot(hertz, median, c=colour(label), linewidth=1, label=shortened(title, 20))
    low, high = _decibels(np.percentile(np.mean(every, axis=0), (10, 90), axis=0))
    axes.fill_between(hertz, low, high, color=FAINT, alpha=0.15, linewidth=0)
    axes.set(xscale="log", xlim=hertz[[0, -1]], xlabel="Frequency (Hz)")
    axes.set_ylabel(f"Power (dB re 1 {signals.unit.split()[0]}²/Hz)")
    ticks = np.outer(10.0 ** np.arange(-2, 3), (1, 2, 5)).ravel()
    axes.set_xticks(ticks[(ticks >= hertz[0]) & (ticks <= hertz[-1])])
    axes.xaxis.set(major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter())
    figure.legend(loc="outside right upper")
    return figure


def _power(signals: Signals, row: int, names: list[str], span_s: Window, hertz: Floats) -> Floats:
    """Shape (channels, frequencies)."""
    recording, at_s = (
        signals.trials.recordings[signals.trials.files[row]],
        signals.trials.times_s[row],
    )
    data = signals.read(recording, names, at_s + span_s[0], at_s + span_s[1])
    own_hz, power = signal.periodogram(data, recording.raw.info["sfreq"], "hann")
    return np.array([np.interp(hertz, own_hz, channel) for channel in power])


def _decibels(power: Floats) -> Floats:
    return 10 * np.log10(np.where(power > 0, power, np.nan))


def _sample(signals: Signals, row: int) -> Figure:
    trials = signals.trials
    recording = trials.recordings[trials.files[row]]
    rate_hz, markers = recording.raw.info["sfreq"], recording.markers
    length_s = _LIGHT_SAMPLE_S if signals.is_light else _EEG_SAMPLE_S
    latest_s = recording.raw.n_times / rate_hz - length_s
    start_s = max(min(trials.times_s[row] - length_s / 6, latest_s), 0)
    names = [signals.names[n] for n in _evenly(len(signals.names), _MAX_ROWS)]
    n_brain, names = len(names), names + signals.eog[:_MAX_EOG]
    data = signals.read(recording, names, start_s, start_s + length_s)
    spreads = np.ptp(np.percentile(data[:n_brain], (1, 99), axis=1), axis=0)
    spacing = float(f"{1.5 * np.median(spreads):.1g}") or 1.0

    figure = new_figure(1.0 + 0.28 * len(names))
    axes = figure.subplots()
    for number, values in enumerate(data):
        at, ink = _extremes(values), INK if number < n_brain else colour(0)
        axes.plot(start_s + at / rate_hz, values[at] / spacing - number, c=ink, linewidth=0.5)
    axes.set_yticks(-np.arange(len(names)), [shortened(name, 16) for name in names])
    axes.set(xlim=(start_s, start_s + data.shape[1] / rate_hz), ylim=(-len(names) - 0.3, 1.3))
    axes.set_xlabel(f"Time in the file (s). The rows are {spacing:g} {signals.unit} apart.")
    shown = np.flatnonzero((markers.times_s >= start_s) & (markers.times_s <= start_s + length_s))
    axes.vlines(markers.times_s[shown], -len(names) - 0.3, 1.3, color=colour(1), linewidth=0.7)
    if 0 < len(shown) <= _MAX_NAMED:
        texts: dict[float, list[str]] = {}
        for n in shown:
            at_s, code = markers.times_s[n], markers.codes[n]
            at_s = next((s for s in texts if at_s - s < _CROWDED * length_s), at_s)
            text = shortened(markers.labels[n], 12) if code == NO_CODE else str(code)
            texts.setdefault(at_s, []).append(text)
        above = axes.secondary_xaxis("top")
        above.set_ticks([*texts], ["\n".join(own[:3]) for own in texts.values()])
        above.tick_params(length=0, labelsize=7, labelcolor=colour(1))
        above.spines["top"].set_visible(False)
    return figure


def _extremes(values: Floats) -> Ints:
    """The lowest and the highest sample in each column of the picture, so no spike is lost."""
    width = max(len(values) // _COLUMNS, 1)
    columns = values[: len(values) // width * width].reshape(-1, width)
    starts = width * np.arange(len(columns))
    return np.unique([starts + columns.argmin(axis=1), starts + columns.argmax(axis=1)])
