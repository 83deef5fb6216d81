"""Where on the scalp the decoded signal is."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..arrays import Floats, Labels
from ..eeg.scalp import can_map, draw_scalp
from ..findings import Part, Plot, Table
from ..report.style import NARROW_IN, WIDE_IN, new_figure
from . import csp
from .validation import Bank

_MAX_ACROSS = 8


def band_patterns(band: Bank, labels: Labels) -> Floats:
    """The scalp patterns of a one-band bank, fitted on all trials, each scaled to peak at +1."""
    (covariances,), (eyes,), recipe = band.covariances, band.eyes, band.recipe
    train = np.ones((1, len(labels)), bool)
    cleaning = eyes.cleaning(train, recipe.regresses_eog)
    means, _ = csp.class_covariances(covariances, labels, train, recipe.loading, cleaning)
    patterns = csp.scalp_patterns(csp.csp_filters(means, recipe.n_filters)[0], means[0].mean(0))
    return patterns / np.take_along_axis(patterns, np.abs(patterns).argmax(1)[:, np.newaxis], 1)


def pattern_parts(
    patterns: Mapping[str, Floats],
    names: Mapping[str, Sequence[str]],
    directions: Mapping[str, Floats],
    classes: Sequence[str],
) -> list[Part]:
    """The plot and the table of the scalp patterns. Each mapping is by band."""
    rows = [
        {"band": band, "filter": number, "channel": name, "weight": weight}
        for band, own in patterns.items()
        for number, pattern in enumerate(own, 1)
        for name, weight in zip(names[band], pattern, strict=True)
    ]
    titles = [f"stronger in\n{name}" for name in classes]
    titles = titles if len(classes) == 2 else [f"filter {n}" for n in (1, 2, 3)]
    is_map = all(map(can_map, directions.values()))
    view = "seen from above, nose up" if is_map else "by channel, as their positions allow no map"
    caption = (
        f"The leading patterns of each band in the headline window, {view}. They are fitted on all "
        "trials, for this picture only, and mean little in a band that decodes at chance."
    )
    return [
        Plot("patterns", caption, partial(_draw, patterns, names, directions, titles)),
        Table("patterns", "The pattern of every filter.", pd.DataFrame(rows), shown=False),
    ]


def _draw(
    patterns: Mapping[str, Floats],
    names: Mapping[str, Sequence[str]],
    directions: Mapping[str, Floats],
    titles: Sequence[str],
) -> Figure:
    bands = list(patterns)[:_MAX_ACROSS]
    titles = titles[: min(len(patterns[band]) for band in bands)]
    figure = new_figure(0.3 + 1.5 * len(titles), min(WIDE_IN, 1.7 + 1.5 * len(bands)))
    grid, image = figure.subplots(len(titles), len(bands), squeeze=False), None
    for (row, column), axes in np.ndenumerate(grid):
        band = bands[column]
        image = draw_scalp(axes, patterns[band][row], directions[band], names[band], (-1, 1))
        axes.set(title=band if row == 0 else "", ylabel=titles[row] if column == 0 else "")
    assert image
    figure.colorbar(image, ax=grid, shrink=0.6, ticks=(-1, 0, 1), label="Weight (largest = 1)")
    return figure


def loss_map(losses: Floats, directions: Floats, names: Sequence[str]) -> Figure:
    figure = new_figure(2.6, NARROW_IN)
    axes, reach = figure.subplots(), max(100 * float(np.abs(losses).max()), 5.0)
    image = draw_scalp(axes, 100 * losses, directions, names, (-reach, reach))
    figure.colorbar(image, ax=axes, shrink=0.8, label="Accuracy lost (points)")
    return figure
