"""`cueline run`: presenting a protocol."""

from pathlib import Path
from typing import Annotated

import typer

from ...common.errors import CuelineError
from .shared import options
from .shared.runs import report_run, steered, terminal_conduct


@options.with_groups
def run(
    protocol: options.ProtocolName,
    participant: options.Participant,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The study's data folder.")],
    rig: options.RigFile = None,
    *,
    planning: options.PlanOptions,
    simulate: options.Simulate = False,
    dry: Annotated[
        bool, typer.Option("--dry", help="Simulate in virtual time, with no devices.")
    ] = False,
    accuracy: options.Accuracy = None,
    uncalibrated: Annotated[
        bool, typer.Option("--uncalibrated", help="Play sound on a rig with no calibration.")
    ] = False,
    confirm_loud: options.ConfirmLoud = False,
    remote: options.Remote = None,
) -> None:
    """Present a protocol, and keep everything in a new session folder.

    F9 pauses after the current trial. Escape stops at once, and keeps the data.
    """
    from ...experiment.rig.loading import load_rig
    from ...experiment.run.launch import run_session
    from ...protocols import load_protocol

    if accuracy is not None and not (simulate or dry):
        raise CuelineError("--accuracy is that of a simulated participant; add --dry or --simulate")
    with steered(terminal_conduct(simulate, dry, confirm_loud, accuracy), remote) as conduct:
        request = planning.request(participant)
        loaded = load_protocol(protocol)
        done = run_session(loaded, request, load_rig(rig), out, conduct, uncalibrated=uncalibrated)
    report_run(done)
