"""Figures of tagging: accuracy against listening time, constellations, maps and spectra."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from ..arrays import Floats, Labels
from ..decoding.figures import ACCURACY
from ..eeg.scalp import can_map, draw_scalp
from ..report.style import DASHED, FAINT, WIDE_IN, colour, new_figure

_MAPS_IN_A_ROW = 4
_MARKERS = "os^Dv<>p"


def listening(
    table: pd.DataFrame, tested: Mapping[str, Mapping[str, Any]], chance: float, trial_s: float
) -> Figure:
    figure = new_figure(2.9)
    left, right = figure.subplots(1, 2, sharex=True)
    for number, (name, rows) in enumerate(table.groupby("decoder", sort=False)):
        style: Any = {"marker": _MARKERS[number], "ms": 3.5, "c": colour(number), "clip_on": False}
        left.plot(rows["eeg_s"], 100 * rows["accuracy"], label=name, **style)
        right.plot(rows["eeg_s"], rows["bits_per_minute"], **style)
        if means := tested.get(str(name)):
            style |= {"marker": "<>"[number], "ms": 6, "mfc": "none"}
            left.plot(means["eeg_s"], 100 * means["shuffled_95"], **style)
    left.axhline(100 * chance, label="chance", **DASHED)
    lowest = max(100 * min(chance, *table["accuracy"]) - 5, 0)
    left.set(ylim=(lowest, 101), ylabel=ACCURACY)
    highest = max(1.05 * max(table["bits_per_minute"]), 1)
    right.set(ylim=(0, highest), ylabel="Information transfer (bit/min)")
    for axes in (left, right):
        axes.axvline(trial_s, color=FAINT, linestyle=":", linewidth=0.8)
        axes.set(xscale="log", xlabel="EEG in one decision (s)")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def constellation(
    planes: Mapping[str, tuple[Floats, Sequence[str]]],
    labels: Labels,
    classes: Sequence[str],
    members: Labels | None,
) -> Figure:
    """`members` (means, trials) says which trials make each mean. Only two axes are drawn."""
    figure = new_figure(3.4)
    panels = figure.subplots(1, len(planes))
    for axes, (title, (points, names)) in zip(panels, planes.items(), strict=True):
        if len(names) == 1:
            points = np.column_stack([np.arange(len(points)) + 1, points])
            names = ("Trial, in order of time", *names)
        else:
            axes.set_aspect("equal", "datalim")
        for label, name in enumerate(classes):
            style: Any = {"marker": _MARKERS[label % len(_MARKERS)], "ls": "", "c": colour(label)}
            axes.plot(
                *points[labels == label, :2].T, ms=3.5, mfc="none", mew=0.6, label=name, **style
            )
            if members is not None:
                means = points[members[labels[members[:, 0]] == label], :2].mean(axis=1)
                axes.plot(*means.T, ms=4, mec="white", mew=0.3, zorder=3, **style)
        axes.set(title=title[0].upper() + title[1:], xlabel=names[0], ylabel=names[1])
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right upper")
    return figure


def scalp_maps(
    directions: Floats,
    names: Sequence[str],
    maps: Mapping[str, Floats],
    unit: str,
    limits: tuple[float, float],
    colours: str,
    lowest_shown: float = -np.inf,
) -> Figure:
    n_columns, n_rows = min(len(maps), _MAPS_IN_A_ROW), -(-len(maps) // _MAPS_IN_A_ROW)
    figure = new_figure(1.9 * n_rows, min(1.8 * n_columns + 1, WIDE_IN))
    panels = figure.subplots(n_rows, n_columns, squeeze=False).ravel()
    for axes, (title, values) in zip(panels, maps.items(), strict=False):
        scale = draw_scalp(axes, values, directions, names, limits, colours)
        axes.set_title(title)
        if not can_map(directions):
            axes.xaxis.set_major_locator(MaxNLocator(4))
            axes.set(xlim=(max(limits[0], lowest_shown), limits[1]), xlabel=unit)
        elif axes is panels[0]:
            bar = figure.colorbar(scale, ax=panels, label=unit, shrink=0.85 / n_rows, aspect=14)
            bar.ax.set_ylim(max(limits[0], lowest_shown), limits[1])
    for axes in panels[len(maps) :]:
        axes.set_axis_off()
    return figure


def spectrum(table: pd.DataFrame, tags_hz: Sequence[float], label: str) -> Figure:
    figure = new_figure(2.3, 5.5)
    axes = figure.subplots()
    for number, (name, rows) in enumerate(table.groupby("class", sort=False)):
        hertz, amplitudes_uv = rows["frequency_hz"].to_numpy(), rows["amplitude_uv"].to_numpy()
        # No line is drawn across frequencies that were not measured.
        gaps = np.flatnonzero(np.diff(hertz) > 2.5 * np.median(np.diff(hertz))) + 1
        broken = (np.insert(own, gaps, np.nan) for own in (hertz, amplitudes_uv))
        axes.plot(*broken, marker="o", ms=2.5, lw=1, c=colour(number), label=name)
    for tag_hz in tags_hz:
        axes.axvline(tag_hz, color=FAINT, linestyle=":", linewidth=0.8, zorder=0)
    axes.set(xlabel="Frequency (Hz)", ylabel=label, ylim=(0, None))
    figure.legend(loc="outside right upper")
    return figure
