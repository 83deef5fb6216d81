"""What a method hands to the report: figures in words, tables, and plots yet to be drawn."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Table:
    """A tidy table, saved as `<name>.tsv`. The page only links to one that is not `shown`.

    `shares` names the columns that the page shows as percentages, if not the usual ones. `links`
    gives an address, relative to the page, for texts in the first column.
    """

    name: str
    caption: str
    rows: pd.DataFrame
    shown: bool = True
    shares: Sequence[str] | None = None
    links: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Plot:
    """A figure, saved as `<name>.svg`. `draw` is called only then, in the report's style."""

    name: str
    caption: str
    draw: Callable[[], "Figure"]


Part = str | Table | Plot
"""Text is a paragraph, and is never read as markup."""


def plot_and_table(
    name: str, caption: str, draw: Callable[[], "Figure"], rows: pd.DataFrame
) -> list[Part]:
    """A figure, and a link to the numbers behind it."""
    return [Plot(name, caption, draw), Table(name, caption, rows, shown=False)]


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[Part]


@dataclass(frozen=True)
class Findings:
    """A method's result. `values` goes into results.json's top level; `statement` opens the report.

    `warnings` bear on how far to trust the result. `quality` describes the data and each repair.
    What was rejected is told with its reason: channels by name, trials by row of `Trials.table`.
    """

    statement: str
    values: Mapping[str, Any]
    sections: Sequence[Section]
    warnings: Sequence[str] = ()
    quality: Sequence[Part] = ()
    rejected_channels: Mapping[str, str] = field(default_factory=dict)
    rejected_trials: Mapping[int, str] = field(default_factory=dict)
    citations: Sequence[str] = ()
