"""`cueline render`: a run's sound and events as files."""

from pathlib import Path
from typing import Annotated

import typer

from .shared import options
from .shared.terminal import note


@options.with_groups
def render(
    protocol: options.ProtocolName,
    participant: options.Participant,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")],
    rig: options.RigFile = None,
    *,
    planning: options.PlanOptions,
    sounds: Annotated[
        bool, typer.Option("--sounds", help="Also write each distinct sound, and a playlist.")
    ] = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Write a run's sound (left, right, trigger) and events, faster than real time."""
    from ...experiment.offline import rendering
    from ...protocols.review.summary import clock_time

    checked = planning.checked_run(protocol, participant, rig)
    note(*checked.warnings)
    duration_s = rendering.render(checked, out, overwrite, sounds)
    print(f"Wrote {out / 'audio.wav'} ({clock_time(duration_s)}) and {out / 'events.tsv'}.")
    if sounds:
        print(f"The single sounds are in {out / 'sounds'}; see sounds.tsv and playlist.tsv.")
    print("Channel 3 holds loud trigger pulses: do not listen to it in a player that mixes down.")
