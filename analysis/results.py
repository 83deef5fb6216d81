"""A finished analysis, as Python sees it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from datetime import datetime
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from matplotlib.figure import Figure

from ..protocols.language.analyses import Analysis, Fbcsp, PhaseTag
from ..sessions import Session
from ..sessions.describe import versions
from .arrays import all_but
from .findings import Findings, Section
from .parallel import working
from .recording import Recording
from .report import behaviour, provenance
from .report.page import Heading, accuracy_cards, render_sections
from .report.parts import figure_of, tables_of
from .report.saving import FORMAT, save_report
from .report.signals import signal_parts
from .trials import Trials

if TYPE_CHECKING:
    from .live import Model

_PACKAGES = ("cueline", "mne", "scikit-learn", "numpy", "scipy", "pandas", "matplotlib")
_MNE = (
    "Gramfort et al. (2013). MEG and EEG data analysis with MNE-Python. Frontiers in "
    "Neuroscience 7, 267."
)


@dataclass(frozen=True, eq=False)
class Results:
    """A finished analysis. `values` is what results.json holds; `tables` are by file name."""

    settings: Analysis
    findings: Findings
    trials: Trials | None
    sessions: tuple[Session, ...] = ()

    @property
    def statement(self) -> str:
        return self.findings.statement

    @property
    def warnings(self) -> list[str]:
        return list(self.findings.warnings)

    @property
    def recordings(self) -> tuple[Recording, ...]:
        return self.trials.recordings if self.trials else ()

    @property
    def simulated(self) -> bool:
        """Whether what the result rests on is simulated: the recording, or else the answers."""
        return any(r.simulated for r in self.recordings or [s.record for s in self.sessions])

    @cached_property
    def values(self) -> dict[str, Any]:
        findings, alignments = self.findings, self.trials.alignments if self.trials else ()
        return {
            "format": FORMAT,
            "method": self.settings.method,
            **findings.values,
            "statement": self.statement,
            "simulated": self.simulated,
            "warnings": self.warnings,
            "behaviour": behaviour.overall(self.sessions),
            "rejected_channels": dict(findings.rejected_channels),
            "n_rejected_trials": len(findings.rejected_trials),
            "participant": self.sessions[0].record.participant if self.sessions else None,
            "sessions": [str(session.folder) for session in self.sessions],
            "recordings": [str(recording.path) for recording in self.recordings],
            "alignment": [asdict(fit) for alignment in alignments for fit in alignment.fits],
            "parameters": self.settings.model_dump(mode="json"),
            "versions": versions(_PACKAGES),
        }

    @cached_property
    def sections(self) -> list[Section]:
        """The report's sections, in order: the result first, and then what it rests on."""
        variables = [*self.settings.classes, *filter(None, [self.settings.split_by])]
        answers = Section("Behaviour", behaviour.parts(self.sessions, variables))
        sections = [*self.findings.sections, answers]
        if self.trials:
            kept = all_but(len(self.trials), self.findings.rejected_trials)
            recorded = signal_parts(self.trials, kept, self.settings)
            sections.append(Section("The signal as recorded", recorded))
            quality = [*provenance.recording_parts(self.trials), *self.findings.quality]
            title = "Data quality and alignment" if self.sessions else "Data quality"
            rejected = provenance.rejection_parts(self.trials, self.findings)
            sections += [Section(title, quality), Section("What was rejected", rejected)]
        made_by = provenance.parameter_parts(self.settings, self.values["versions"])
        sections.append(Section("Parameters and versions", made_by))
        return [section for section in sections if section.parts]

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return tables_of(self.sections)

    def figure(self, name: str) -> Figure:
        """One of the report's figures, by the name of its file, to change or to save."""
        return figure_of(self.sections, name)

    def save(self, out: str | Path, overwrite: bool = False) -> Path:
        """Writes results.json, the tables, the figures and the report, whose path is returned."""
        render = partial(_render_page, self)
        return save_report(Path(out), overwrite, self.sections, self.simulated, self.values, render)

    def save_model(
        self,
        path: str | Path,
        overwrite: bool = False,
        *,
        jobs: int | None = None,
        progress: bool = False,
    ) -> "Model":
        """Fits the decoder anew with causal filters, and saves it for `cueline live`.

        The model's `statement` gives its own accuracy, which is not the analysis's.
        """
        from .live.model import require_free

        require_free(Path(path), overwrite)
        with working(jobs, progress):
            model = fit_model(self)
        model.save(path, overwrite)
        return model


def fit_model(results: Results, n_permutations: int | None = None) -> "Model":
    """The live model of an analysis. By default it is tested with as many permutations."""
    from .live.model import Origin
    from .live.training import require_live_method, train

    settings, trials = results.settings, results.trials
    require_live_method(settings.method)
    assert trials is not None and isinstance(settings, Fbcsp | PhaseTag)
    origin = Origin(
        participant=results.values["participant"],
        recordings=tuple(recording.path.name for recording in trials.recordings),
        simulated=results.simulated,
        versions=results.values["versions"],
    )
    return train(
        trials, settings, results.findings, origin, n_permutations or settings.permutations
    )


def _render_page(results: Results, svgs: Mapping[str, str]) -> str:

    records = [session.record for session in results.sessions]
    if records:
        title = f"{records[0].protocol.name}, participant {records[0].participant}"
    else:
        more = len(results.recordings) - 1
        title = results.recordings[0].path.name + f" and {more} more" * (more > 0)
    papers = [str(record.protocol.resolved.get("citation") or "") for record in records]
    citations = [*results.findings.citations, *[_MNE] * bool(results.recordings)]
    citations += [f"The protocol: {paper}." for paper in papers if paper]
    kind = f"{results.settings.method} · {datetime.now().astimezone():%Y-%m-%d %H:%M}"
    cards = accuracy_cards(results.values)
    heading = Heading(kind, title, results.statement, results.simulated, cards, results.warnings)
    return render_sections(heading, results.sections, svgs, citations)
