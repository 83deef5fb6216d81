"""`cueline export`: sessions as a BIDS data set."""

from pathlib import Path
from typing import Annotated

import typer

from ...common.wording import count
from .shared import options
from .shared.terminal import note, print_columns


@options.with_groups
def export(
    sessions: Annotated[list[Path], options.paths("Session folders.")],
    bids: Annotated[Path, typer.Option(metavar="DIR", help="The data set to make or add to.")],
    recordings: options.Recordings = None,
    mains: Annotated[float | None, typer.Option(metavar="HZ", min=1, help="50 or 60.")] = None,
    *,
    reading: options.ReadingOptions,
    allow_gaps: options.AllowGaps = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Export sessions as BIDS: recordings, events, behaviour and the protocol."""
    from ...analysis.bids import export_bids

    report = export_bids(
        sessions,
        bids,
        recordings or (),
        mains_hz=mains,
        overwrite=overwrite,
        allow_gaps=allow_gaps,
        **reading.keywords,
    )
    note(*report.notes)
    print(f"Exported {count(len(report.runs), 'run')} to {bids}:")
    print_columns([(name, ", ".join(kinds)) for name, kinds in report.runs], "  ")
