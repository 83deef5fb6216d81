"""The figures of the `laminar` report."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from ..arrays import Floats
from ..report.style import (
    DASHED,
    DIVERGING,
    FAINT,
    SEQUENTIAL,
    SHADE,
    colour,
    new_figure,
    shortened,
)
from ..significance import ALPHA
from .coupling import Coupling

_MI = "Mutual information (bit)"


def evidence(couplings: Mapping[str, Coupling]) -> Figure:
    figure = new_figure(2.4)
    axes, bands = figure.subplots(), [*next(iter(couplings.values())).bands]
    width = 0.8 / len(couplings)
    for n, (name, coupling) in enumerate(couplings.items()):
        places = np.arange(len(bands)) - 0.4 + (n + 0.5) * width
        heights = [own.z.max() for own in coupling.bands.values()]
        axes.bar(places, heights, width, color=colour(n), label=shortened(name))
    largest = np.max([coupling.largest_z for coupling in couplings.values()], axis=0)
    axes.axhline(float(np.quantile(largest, 1 - ALPHA, method="higher")), **DASHED)
    axes.set_xticks(range(len(bands)), bands)
    axes.set(ylabel="Largest z", ylim=(0, None))
    if len(couplings) > 1:
        figure.legend(loc="outside right upper")
    return figure


def matrices(by_band: Mapping[str, Floats], names: Sequence[str], limit_ms: float | None) -> Figure:
    """Of information, or with `limit_ms` of delays. NaN is grey."""
    n_columns = min(len(by_band), 3 if len(names) > 10 else 4)
    n_rows = -(-len(by_band) // n_columns)
    side_in = min(6.2 / n_columns, 2.6)
    figure = new_figure((side_in + 0.25) * n_rows, side_in * n_columns + 0.8)
    grid = figure.subplots(n_rows, n_columns, squeeze=False).ravel()
    off_diagonal = ~np.eye(len(names), dtype=bool)
    shown = [np.where(off_diagonal, values, np.nan) for values in by_band.values()]
    low, high = (-limit_ms, limit_ms) if limit_ms else (0, np.nanmax(shown))
    shades = colormaps[DIVERGING if limit_ms else SEQUENTIAL].with_extremes(bad="#c4c8cb")
    for axes, band, values in zip(grid, by_band, shown, strict=False):
        axes.imshow(values, cmap=shades, vmin=low, vmax=high, interpolation="none")
        axes.set_title(band, fontsize=8)
        axes.spines[:].set_visible(False)
        _name(axes.xaxis, names, 16, 90)
        _name(axes.yaxis, names, 16, 0)
    for axes in grid[len(by_band) :]:
        axes.remove()
    label = "Delay of column after row (ms)" if limit_ms else _MI
    bar = {"ax": grid[: len(by_band)].tolist(), "shrink": min(1, 1.5 / n_rows), "label": label}
    figure.colorbar(grid[0].images[0], **bar)
    return figure


def against_delay(coupling: Coupling, first: str, second: str) -> Figure:
    figure, (a, b) = new_figure(2.6), map(coupling.names.index, (first, second))
    axes = figure.subplots()
    for n, (band, own) in enumerate(coupling.bands.items()):
        axes.plot(coupling.delays_ms, own.curves[:, a, b], color=colour(n), label=band)
        axes.plot(coupling.delays_ms[own.best[a, b]], own.bits[a, b], "o", ms=4, color=colour(n))
    axes.axvline(0, color=FAINT, linewidth=0.7)
    axes.set(xlabel=f"Delay of {second} after {first} (ms)", ylabel=_MI, ylim=(0, None))
    figure.legend(loc="outside right upper")
    return figure


def neighbours(coupling: Coupling) -> Figure:
    figure, names = new_figure(2.9), coupling.names
    axes = figure.subplots()
    for n, (band, own) in enumerate(coupling.bands.items()):
        axes.plot(np.diagonal(own.bits, 1), "o-", ms=2.5, lw=0.9, color=colour(n), label=band)
    _name(axes.xaxis, [f"{a}, {b}" for a, b in pairwise(names)], 48, 90)
    axes.set(ylabel=_MI, ylim=(0, None))
    figure.legend(loc="outside right upper")
    return figure


def responses(times_s: Floats, mean_uv: Floats, names: Sequence[str], compared_s: float) -> Figure:
    figure = new_figure(min(1.2 + 0.25 * len(names), 5.0))
    axes: Any = figure.subplots()
    step_uv = float(f"{max(np.median(abs(mean_uv).max(axis=1)), 1e-6) * 1.5:.1g}")
    for n, wave_uv in enumerate(mean_uv):
        axes.plot(1000 * times_s, n - wave_uv / step_uv, color=colour(0), linewidth=0.7)
    axes.axvspan(1000 * times_s[0], 1000 * (times_s[0] + compared_s), color=SHADE, zorder=0)
    _name(axes.yaxis, names, 40, 0)
    axes.set(xlabel="Time from the event (ms)", ylabel=f"Rows {step_uv:g} µV apart, positive up")
    axes.margins(x=0, y=0.02)
    axes.invert_yaxis()
    return figure


def _name(axis: Axis, names: Sequence[str], at_most: int, rotation_deg: float) -> None:
    every = -(-len(names) // at_most)
    axis.set_ticks(range(0, len(names), every), names[::every], fontsize=6, rotation=rotation_deg)
    axis.set_tick_params(length=2, pad=1)
