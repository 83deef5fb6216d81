"""`cueline align`: matching a recording's markers to its session."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...common.errors import CuelineError
from .shared import options
from .shared.terminal import note, print_columns

if TYPE_CHECKING:
    from ...analysis.alignment import Alignment


@options.with_groups
def align(
    session: Annotated[Path, typer.Argument(help="The session folder.")],
    recordings: Annotated[
        list[Path] | None, options.paths("By default those in the session folder.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the aligned events and a plot here.")
    ] = None,
    attach: Annotated[
        bool, typer.Option("--attach", help="If they match, note them as the session's own.")
    ] = False,
    *,
    reading: options.ReadingOptions,
    allow_gaps: options.AllowGaps = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Match a recording's markers to the journal, and report matches, drift and jitter."""
    from ...analysis.alignment import align as match
    from ...analysis.alignment.saving import FILES, save_alignment

    if out and not overwrite and (there := [out / name for name in FILES if (out / name).exists()]):
        raise CuelineError(f"{there[0]} exists already; choose another --out, or add --overwrite")
    alignment = match(session, *(recordings or ()), allow_gaps=allow_gaps, **reading.keywords)
    _print_alignment(alignment)
    if attach:
        from ...sessions.attachments import attach_recordings

        attach_recordings(alignment.session.folder, [file.path for file in alignment.recordings])
        print("Attached. The files stay where they are.")
    if out:
        save_alignment(alignment, out)
        print(f"Wrote {', '.join(FILES)} in {out}.")


def _print_alignment(alignment: "Alignment") -> None:
    note(*alignment.notes)
    for fit in alignment.fits:
        file = alignment.recordings[fit.file]
        name, sample_ms = (
            file.path.name + " (simulated)" * file.simulated,
            1000 / file.raw.info["sfreq"],
        )
        print(f"{name}: sitting {fit.sitting}, from {fit.start_s:.0f} s to {fit.stop_s:.0f} s")
        counts = f"{fit.n_matched} matched, {fit.n_missing} missing, {fit.n_spurious} spurious"
        sizes = f"median {fit.median_residual_ms:.2f} ms, largest {fit.largest_residual_ms:.2f} ms"
        rows = [
            ("markers", f"{counts} (from {file.markers.source})"),
            ("clock", f"offset {fit.offset_s:.4f} s, drift {fit.drift_ppm:+.1f} ppm"),
            ("residuals", f"SD {fit.jitter_ms:.2f} ms, {sizes}; a sample is {sample_ms:.2f} ms"),
        ]
        print_columns(rows, "  ")
    times_s = alignment.events["time"]
    print(f"{times_s.count()} of {len(times_s)} events are in the recording.")
