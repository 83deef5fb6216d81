"""The figures of `dct`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..arrays import Floats, Labels
from ..decoding.figures import ACCURACY
from ..eeg.scalp import draw_scalp
from ..report.style import DASHED, SEQUENTIAL, colour, new_figure

_MAX_CLASSES = 6


def subsets(rows: pd.DataFrame) -> Figure:
    names = list(dict.fromkeys(rows["features"]))
    figure = new_figure(0.8 + 0.3 * len(names))
    axes = figure.subplots()
    for number, (name, own) in enumerate(rows.groupby("classifier", sort=False)):
        places = np.arange(len(own)) + 0.3 * (number - 0.5)
        axes.hlines(places, 100 * own["ci_low"], 100 * own["ci_high"], color=colour(number), lw=1)
        axes.plot(100 * own["accuracy"], places, "o", ms=4, c=colour(number), label=name)
    axes.axvline(100 * rows["chance"].iloc[0], **DASHED)
    axes.set_yticks(range(len(names)), names)
    axes.set(xlim=(0, 101), ylim=(len(names) - 0.5, -0.5), xlabel=ACCURACY)
    figure.legend(loc="outside right upper")
    return figure


def weights(
    values: Floats,
    frequencies_hz: Floats,
    directions: Floats,
    names: Sequence[str],
    classes: Sequence[str],
) -> Figure:
    """`values` is (classes, channels, bins)."""
    classes = classes[:_MAX_CLASSES]
    figure = new_figure(3.7, min(7.0, 1.6 + 1.9 * len(classes)))
    halves: Any = figure.subfigures(2, height_ratios=(1, 1.1))
    above, below = halves
    by_channel, by_bin = (np.sqrt((values**2).mean(axis=axis)) for axis in (2, 1))
    maps, limits = above.subplots(1, len(classes)), (0.0, float(by_channel.max()))
    images = [
        draw_scalp(axes, own, directions, names, limits, SEQUENTIAL)
        for axes, own in zip(maps, by_channel, strict=False)
    ]
    above.colorbar(images[0], ax=maps, shrink=0.8, label="RMS weight")
    spectrum = below.subplots()
    for axes, name, own in zip(maps, classes, by_bin, strict=False):
        axes.set_title(name)
        spectrum.plot(frequencies_hz, own, label=name)
    spectrum.set(xlabel="Frequency of the bin (Hz)", ylabel="RMS weight", ylim=(0, None))
    below.legend(loc="outside right upper")
    return figure


def probabilities(values: Floats, labels: Labels, classes: Sequence[str]) -> Figure:
    shown = classes[:_MAX_CLASSES]
    figure = new_figure(2.2)
    row = figure.subplots(1, len(shown), sharey=True)
    for true, (axes, name) in enumerate(zip(row, shown, strict=True)):
        for given, other in enumerate(shown):
            counts, edges = np.histogram(values[labels == true, given], np.linspace(0, 1, 26))
            axes.stairs(counts, edges, color=colour(given), label=other)
        axes.set(title=f"{name} pieces", xlabel="Probability", xlim=(0, 1), xticks=(0, 0.5, 1))
    row[0].set_ylabel("Pieces")
    figure.legend(*row[0].get_legend_handles_labels(), loc="outside right upper", title="Of being")
    return figure
