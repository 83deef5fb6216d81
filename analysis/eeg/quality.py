"""The report's picture of how noisy each channel and trial was."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..findings import Part, Plot, Table
from ..report.style import DASHED, colour, new_figure
from .screening import Screening

_MAX_NAMED = 72
_IMPLAUSIBLE_UV = 0.05


def quality_parts(screening: Screening) -> list[Part]:
    rows = [
        {"channel": channel, "sd_uv": sd_uv, "dropped": screening.dropped.get(channel)}
        for channel, sd_uv in screening.channel_sd_uv.items()
    ]
    caption = "Standard deviation after filtering, of each channel and of each trial."
    usual_uv = float(np.median([*screening.channel_sd_uv.values()] or [np.inf]))
    too_small = (
        f"The usual channel has an SD of {usual_uv:.2g} µV, far below that of EEG, so the limit of "
        f"{screening.channel_limit_uv:g} µV could not find a noisy one. Check the file's unit."
    )
    return [
        *[too_small] * (usual_uv < _IMPLAUSIBLE_UV),
        Plot("quality", caption, partial(_draw, screening)),
        Table("quality", "Each channel's standard deviation.", pd.DataFrame(rows), shown=False),
    ]


def _draw(screening: Screening) -> Figure:
    figure = new_figure(3.8)
    top, bottom = figure.subplots(2)
    names, sd_uv = [*screening.channel_sd_uv], np.array([*screening.channel_sd_uv.values()])
    panels = (
        (top, sd_uv, np.isin(names, [*screening.dropped]), screening.channel_limit_uv),
        (bottom, screening.trial_sd_uv, ~screening.kept, screening.trial_limit_uv),
    )
    for axes, values, is_out, limit_uv in panels:
        places = np.arange(1, len(values) + 1)
        # A wild value is drawn at the top edge, or it would flatten all the others.
        ceiling_uv = min(1.1 * np.nanmax([*values, limit_uv]), 3 * limit_uv)
        values = np.minimum(values, ceiling_uv)
        axes.plot(places[~is_out], values[~is_out], "o", ms=2.5, c=colour(0), label="kept")
        axes.plot(places[is_out], values[is_out], "x", c=colour(1), label="left out")
        axes.axhline(limit_uv, label="limit", **DASHED)
        axes.set(ylim=(0, 1.05 * ceiling_uv), xlim=(0, len(values) + 1), ylabel="SD (µV)")
    every = -(-len(names) // _MAX_NAMED)
    top.set_xticks(range(1, len(names) + 1, every), names[::every], rotation=90, fontsize=6)
    bottom.set_xlabel("Trial, in order of time")
    figure.legend(*top.get_legend_handles_labels(), loc="outside right upper")
    return figure
