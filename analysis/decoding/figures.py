"""Figures of accuracy: over time, side by side, and against shuffled labels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..arrays import true_runs
from ..report.style import DASHED, FAINT, INK, SEQUENTIAL, SHADE, colour, mark_events, new_figure
from .scoring import Score

ACCURACY = "Balanced accuracy (%)"
_MAX_WITH_INTERVALS = 3


def course(
    table: pd.DataFrame,
    event: str,
    landmarks: Sequence[tuple[str, float]],
    headline_s: tuple[float, float] | None,
    growing: bool,
) -> Figure:
    figure = new_figure(3.0)
    axes, curves = figure.subplots(), table.groupby("curve", sort=False)
    for number, (name, rows) in enumerate(curves):
        at_s = rows["stop_s"] if growing else (rows["start_s"] + rows["stop_s"]) / 2
        dots = "o" if len(rows) < 15 else ""
        axes.plot(at_s, 100 * rows["accuracy"], marker=dots, ms=3, c=colour(number), label=name)
        if number == 0 and curves.ngroups <= _MAX_WITH_INTERVALS:
            low, high = 100 * rows["ci_low"], 100 * rows["ci_high"]
            axes.fill_between(at_s, low, high, color=colour(0), alpha=0.18, linewidth=0)
        for first, stop in (
            true_runs(rows["significant"].to_numpy()) if "significant" in rows else ()
        ):
            ends_s, height = at_s.to_numpy()[[first, stop - 1]], 0.03 + 0.035 * number
            along: Any = {"transform": axes.get_xaxis_transform(), "solid_capstyle": "round"}
            axes.plot(
                ends_s + np.array([-1e-3, 1e-3]),
                [height] * 2,
                c=colour(number),
                linewidth=3.5,
                **along,
            )
    chance = 100 * table["chance"].iloc[0]
    axes.axhline(chance, label="chance", **DASHED)
    limits_s = min(table["start_s"]), max(table["stop_s"])
    if headline_s and limits_s[0] < headline_s[1] and headline_s[0] < limits_s[1]:
        axes.axvspan(*headline_s, color=SHADE, zorder=0, label="headline window")
    lowest = max(min(chance - 20, 100 * table["ci_low"].min() - 2), 0)
    place = "End of the window" if growing else "Middle of the window"
    axes.set(xlim=limits_s, ylim=(lowest, 101), ylabel=ACCURACY)
    axes.set_xlabel(f"{place}, from the {event.replace('_', ' ')} (s)")
    mark_events(axes, landmarks)
    figure.legend(loc="outside right upper")
    return figure


def comparison(rows: pd.DataFrame, column: str) -> Figure:
    figure = new_figure(0.8 + (0.28 if len(rows) < 16 else 0.15) * len(rows), 5.5)
    axes, places = figure.subplots(), np.arange(len(rows))
    axes.hlines(places, 100 * rows["ci_low"], 100 * rows["ci_high"], color=colour(0), linewidth=1)
    axes.plot(100 * rows["accuracy"], places, "o", ms=4.5, clip_on=False)
    axes.axvline(100 * rows["chance"].iloc[0], **DASHED)
    axes.set_yticks(places, rows[column].astype(str))
    axes.set(xlim=(0, 100), ylim=(len(rows) - 0.5, -0.5), xlabel=ACCURACY)
    axes.grid(axis="x", color=SHADE)
    axes.set_axisbelow(True)
    return figure


def confusion_and_null(score: Score, classes: Sequence[str]) -> Figure:
    figure = new_figure(max(2.6, 0.45 * len(classes)))
    left, right = figure.subplots(1, 2, width_ratios=(1, 1.3))
    draw_confusion(left, score.confusion, classes)
    if score.flaw:
        right.text(0.5, 0.5, "No valid test", ha="center", va="center", color=FAINT)
        right.set_axis_off()
    elif score.null is not None and score.tested is not None:
        edges = np.linspace(0, 100, 51)
        right.hist(100 * score.null, edges, color=FAINT, label="shuffled labels")
        right.axvline(100 * score.tested, color=colour(1), label="true labels", clip_on=False)
        right.set(xlim=(0, 100), xlabel=ACCURACY, ylabel="Permutations")
        right.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return figure


def draw_confusion(axes: Axes, confusion: np.ndarray, classes: Sequence[str]) -> None:
    axes.imshow(confusion, cmap=SEQUENTIAL, vmin=0, vmax=1)
    for (row, column), share in np.ndenumerate(confusion):
        ink = "white" if share > 0.6 else INK
        axes.text(column, row, f"{100 * share:.0f} %", ha="center", va="center", color=ink)
    is_crowded = sum(map(len, classes)) > 24
    axes.set_xticks(range(len(classes)), classes, rotation=45 * is_crowded)
    axes.set_yticks(range(len(classes)), classes)
    axes.set(xlabel="Predicted class", ylabel="True class")
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
