"""The figure of horizontal gaze by class."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..arrays import Floats, Mask
from ..report.style import SHADE, colour, mark_events, new_figure, shortened
from ..trials import ALL
from .positions import Positions, known_mean

_MAX_PANELS = 3
_EARLIEST_S, _AFTER_S = 10.0, 2.0
_MAX_POINTS, _MAX_VECTOR_DOTS = 200, 400
_Z_95 = 1.96


def draw_gaze(
    positions: Positions,
    subsets: Mapping[str, Mask],
    titles: Mapping[str, str],
    from_baseline: bool,
) -> Figure:
    trials, traces, window_s = positions.trials, positions.traces, positions.window_s
    rows, splits = subsets[ALL], [name for name in subsets if name != ALL]
    panels = splits if 1 < len(splits) <= _MAX_PANELS else [ALL]
    levels = (positions.shifts if from_baseline else positions.levels)(rows)[:, 0]
    zeros, labels = positions.during[rows, 0] - levels, trials.labels[rows]
    start_s = max(float(np.median(positions.baseline_s)), window_s[0] - _EARLIEST_S)
    epochs = traces.cut(start_s, window_s[1] + _AFTER_S - start_s)[rows, 0] - zeros[:, np.newaxis]
    step = max(-(-epochs.shape[1] // _MAX_POINTS), 2)
    epochs = known_mean(
        epochs[:, : epochs.shape[1] // step * step].reshape(len(epochs), -1, step), 2
    )
    times_s = start_s + (step * np.arange(epochs.shape[1]) + (step - 1) / 2) / traces.rate_hz

    figure = new_figure(4.2)
    grid = figure.add_gridspec(2, 1, height_ratios=(1.6, 1))
    top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    row = top.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, name in zip(row, panels, strict=True):
        for label, title in enumerate(trials.classes):
            own = epochs[subsets[name][rows] & (labels == label)]
            _draw_mean(axes, times_s, own, colour(label), shortened(title, 20))
        axes.axvspan(*window_s, color=SHADE, zorder=0)
        axes.set_xlim(start_s, window_s[1] + _AFTER_S)
        axes.set_xlabel(f"Time from the {trials.event.replace('_', ' ')} (s)")
        axes.set_title(shortened(titles[name], 36) * (name != ALL))
        mark_events(axes, trials.landmarks)
    unit = "µV" if traces.leads else "tracker's unit"
    row[0].set_ylabel(f"{traces.leads[0] if traces.leads else 'Horizontal gaze'} ({unit})")
    row[-1].legend(loc="upper left", bbox_to_anchor=(1, 1))

    axes = bottom.subplots()
    for label in range(len(trials.classes)):
        numbers, own = np.flatnonzero(rows)[labels == label] + 1, levels[labels == label]
        axes.plot(
            numbers, own, "o", ms=2.5, c=colour(label), rasterized=len(labels) > _MAX_VECTOR_DOTS
        )
    axes.set(xlabel="Trial, in order of time", ylabel=f"In the window\n({unit})")
    return figure


def _draw_mean(axes: Axes, times_s: Floats, epochs: Floats, ink: str, name: str) -> None:
    mean = known_mean(epochs, 0)
    n_known = np.isfinite(epochs).sum(axis=0)
    half = _Z_95 * np.sqrt(known_mean((epochs - mean) ** 2, 0) / np.maximum(n_known - 1, 1))
    axes.plot(times_s, mean, c=ink, label=name)
    axes.fill_between(times_s, mean - half, mean + half, color=ink, alpha=0.2, linewidth=0)
