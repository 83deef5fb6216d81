"""Commands that present a protocol."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..common.errors import CuelineError
from ..common.shell import quoted
from . import options
from .analysing import deliver
from .options import plan_request
from .simulating import print_simulated
from .terminal import count, note

if TYPE_CHECKING:
    from ..experiment.run.sitting import Conduct
    from ..protocols.planning.plan import Plan
    from ..protocols.planning.timeline import Take
    from ..sessions.folder import Session

STOPPED_EARLY = 1
_EFFECT = 0.5

ConfirmLoud = Annotated[
    bool, typer.Option("--confirm-loud", help="Confirm a loud run, or a high noise dose, unasked.")
]
Accuracy = Annotated[
    float | None,
    typer.Option(
        metavar="0..1", help="How often the simulated participant is right. Default 0.88."
    ),
]
Remote = Annotated[Path | None, typer.Option(hidden=True, help="The console's mailbox folder.")]


def run(
    protocol: options.ProtocolName,
    participant: options.Participant,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The study's data folder.")],
    rig: options.RigFile = None,
    session: options.SessionLabel = "1",
    seed: options.Seed = None,
    overrides: options.Overrides = None,
    block: options.Block = None,
    trials: options.Trials = None,
    simulate: options.Simulate = False,
    dry: Annotated[
        bool, typer.Option("--dry", help="Simulate in virtual time, with no devices.")
    ] = False,
    accuracy: Accuracy = None,
    uncalibrated: Annotated[
        bool, typer.Option("--uncalibrated", help="Play sound on a rig with no calibration.")
    ] = False,
    confirm_loud: ConfirmLoud = False,
    remote: Remote = None,
) -> None:
    """Present a protocol, and keep everything in a new session folder.

    F9 pauses after the current trial. Escape stops at once, and keeps the data.
    """
    from ..experiment.rig.loading import load_rig
    from ..experiment.run.launch import run_session
    from ..protocols import load_protocol

    if accuracy is not None and not (simulate or dry):
        raise CuelineError("--accuracy is that of a simulated participant; add --dry or --simulate")
    with _steered(_conduct(simulate, dry, confirm_loud, accuracy), remote) as conduct:
        request = plan_request(participant, session, seed, overrides, block, trials)
        loaded = load_protocol(protocol)
        done = run_session(loaded, request, load_rig(rig), out, conduct, uncalibrated=uncalibrated)
    _report(done)


def resume(
    session: Annotated[Path, typer.Argument(help="The session folder.")],
    simulate: options.Simulate = False,
    accuracy: Accuracy = None,
    rig: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Another rig, if a device has changed.")
    ] = None,
    close: Annotated[
        bool, typer.Option("--close", help="Present nothing; only bring the tables up to date.")
    ] = False,
    confirm_loud: ConfirmLoud = False,
    remote: Remote = None,
) -> None:
    """Go on with a stopped or killed run, from its first unfinished trial."""
    from ..experiment.rig.loading import load_rig
    from ..experiment.run.launch import close_session, resume_session

    if close:
        _print_outcome(close_session(session))
        return
    with _steered(_conduct(simulate, False, confirm_loud, accuracy), remote) as conduct:
        done = resume_session(session, conduct, load_rig(rig) if rig else None)
    _report(done)


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The data folder.")] = Path(
        "cueline-demo"
    ),
    interactive: Annotated[
        bool, typer.Option("--interactive", help="Answer the questions yourself.")
    ] = False,
    decodes: Annotated[
        bool, typer.Option("--decode/--no-decode", help="Go on from the trials to a report.")
    ] = True,
    opens: Annotated[bool, typer.Option("--open/--no-open", help="Open the report.")] = True,
) -> None:
    """The whole chain with no lab hardware: trials, a session, its EEG, and a report."""
    from ..experiment.offline.demo import run_demo, run_whole_session

    print("1. Three trials of the audio-visual cue experiment.", flush=True)
    session, stand_ins = run_demo(out, _conduct(), interactive)
    print("What stood in for the lab:", *stand_ins, sep="\n  - ")
    _report(session)
    if not decodes:
        return
    print("\n2. A whole session in virtual time, with a simulated participant.", flush=True)
    session = run_whole_session(out, _conduct())
    _print_outcome(session)

    print("\n3. Its EEG, simulated.", flush=True)
    from ..analysis import analyze
    from ..analysis.simulation import simulate

    print_simulated(simulate(session, session.folder / "simulated.vhdr", effect=_EFFECT), _EFFECT)
    print("\n4. Aligning and decoding, as `cueline analyze` does.", flush=True)
    deliver(analyze(session, progress=True), session.folder / "report", False, opens)


@contextmanager
def _steered(conduct: "Conduct", mailbox: Path | None) -> Iterator["Conduct"]:
    from ..experiment.operator.remote.attendant import attended
    from ..experiment.state.stage import Aborted

    if mailbox is None:
        yield conduct
        return
    try:
        with attended(mailbox, conduct) as steered:
            yield steered
    except Aborted:
        print("The run was stopped before it began.")
        raise typer.Exit(STOPPED_EARLY) from None


def _conduct(
    simulate: bool = False,
    dry: bool = False,
    confirm_loud: bool = False,
    accuracy: float | None = None,
) -> "Conduct":
    from ..experiment.run.sitting import Conduct
    from ..protocols.steps.answers import results

    if accuracy is not None and not 0 <= accuracy <= 1:
        raise CuelineError(
            f"--accuracy {accuracy:g}: it is a share from 0 to 1; write 0.75 for 75 %"
        )
    n_trials = 0

    def on_start(folder: Path, plan: "Plan", n_finished: int) -> None:
        nonlocal n_trials
        n_trials = len(plan.trials)
        print(f"Session {folder}: {count(n_trials - n_finished, 'trial')} to go.", flush=True)

    def on_trial(take: "Take") -> None:
        # One line that is written over, and only on a terminal: a full pipe would block the run.
        if sys.stderr.isatty() and not dry:
            outcome = {True: "correct", False: "wrong", None: ""}[
                results(take.replies).get("correct")
            ]
            print(f"  trial {take.trial} of {n_trials} {outcome:8}", end="\r", file=sys.stderr)

    def confirm(hazard: str) -> bool:
        if confirm_loud or not sys.stdin.isatty():
            return confirm_loud
        return typer.confirm(f"Hearing safety: {hazard}. Run it?", default=False, err=True)

    conduct = Conduct(
        simulate, dry, tell=note, confirm=confirm, on_start=on_start, on_trial=on_trial
    )
    return conduct if accuracy is None else replace(conduct, accuracy=accuracy)


def _print_outcome(session: "Session") -> None:
    from ..sessions.timing import summarise_timing

    record = session.record
    practice = {block.block for block in record.blocks if block.practice}
    scored = [t["correct"] for t in session.trials if "correct" in t and t["block"] not in practice]
    facts = [count(len(session.trials), "trial") + " finished"]
    facts += [f"{sum(scored)} of {len(scored)} correct"] if scored else []
    facts += ["simulated"] if record.simulated else []
    print(f"The run is {record.status}: {', '.join(facts)}.")
    for result in session.thresholds:
        about = (
            f"{result['sound']}, {result['ear']}"
            if "sound" in result
            else f"block {result['block']}"
        )
        found = "not found" if result["level"] is None else f"{result['level']:g} {result['unit']}"
        print(f"  threshold for {about}: {found}")
    if not record.dry:
        print(*summarise_timing(session.events, session.trials).lines(), sep="\n  ")
    print(f"Session folder: {session.folder}")


def _report(session: "Session") -> None:
    _print_outcome(session)
    if session.record.status != "complete":
        print(f"To go on: cueline resume {quoted(session.folder)}")
        raise typer.Exit(STOPPED_EARLY)
