"""The figures of habituation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

from ..arrays import Window
from ..report.style import DASHED, DIVERGING, FAINT, INK, SHADE, colour, new_figure, shortened
from .course import N_PARTS, Course
from .loudness import Loudness

_PHASE_TICKS = ((-np.pi, 0, np.pi), ("−π", "0", "π"))
_N_BINS = 24
_N_POINTS = 10
_TRIAL = "Trial of the group"


def response(courses: Sequence[Course]) -> Figure:
    figure = new_figure(2.9)
    left, right = figure.subplots(1, 2, sharex=True, sharey=True)
    for number, course in enumerate(courses):
        tenths = np.array_split(np.arange(course.n_trials), _N_POINTS)
        middles = [course.group.numbers[rows].mean() for rows in tenths]
        for axes, values_uv in ((left, course.response_uv), (right, course.background_uv)):
            means = np.array([values_uv[rows].mean() for rows in tenths])
            reach = np.array([2 * stats.sem(values_uv[rows]) for rows in tenths])
            own = colour(number)
            axes.fill_between(middles, means - reach, means + reach, color=own, alpha=0.15, lw=0)
            axes.plot(middles, means, "o-", ms=3, c=own, label=course.name)
    for axes, title in ((left, "Phase-locked response"), (right, "Background")):
        axes.axhline(0, color=FAINT, linewidth=0.7)
        axes.set(title=title, xlabel=_TRIAL, xlim=(0, None))
    left.set_ylabel("Amplitude (µV)")
    _legend(figure)
    return figure


def loudness(rated: Loudness) -> Figure:
    figure, rows = new_figure(3.2 if rated.steps else 2.6), rated.rows
    panels = figure.subplots(1, 2, sharex=True)
    labels = {"kappa": "Concentration κ", "response_uv": "Phase-locked response (µV)"}
    for axes, (column, label) in zip(panels, labels.items(), strict=True):
        for number, (name, x, y) in enumerate(rows[["group", "rating", column]].to_numpy()):
            axes.plot(x, y, "o", c=colour(number), label=name)
        axes.axhline(0, color=FAINT, linewidth=0.7)
        axes.set(xlabel="Loudness rating", ylabel=label)
        if steps := [shortened(step, 24) for step in rated.steps]:
            axes.set_xticks(range(1, len(steps) + 1), steps, rotation=40, ha="right", fontsize=7)
            axes.set_xlim(0.5, len(steps) + 0.5)
    _legend(figure)
    return figure


def images(courses: Sequence[Course], latency_s: Window) -> Figure:
    limit_uv = np.percentile(np.abs(np.concatenate([c.image_uv for c in courses])), 98)
    columns: list[tuple[str, list[Any], Any, str]] = [
        ("Voltage (µV)", [c.image_uv for c in courses], limit_uv, DIVERGING),
        ("Phase (rad)", [c.phase_image for c in courses], np.pi, "twilight_shifted"),
    ]
    if clean := [c.denoised_uv for c in courses if c.denoised_uv is not None]:
        limit_uv = np.percentile(np.abs(np.concatenate(clean)), 99)
        columns.insert(1, ("Denoised voltage (µV)", clean, limit_uv, DIVERGING))
    figure = new_figure(1.0 + 1.6 * len(courses))
    grid = figure.subplots(len(courses), len(columns), sharex=True, sharey="row", squeeze=False)
    for panels, (label, pictures, limit, colours) in zip(grid.T, columns, strict=True):
        for axes, course, picture in zip(panels, courses, pictures, strict=True):
            extent = (1e3 * course.times_s[0], 1e3 * course.times_s[-1], course.n_trials + 0.5, 0.5)
            # Colours are blended after mapping, since the mean of −π and π is not 0.
            axes.imshow(picture, colours, vmin=-limit, vmax=limit, extent=extent, aspect="auto")
            axes.images[0].set_interpolation_stage("rgba")
            for at_s in latency_s:
                axes.axvline(1e3 * at_s, color=INK, linewidth=0.6, linestyle="--")
        panels[-1].set_xlabel("Latency (ms)")
        bar = figure.colorbar(
            panels[0].images[0], ax=panels[0], location="top", label=label, aspect=30
        )
        if limit == np.pi:
            bar.set_ticks(_PHASE_TICKS[0], labels=_PHASE_TICKS[1])
    for axes, course in zip(grid[:, 0], courses, strict=True):
        axes.set_ylabel(f"{course.name}\nKept trial")
    return figure


def polar(courses: Sequence[Course]) -> Figure:
    figure = new_figure(0.3 + 1.65 * len(courses))
    grid = figure.subplots(len(courses), N_PARTS, squeeze=False, subplot_kw={"polar": True})
    edges, around = np.linspace(-np.pi, np.pi, _N_BINS + 1), np.linspace(-np.pi, np.pi, 241)
    for number, (panels, course) in enumerate(zip(grid, courses, strict=True)):
        # With the root of the density as the radius, a sector's area is its share of the trials.
        radii = [np.sqrt(np.histogram(p.angles, edges, density=True)[0]) for p in course.parts]
        rim = 1.08 * np.max(radii)
        for axes, part, own in zip(panels, course.parts, radii, strict=True):
            axes.bar(edges[:-1], own, np.diff(edges), align="edge", fc=colour(number), alpha=0.55)
            axes.plot(around, np.sqrt(part.mixture.density(around)), color=INK, linewidth=0.8)
            tip = [np.angle(part.resultant)] * 2, [0, rim * abs(part.resultant)]
            axes.plot(*tip, "-o", color=INK, markevery=[1], markersize=3)
            axes.set_xticks(np.pi / 2 * np.arange(4), ["0", "π/2", "π", "−π/2"], fontsize=7)
            axes.tick_params(pad=-2)
            axes.grid(color=SHADE)
            axes.set(ylim=(0, rim), yticks=[], axisbelow=True)
            axes.set_title(f"Quarter {part.number}: κ = {part.kappa:.2f}", fontsize=8)
        panels[0].set_ylabel(course.name, labelpad=18)
    return figure


def concentration(courses: Sequence[Course], trials: Sequence[pd.DataFrame]) -> Figure:
    n_columns = min(len(courses), 2)
    n_rows = -(-len(courses) // n_columns)
    figure = new_figure(0.6 + 2.1 * n_rows)
    panels = figure.subplots(n_rows, n_columns, sharey=True, squeeze=False).ravel()
    for axes, course, own in zip(panels, courses, trials, strict=False):
        windows = course.windows
        _band(axes, own["number"], own, colour(0), "tracked")
        _band(axes, _middles(windows), windows, colour(1), "moving window")
        if "kappa_denoised" in windows:
            axes.plot(_middles(windows), windows["kappa_denoised"], c=colour(2), label="denoised")
        for at in course.group.numbers[course.changes.points]:
            axes.axvline(at, color=INK, linestyle="--", linewidth=0.9, label="change point")
        for at in course.group.numbers[1:][np.diff(course.group.trains) != 0]:
            axes.axvline(at, color=FAINT, linestyle=":", linewidth=0.7, label="new train")
        axes.set(title=course.name, xlabel=_TRIAL, xlim=(0, course.group.numbers[-1]))
    for axes in panels[::n_columns]:
        axes.set_ylabel("Concentration κ")
    panels[0].set_ylim(bottom=0)
    for axes in panels[len(courses) :]:
        axes.remove()
    _legend(figure)
    return figure


def comparison(courses: Sequence[Course], trials: Sequence[pd.DataFrame], n_last: int) -> Figure:
    figure = new_figure(2.7)
    left, right = figure.subplots(1, 2, sharex=True)
    for number, (course, own) in enumerate(zip(courses, trials, strict=True)):
        left.plot(own["number"], own["kappa_relative"], c=colour(number), label=course.name)
        right.plot(_middles(course.windows), course.windows["entropy_bits"], c=colour(number))
    for axes, level in ((left, 1), (right, np.log2(2 * np.pi))):
        axes.axhline(level, color=FAINT, linestyle="--", linewidth=0.8)
    left.set(xlabel=_TRIAL, ylabel=f"κ / κ of the last {n_last} trials", ylim=(0, None))
    right.set(xlabel=_TRIAL, ylabel="Entropy (bits)")
    _legend(figure)
    return figure


def latency(courses: Sequence[Course], latency_s: Window) -> Figure:
    figure = new_figure(4.0)
    top, bottom = figure.subplots(2, sharex=True)
    for number, course in enumerate(courses):
        times_ms, own = 1e3 * course.latencies["latency_s"], colour(number)
        top.plot(times_ms, course.latencies["coherence"], c=own, label=course.name)
        top.axhline(course.chance_coherence, color=own, linestyle="--", linewidth=0.7)
        bottom.plot(times_ms, course.latencies["mean_uv"], c=own)
    for axes in (top, bottom):
        axes.axvspan(1e3 * latency_s[0], 1e3 * latency_s[1], color=SHADE, zorder=0)
        axes.axvline(0, color=FAINT, linewidth=0.7)
        axes.margins(x=0)
    top.set(ylabel="Phase coherence", ylim=(0, None))
    bottom.set(xlabel="Latency (ms)", ylabel="Mean response (µV)")
    _legend(figure)
    return figure


def peaks(peaks_uv: Any, limit_uv: float) -> Figure:
    figure = new_figure(2.1)
    axes, numbers = figure.subplots(), np.arange(1, len(peaks_uv) + 1)
    # A wild value is drawn at the top edge, or it would flatten all the others.
    shown_uv = np.minimum(peaks_uv, 3 * limit_uv)
    for rows, style, label in (
        (peaks_uv <= limit_uv, {"marker": "o", "ms": 1.5, "c": colour(0)}, "within the limit"),
        (peaks_uv > limit_uv, {"marker": "x", "ms": 3, "c": colour(1)}, "too large"),
    ):
        axes.plot(numbers[rows], shown_uv[rows], ls="", label=label, rasterized=True, **style)
    axes.axhline(limit_uv, **DASHED)
    axes.set(xlabel="Trial, in order of time", ylabel="Peak (µV)", ylim=(0, None))
    _legend(figure)
    return figure


def _middles(windows: pd.DataFrame) -> Any:
    return (windows["first"] + windows["last"]) / 2


def _band(axes: Axes, x: Any, rows: pd.DataFrame, own: str, label: str) -> None:
    axes.fill_between(x, rows["kappa_low"], rows["kappa_high"], color=own, alpha=0.2, linewidth=0)
    axes.plot(x, rows["kappa"], color=own, label=label)


def _legend(figure: Figure) -> None:
    lines = (line for axes in figure.axes for line in axes.lines)
    named = {str(line.get_label()): line for line in lines}
    named = {label: line for label, line in named.items() if not label.startswith("_")}
    figure.legend(named.values(), named, loc="outside upper center", ncols=min(len(named), 5))
