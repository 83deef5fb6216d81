"""The group's figures, which stay legible from one participant to hundreds."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from ..arrays import Floats
from ..decoding.figures import draw_confusion
from ..report.style import DASHED, FAINT, INK, SHADE, colour, new_figure, shortened
from ..significance import ALPHA
from .description import Course, Measure
from .statistics import Regression, line_interval

MAX_PANELS = 64
_MAX_NAMED, _MAX_JOINED, _MAX_WITH_INTERVALS = 40, 30, 4
_NULL: Any = DASHED | {"zorder": 1.5}


def participants(people: Any, mean: Mapping[str, float], measure: Measure) -> Figure:
    people = people.dropna(subset="value").sort_values("value", kind="stable")
    n, scale = len(people), measure.scale
    figure = new_figure(2.7, min(7.0, 2.6 + 0.3 * n))
    axes, *rest = figure.subplots(
        1, 1 + (n > 1), sharey=True, squeeze=False, width_ratios=[min(n, 14), 1][: 1 + (n > 1)]
    )[0]
    places = np.arange(1, n + 1)
    low, high = scale * people["ci_low"], scale * people["ci_high"]
    axes.vlines(
        places, low, high, color=colour(0), linewidth=1 if n <= _MAX_NAMED else 0.5, alpha=0.5
    )
    _dots(axes, places, people, measure)
    if n <= _MAX_NAMED:
        names = [shortened(name, 16) for name in people.index]
        is_crowded = n * max(map(len, names)) > 56
        axes.set_xticks(places, names, rotation=90 * is_crowded, size=7.5)
    axes.set(xlim=(0.3, n + 0.7), ylabel=measure.label)
    axes.set_xlabel("Participants, in order of their result" if n > 1 else "Participant")
    for own in rest:
        own.vlines(0, scale * mean["ci_low"], scale * mean["ci_high"], color=INK, linewidth=1.6)
        own.plot(0, scale * mean["mean"], "D", color=INK, ms=5, clip_on=False)
        own.set_xticks([0], ["mean"])
        own.spines["left"].set_visible(False)
        own.tick_params(left=False)
    for own in (axes, *rest):
        own.axhline(scale * people["baseline"].fillna(people["chance"]).mean(), **_NULL)
    _within_shares(axes, measure)
    return figure


def against_behaviour(
    people: Any, fit: Regression | None, measure: Measure, split: float
) -> Figure:
    figure, correct = new_figure(3.0, 5.0), people["correct"].to_numpy()
    axes = figure.subplots()
    if fit:
        at = np.linspace(correct.min(), correct.max())
        line, half = line_interval(fit, correct, at)
        edges = measure.scale * (line - half), measure.scale * (line + half)
        axes.fill_between(100 * at, *edges, color=colour(1), alpha=0.15, linewidth=0)
        axes.plot(100 * at, measure.scale * line, color=colour(1))
    _dots(axes, 100 * correct, people, measure)
    axes.axhline(measure.scale * people["baseline"].fillna(people["chance"]).mean(), **_NULL)
    axes.axvline(100 * split, color=FAINT, linewidth=0.7, zorder=1)
    for words, side, shift in (("low", "right", -4), ("high", "left", 4)):
        place: Any = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points"}
        axes.annotate(words, (100 * split, 1), (shift, 2), ha=side, color=FAINT, size=8, **place)
    axes.set(xlim=(min(100 * correct.min(), 70) - 3, 101), xlabel="Right answers (%)")
    axes.set_ylabel(measure.label)
    _within_shares(axes, measure)
    return figure


def _dots(axes: Axes, x: Any, people: Any, measure: Measure) -> None:
    faces = np.where(people["p_value"] >= ALPHA, "white", colour(0))
    size = 26 if len(people) <= _MAX_NAMED else 9
    y = measure.scale * people["value"]
    axes.scatter(x, y, size, faces, ec=colour(0), linewidths=0.8, zorder=3, clip_on=False)


def _within_shares(axes: Axes, measure: Measure) -> None:
    if measure.is_share:
        low, high = axes.get_ylim()
        axes.set_ylim(max(min(low, 90), -1), min(high, 101))


def levels(table: Any, means: Any, measure: Measure, null: float) -> Figure:
    (n, k), scale = table.shape, measure.scale
    figure = new_figure(0.75 + (0.36 if k < 10 else 0.24) * k, 6.0)
    axes, places = figure.subplots(), np.arange(k)
    # Each participant keeps one height in every row.
    heights = places + 0.12 + 0.3 * (np.arange(n)[:, np.newaxis] * 0.618 % 1)
    if n <= _MAX_JOINED and k <= 4:
        axes.plot(scale * table.to_numpy().T, heights.T, color=colour(0), alpha=0.18, linewidth=0.6)
    size = 9 if n <= _MAX_JOINED else 4
    axes.scatter(
        scale * table.to_numpy(), heights, size, colour(0), alpha=0.55, linewidths=0, clip_on=False
    )
    axes.hlines(places, scale * means["ci_low"], scale * means["ci_high"], color=INK, linewidth=1.6)
    axes.plot(scale * means["mean"], places, "D", color=INK, ms=4.5, clip_on=False)
    axes.axvline(scale * null, **_NULL)
    axes.set_yticks(places, [*map(shortened, table.columns)])
    axes.set(ylim=(k - 0.35, -0.4), xlabel=measure.label)
    if measure.is_share:
        low, high = axes.get_xlim()
        axes.set_xlim(max(min(low, 90), -1), min(high, 101))
    axes.grid(axis="x", color=SHADE)
    axes.set_axisbelow(True)
    return figure


def confusion(mean: Floats, classes: Sequence[str]) -> Figure:
    side_in = min(7.0, max(2.2, 0.9 + 0.45 * len(classes)))
    figure = new_figure(side_in, min(7.0, side_in + 0.5))
    draw_confusion(figure.subplots(), mean, classes)
    return figure


def course(means: Any, clusters: Any, about: Course) -> Figure:
    panels, names = [*means["panel"].unique()][:MAX_PANELS], [*means["curve"].unique()]
    across = len(panels) if len(panels) < 4 else 4 if len(panels) < 17 else 6
    down = -(-len(panels) // across)
    figure = new_figure(2.9 if down == 1 else 0.9 + 5.2 / across * down)
    grid = figure.subplots(down, across, sharex=True, sharey=True, squeeze=False).ravel()
    for axes, panel in zip(grid, panels, strict=False):
        _curves(axes, means[means["panel"] == panel], names, about)
        axes.set_title(shortened(panel, 20), size=9 if down == 1 else 7, pad=2)
        axes.tick_params(labelsize=8.5 if down == 1 else 6.5)
    for number in range(len(panels), len(grid)):
        grid[number].remove()
        grid[number - across].tick_params(labelbottom=True)
    _within_shares(grid[0], about.measure)
    _bars(dict(zip(panels, grid, strict=False)), clusters, names)
    if len(panels) == 1:
        grid[0].set(xlabel=about.axis.label, ylabel=about.measure.label)
    else:
        figure.supxlabel(about.axis.label, size=8.5)
        figure.supylabel(about.measure.label, size=8.5)
    lines = {line.get_gid(): line for axes in grid[: len(panels)] for line in axes.lines}
    if shown := [name for name in names if name and name in lines]:
        place: Any = {"loc": "outside upper center", "ncols": min(len(shown), 4)}
        figure.legend(
            [lines[name] for name in shown], [shortened(name, 36) for name in shown], **place
        )
    return figure


def _curves(axes: Axes, rows: Any, names: Sequence[str], about: Course) -> None:
    scale, dots = about.measure.scale, "o" * bool(rows["curve"].value_counts().max() < 12)
    for name, own in rows.groupby("curve", sort=False):
        ink = colour(names.index(name))
        axes.plot(own["x"], scale * own["mean"], c=ink, marker=dots, ms=3, linewidth=1.2, gid=name)
        if len(names) <= _MAX_WITH_INTERVALS:
            edges = scale * own["ci_low"], scale * own["ci_high"]
            # That of two participants is so wide that it would flatten every curve.
            is_told = own["n_participants"] > 2
            axes.fill_between(own["x"], *edges, where=is_told, color=ink, alpha=0.15, linewidth=0)
    axes.axhline(scale * rows["chance"].mean(), **_NULL)
    if about.is_log:
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(NullFormatter())
        ticks = np.outer(10.0 ** np.arange(-2, 7), (1, 2, 5)).ravel()
        ticks = ticks[(ticks >= rows["x"].min() / 1.1) & (ticks <= 1.1 * rows["x"].max())]
        ticks = ticks[:: 1 + 2 * (len(ticks) > 9)]
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    if about.shaded and about.shaded[0] <= rows["x"].max() and rows["x"].min() <= about.shaded[1]:
        axes.axvspan(*about.shaded, color=SHADE, zorder=0)


def _bars(panels: Mapping[str, Axes], clusters: Any, names: Sequence[str]) -> None:
    """Below the curves, in a row for each that has any."""
    first, rows = next(iter(panels.values())), [n for n in names if n in set(clusters["curve"])]
    low, high = first.get_ylim()
    step = (0.035 if len(panels) < 4 else 0.07) * (high - low)
    for panel, name, start, stop in clusters[["panel", "curve", "from", "to"]].to_numpy():
        if panel in panels:
            height, ink = low - step * (rows.index(name) + 0.3), colour(names.index(name))
            panels[panel].plot([start, stop], [height] * 2, "s-", c=ink, ms=3, mew=0, linewidth=3)
    first.set_ylim(low - step * (len(rows) + 0.3 * bool(rows)), high)
