"""The look of every figure: a journal's column widths and type, and colour-blind-safe colours."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import matplotlib
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure

WIDE_IN, NARROW_IN = 7.0, 3.5
# Okabe and Ito's colours.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7F6A00", "#555555")
INK, FAINT, SHADE = "#1d2329", "#6b747c", "#e9ebec"
DIVERGING, SEQUENTIAL = "RdBu_r", "Blues"
# The line of chance, a limit or a threshold.
DASHED: Any = {"color": INK, "linestyle": "--", "linewidth": 0.8}

_STYLE: Any = {
    "font.size": 8.5,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans"],
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.linewidth": 1.4,
    # A class may be called "$1", and a journal's editor wants text that is still text.
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "cueline",
}


def report_style() -> AbstractContextManager[Any]:
    return matplotlib.rc_context(_STYLE)


def new_figure(height_in: float, width_in: float = WIDE_IN) -> Figure:
    return Figure(figsize=(width_in, height_in), layout="constrained")


def colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def shortened(label: str, limit: int = 48) -> str:
    """The label cut to `limit` characters, to leave the plot room. The table has it in full."""
    label = " ".join(label.split())
    return label if len(label) <= limit else label[: limit - 1] + "…"


def mark_events(axes: Axes, landmarks: Sequence[tuple[str, float]], named: bool = True) -> None:
    """Lines at the events of a trial that fall inside the axes, with their names above."""
    low_s, high_s = axes.get_xlim()
    inside = [(name, at_s) for name, at_s in landmarks if low_s <= at_s <= high_s]
    for _, at_s in inside:
        axes.axvline(at_s, color=FAINT, linewidth=0.7, zorder=1)
    if named and inside:
        names: dict[float, list[str]] = {}
        for name, at_s in inside:
            near_s = [s for s in names if abs(s - at_s) < 0.12 * (high_s - low_s)]
            names.setdefault(near_s[0] if near_s else at_s, []).append(name.replace("_", " "))
        above = axes.secondary_xaxis("top")
        above.set_ticks(list(names), [",\n".join(group) for group in names.values()], color=FAINT)
        above.tick_params(length=0, labelsize=8)
        above.spines["top"].set_visible(False)
