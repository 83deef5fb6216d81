"""The participants' maps of the head, averaged channel by channel."""

from collections.abc import Sequence
from functools import partial
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..decoding.class_maps import NAME
from ..eeg.scalp import draw_scalp
from ..findings import Part, plot_and_table
from ..report.style import DIVERGING, FAINT, SEQUENTIAL, WIDE_IN, new_figure, shortened
from .saved_reports import Report

_MAX_MAPS, _MAX_ACROSS = 12, 4
_PLACE = ["x", "y", "z"]


def mean_maps(group: Sequence[Report]) -> list[Part]:
    """Of the channels that half of the participants or more have."""

    def read(saved: Report) -> Any:
        return saved.table(NAME, ["map", "channel", "unit"], ["value", *_PLACE])

    if not (each := [rows for saved in group if (rows := saved.read(read)) is not None]):
        return []
    every: Any = pd.concat(each)
    by_channel = every[every["unit"] == every["unit"].mode()[0]].groupby(
        ["map", "channel", "unit"], sort=False
    )
    rows = by_channel["value"].agg(n_participants="count", mean="mean", sd="std")
    rows = rows.join(by_channel[_PLACE].mean()).reset_index()
    rows = rows[2 * rows["n_participants"] >= rows["n_participants"].max()]
    caption = (
        "The mean over participants at each channel, in the headline window. The head is seen from "
        "above with its nose up, and an fNIRS probe is flattened. These maps are no test."
    )
    return plot_and_table("mean_maps", caption, partial(_draw, rows), rows)


def _draw(rows: Any) -> Figure:
    maps = [*rows.groupby("map", sort=False)][:_MAX_MAPS]
    n_across = min(len(maps), _MAX_ACROSS)
    n_down, is_probe = (
        ceil(len(maps) / n_across),
        rows["z"].isna().all() and rows["x"].notna().all(),
    )
    figure = new_figure(0.2 + 1.9 * n_down, min(WIDE_IN, 1.3 + (1.7 + 2 * is_probe) * n_across))
    grid = figure.subplots(n_down, n_across, squeeze=False).ravel()
    reach, is_signed = rows["mean"].abs().max() or 1.0, (rows["mean"] < 0).any()
    limits, colours = (-reach * is_signed, reach), DIVERGING if is_signed else SEQUENTIAL
    image = None
    for axes, (title, own) in zip(grid, maps, strict=False):
        values, places = own["mean"].to_numpy(), own[_PLACE].to_numpy()
        if is_probe:
            scale: Any = {"cmap": colours, "vmin": limits[0], "vmax": limits[1], "ec": FAINT}
            image = axes.scatter(own["x"], own["y"], 50, values, linewidths=0.3, **scale)
            axes.set(aspect="equal", xlabel="x (mm)", ylabel="y (mm)", xmargin=0.1, ymargin=0.2)
        else:
            directions = places / np.linalg.norm(places, axis=1, keepdims=True)
            image = draw_scalp(axes, values, directions, [*own["channel"]], limits, colours)
        axes.set_title(shortened(title, 30))
    for axes in grid[len(maps) :]:
        axes.remove()
    assert image
    figure.colorbar(image, ax=figure.axes, shrink=0.7, label=rows["unit"].iloc[0])
    return figure
