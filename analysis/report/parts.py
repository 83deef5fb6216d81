"""The tables and figures of a report's sections, by name."""

from collections.abc import Mapping, Sequence

import pandas as pd
from matplotlib.figure import Figure

from ...common.errors import CuelineError, suggest
from ..findings import Plot, Section, Table
from .style import report_style


def tables_of(sections: Sequence[Section]) -> dict[str, pd.DataFrame]:
    return {part.name: part.rows for s in sections for part in s.parts if isinstance(part, Table)}


def figure_of(sections: Sequence[Section], name: str) -> Figure:
    plots = {part.name: part for s in sections for part in s.parts if isinstance(part, Plot)}
    if name not in plots:
        raise CuelineError(f'there is no figure "{name}"; {suggest(name, plots)}')
    with report_style():
        return plots[name].draw()


def versions_table(versions: Mapping[str, str]) -> Table:
    rows = pd.DataFrame({"software": [*versions], "version": [*versions.values()]})
    return Table("versions", "Versions.", rows)
