"""`cueline resume`: going on with a run that was stopped."""

from pathlib import Path
from typing import Annotated

import typer

from .shared import options
from .shared.runs import print_outcome, report_run, steered, terminal_conduct


def resume(
    session: Annotated[Path, typer.Argument(help="The session folder.")],
    simulate: options.Simulate = False,
    accuracy: options.Accuracy = None,
    rig: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Another rig, if a device has changed.")
    ] = None,
    close: Annotated[
        bool, typer.Option("--close", help="Present nothing; only bring the tables up to date.")
    ] = False,
    confirm_loud: options.ConfirmLoud = False,
    remote: options.Remote = None,
) -> None:
    """Go on with a stopped or killed run, from its first unfinished trial."""
    from ...experiment.rig.loading import load_rig
    from ...experiment.run.launch import close_session, resume_session

    if close:
        print_outcome(close_session(session))
        return
    with steered(terminal_conduct(simulate, False, confirm_loud, accuracy), remote) as conduct:
        done = resume_session(session, conduct, load_rig(rig) if rig else None)
    report_run(done)
