"""`cueline analyze`: the analysis that a session's protocol asks for, or that of a whole study."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...common.errors import CuelineError
from ...common.text import printable
from ...common.wording import count
from .shared import options
from .shared.reports import open_report, print_statement, save_and_print
from .shared.terminal import note, print_wrapped

if TYPE_CHECKING:
    from ...analysis.results import Results
    from ...analysis.study.pipeline import StudyResults

SaveModel = Annotated[
    Path | None,
    typer.Option("--save-model", metavar="FILE", help="Save the decoder, for cueline live."),
]
OfProtocol = Annotated[
    str | None,
    typer.Option("--protocol", metavar="NAME", help="In a study, only this protocol's runs."),
]
OfVisits = Annotated[
    list[str] | None,
    typer.Option("--session", metavar="S", help="In a study, only this visit. May be repeated."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Analyse a study on this Dask cluster.")
]
CacheFolder = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Where a study's results are kept for the next time."),
]


@options.with_groups
def analyze(
    sessions: Annotated[
        list[Path],
        options.paths("A session folder, several runs, or the data folder of a study."),
    ],
    out: options.Out,
    recordings: options.Recordings = None,
    changes: options.Changes = None,
    jobs: options.Jobs = None,
    opens: options.Open = False,
    overwrite: options.Overwrite = False,
    allow_gaps: options.AllowGaps = False,
    *,
    reading: options.ReadingOptions,
    model: SaveModel = None,
    protocol: OfProtocol = None,
    visits: OfVisits = None,
    scheduler: Scheduler = None,
    cache: CacheFolder = None,
) -> None:
    """Analyse a session as its protocol asks, or a whole study, and write a report."""
    from ...analysis.report.saving import require_room
    from ...sessions.listing import is_study

    settings = options.assignments(changes, "window=2,3")
    common: dict[str, Any] = {
        "settings": settings,
        "jobs": jobs,
        "progress": True,
        **reading.keywords,
    }
    common["allow_gaps"] = allow_gaps
    of_study = {"protocol": protocol, "sessions": visits, "scheduler": scheduler, "cache": cache}
    of_study = {name: value for name, value in of_study.items() if value is not None}
    if of_study or is_study(sessions):
        _refuse_for_a_study(recordings, model)
        from ...analysis import analyze_study

        study = analyze_study(sessions, out, overwrite=overwrite, **common | of_study)
        _print_study(study)
        if opens:
            open_report(study.report)
        return
    require_room(out, overwrite)
    if model:
        _require_room_for_model(model, out, overwrite)
    from ...analysis.pipeline import analyze as run

    results = run(sessions, recordings or (), **common)
    if model:
        _save_model(results, model, out, overwrite, jobs)
    save_and_print(results, out, overwrite, opens)


def _refuse_for_a_study(recordings: list[Path] | None, model: Path | None) -> None:
    if model:
        raise CuelineError(
            "--save-model: a model is one participant's, and this is a study; name only that "
            "participant's session folders, and leave out the options of a study"
        )
    if recordings:
        raise CuelineError(
            "--recording: this is a study, where each run has its own; put each into its session "
            "folder, or name one session folder"
        )


def _require_room_for_model(model: Path, out: Path, overwrite: bool) -> None:
    from ...analysis.report.saving import REPORT, RESULTS

    if model.is_dir() or model.resolve() in [(out / n).resolve() for n in ("", REPORT, RESULTS)]:
        raise CuelineError(f"{model} is a folder, or the report; give --save-model another name")
    if taken := next((path for path in model.parents if path.is_file()), None):
        raise CuelineError(f"{taken} is a file, and no folder; give --save-model another name")
    if model.exists() and not overwrite:
        raise CuelineError(
            f"{model} exists already; give --save-model another name, or add --overwrite"
        )


def _save_model(
    results: "Results", model: Path, out: Path, overwrite: bool, jobs: int | None
) -> None:
    try:
        saved = results.save_model(model, overwrite, jobs=jobs, progress=True)
    except (CuelineError, OSError):
        # The analysis may have taken an hour, and its report is good without the model.
        save_and_print(results, out, overwrite, False)
        raise
    print_wrapped(saved.statement)
    print(f"Model: {model}", flush=True)


def _print_study(study: "StudyResults") -> None:
    from ...analysis.dct.across_participants import across_statement
    from ...analysis.study.pipeline import ACROSS
    from ...analysis.study.roster import FAILED, LEFT_OUT

    group, runs = study.group, study.runs.to_dict("records")
    note(*study.notes)
    for run in (run for run in runs if run["why"] and run["status"] != FAILED):
        fate = "is left out" if run["status"] == LEFT_OUT else "is used"
        note(f"{run['participant']}, {run['run']} {fate}: {run['why']}")
    n_new, n_all = len(study.computed), len(study.reports)
    print(f"{count(n_all, 'participant')}: {n_new} computed, {n_all - n_new} from the cache.")
    print_statement(group)
    if "accuracy" in (across := group.values.get(ACROSS, {})):
        print_wrapped(across_statement(across))
    for warning in group.warnings:
        print_wrapped(f"Warning: {warning}", "  ")
    for run in (run for run in runs if run["status"] == FAILED):
        print(printable(f"Failed: {run['participant']}, {run['run']}: {run['why']}"))
    print(f"Report: {study.report}", flush=True)
