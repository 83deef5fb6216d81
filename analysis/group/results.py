"""A group's results, as Python sees them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ...common.wording import count
from ..findings import Section
from ..report.page import UNTESTABLE_CARD, Heading, render_sections, split_card
from ..report.parts import figure_of, tables_of
from ..report.saving import save_report
from ..significance import UNTESTABLE
from .description import Measure

_CITATIONS = {
    "courses": "Maris and Oostenveld (2007). Nonparametric statistical testing of EEG- and "
    "MEG-data. Journal of Neuroscience Methods 164(1), 177-190.",
    "comparisons": "Greenhouse and Geisser (1959). On methods in the analysis of profile data. "
    "Psychometrika 24(2), 95-112.",
}


@dataclass(frozen=True, eq=False)
class GroupResults:
    """`values` is what results.json holds, and `tables` has each table by the name of its file."""

    values: dict[str, Any]
    sections: Sequence[Section]
    measure: Measure

    @property
    def statement(self) -> str:
        return self.values["statement"]

    @property
    def warnings(self) -> list[str]:
        return list(self.values["warnings"])

    @property
    def simulated(self) -> bool:
        """Whether any participant's data are."""
        return self.values["simulated"]

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return tables_of(self.sections)

    def figure(self, name: str) -> Figure:
        """One of the report's figures, by the name of its file, to change or to save."""
        return figure_of(self.sections, name)

    def save(self, out: str | Path, overwrite: bool = False) -> Path:
        """Writes results.json, the tables, the figures and the report, whose path is returned.

        The report links to each participant's, as `sub-ID/report.html` in `out`.
        """
        kind = f"{self.values['method']} · {datetime.now().astimezone():%Y-%m-%d %H:%M}"
        title = f"Group of {count(len(self.values['participants']), 'participant')}"
        cards = [*self._cards()]
        heading = Heading(kind, title, self.statement, self.simulated, cards, self.warnings)
        citations = [paper for key, paper in _CITATIONS.items() if self.values[key]]
        render = partial(render_sections, heading, self.sections, citations=citations)
        return save_report(Path(out), overwrite, self.sections, self.simulated, self.values, render)

    def _cards(self) -> Iterator[tuple[str, str, str]]:
        values, measure = self.values, self.measure
        interval = measure.interval(values)
        if values.get("verdict") == UNTESTABLE:
            yield UNTESTABLE_CARD
        elif splits := values.get("by_split"):
            for own in splits.values():
                yield split_card(own, measure.text(own["mean"]), own["p_bonferroni"])
        else:
            yield measure.title, measure.text(values["mean"]), interval and f"95 % CI {interval}"
            if values["test"]:
                against = f" against {measure.text(values['baseline'])}" * pd.notna(
                    values["chance"]
                )
                yield "p-value", f"{values['p_value']:.3g}", values["test"] + against
            if alone := values["significant_alone"]:
                share = f"{alone['n_significant']} of {alone['n_tested']}"
                yield "Significant on their own", share, f"binomial p = {alone['p_value']:.3g}"
        aside = f"{values['n_trials']} trials" + f", {len(values['failed'])} left out" * bool(
            values["failed"]
        )
        yield "Participants", str(values["n_participants"]), aside
