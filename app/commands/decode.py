"""`cueline decode`: an analysis of recordings that have no session."""

from pathlib import Path
from typing import Annotated

import typer

from ...common.errors import CuelineError
from .shared import options
from .shared.reports import save_and_print


@options.with_groups
def decode(
    method: Annotated[str, typer.Argument(help="Such as fbcsp or fnirs.")],
    recordings: Annotated[list[Path], options.paths("Their trials are pooled.")],
    out: options.Out,
    classes: Annotated[
        str | None,
        typer.Option(metavar="NAME=MARKER,...", help="Codes or texts: left=1,right=2 or left=1+3."),
    ] = None,
    window: Annotated[
        str | None, typer.Option(metavar="FROM,TO", help="In seconds from the marker.")
    ] = None,
    changes: options.Changes = None,
    jobs: options.Jobs = None,
    overwrite: options.Overwrite = False,
    opens: options.Open = False,
    *,
    reading: options.ReadingOptions,
) -> None:
    """Decode any recordings with markers, from any lab, and write a report."""
    from ...analysis.report.saving import require_room

    require_room(out, overwrite)
    markers, settings = _classes(classes), options.assignments(changes, "band=7,30")
    from ...analysis.pipeline import decode as run

    results = run(
        method,
        recordings,
        markers,
        window,
        settings=settings,
        jobs=jobs,
        progress=True,
        **reading.keywords,
    )
    save_and_print(results, out, overwrite, opens)


def _classes(text: str | None) -> dict[str, list[str]]:
    """A name may come twice, and a marker alone is its own name."""
    classes: dict[str, list[str]] = {}
    for entry in filter(str.strip, (text or "").split(",")):
        name, equals, marker = (part.strip() for part in entry.partition("="))
        if equals and not (name and marker):
            raise CuelineError(f'--classes: "{entry}" is not whole; write such as left=1,right=2')
        classes.setdefault(name, []).append(marker or name)
    return classes
