"""Figures of the probe, flattened."""

from collections.abc import Mapping
from math import ceil

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ..arrays import Floats
from ..report.style import DIVERGING, FAINT, INK, WIDE_IN, colour, new_figure
from .probe import Probe

_MARGIN_MM = 12.0
_LINES = {
    "long": (FAINT, "-", 1.2),
    "short": (colour(2), "-", 3.0),
    "pruned": (INK, ":", 1.2),
    "not asked for": ("#c9cdd1", "-", 0.8),
}


def layout(probe: Probe, states: Mapping[str, str]) -> Figure:
    """`states` says of each channel which of `_LINES` it is."""
    ends = probe.flattened_mm()
    figure = new_figure(1.0 + min(6.2 * _aspect(ends), 4.5))
    axes = figure.subplots()
    for state, (ink, style, width) in _LINES.items():
        if own := [ends[n] for n, name in enumerate(probe.names) if states[name] == state]:
            lines = LineCollection(own, colors=ink, linestyles=style, linewidths=width, label=state)
            axes.add_collection(lines)
    for end, (kind, ink, lift) in enumerate(
        (("source", colour(1), 4), ("detector", colour(0), -9))
    ):
        places = {
            name.split("_")[-end]: at for name, at in zip(probe.names, ends[:, end], strict=True)
        }
        axes.plot(*np.transpose(list(places.values())), "os"[end], ms=4, color=ink, label=kind)
        for name, (x, y) in places.items():
            offset = (3, lift if end else lift - 1)
            axes.annotate(name, (x, y), offset, textcoords="offset points", fontsize=6.5, color=ink)
    _frame(axes, ends)
    axes.set(xlabel="x (mm)", ylabel="y (mm)")
    figure.legend(loc="outside upper center", ncols=6)
    return figure


def values(
    probe: Probe, panels: Mapping[str, pd.DataFrame], label: str, centre: float = 0.0
) -> Figure:
    """Each panel has a `channel`, its `value`, and perhaps whether it is `marked`."""
    ends = probe.flattened_mm()
    n_columns = min(len(panels), 3 if _aspect(ends) > 0.65 else 2)
    n_rows, width_in = ceil(len(panels) / n_columns), WIDE_IN if n_columns > 1 else 5.0
    panel_in = min((width_in - 1.2) / n_columns * _aspect(ends), 3.2)
    figure = new_figure(max(0.6 + n_rows * (panel_in + 0.3), 1.9), width_in)
    grid = figure.subplots(n_rows, n_columns, squeeze=False).ravel()
    reach = max(np.nanmax(np.abs(rows["value"].to_numpy() - centre)) for rows in panels.values())
    reach = reach if reach > 0 else 1.0
    scale = Normalize(centre - reach, centre + reach)
    # Dots of 11 mm on the scalp do not touch in a grid of 30 mm.
    size = np.clip(11 * 72 * panel_in / (np.ptp(ends[..., 1]) + 2 * _MARGIN_MM), 4, 12) ** 2
    for number, (title, rows) in enumerate(panels.items()):
        axes, used = grid[number], np.array([probe.names.index(name) for name in rows["channel"]])
        styles = ["-" if n in used else ":" for n in range(len(ends))]
        axes.add_collection(LineCollection(list(ends), colors=FAINT, linestyles=styles, lw=0.5))
        marked = rows["marked"].to_numpy() if "marked" in rows else np.zeros(len(rows), bool)
        x, y = ends[used].mean(axis=1).T
        rims = {
            "edgecolors": np.where(marked, INK, FAINT),
            "linewidths": np.where(marked, 1.3, 0.3),
        }
        axes.scatter(x, y, size, rows["value"], cmap=DIVERGING, norm=scale, zorder=3, **rims)
        _frame(axes, ends)
        axes.set_title(title)
        is_first, is_lowest = number % n_columns == 0, number + n_columns >= len(panels)
        axes.set(xlabel="x (mm)" * is_lowest, ylabel="y (mm)" * is_first)
        axes.tick_params(labelleft=is_first, labelbottom=is_lowest)
    for axes in grid[len(panels) :]:
        axes.remove()
    figure.colorbar(grid[0].collections[-1], ax=figure.axes, label=label, shrink=0.8, aspect=15)
    return figure


def _aspect(ends: Floats) -> float:
    width, height = np.ptp(ends.reshape(-1, 2), axis=0) + 2 * _MARGIN_MM
    return float(height / width)


def _frame(axes: Axes, ends: Floats) -> None:
    low, high = ends.min(axis=(0, 1)) - _MARGIN_MM, ends.max(axis=(0, 1)) + _MARGIN_MM
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
