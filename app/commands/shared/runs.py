"""What the commands that present a protocol say on the terminal, during a run and after it."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from ....common.errors import CuelineError
from ....common.shell import quoted
from ....common.wording import count
from .terminal import can_ask, note

if TYPE_CHECKING:
    from ....experiment.run.sitting import Conduct
    from ....protocols.planning.plan import Plan
    from ....protocols.planning.timeline import Take
    from ....sessions.folder import Session


STOPPED_EARLY = 1


@contextmanager
def steered(conduct: "Conduct", mailbox: Path | None) -> Iterator["Conduct"]:
    from ....experiment.operator.remote.remote_control import remotely_controlled
    from ....experiment.state.stage import Aborted

    if mailbox is None:
        yield conduct
        return
    try:
        with remotely_controlled(mailbox, conduct) as remote:
            yield remote
    except Aborted:
        print("The run was stopped before it began.")
        raise typer.Exit(STOPPED_EARLY) from None


def terminal_conduct(
    simulate: bool = False,
    dry: bool = False,
    confirm_loud: bool = False,
    accuracy: float | None = None,
) -> "Conduct":
    from ....experiment.run.sitting import Conduct
    from ....protocols.steps.answers import results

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
        if confirm_loud or not can_ask():
            return confirm_loud
        return typer.confirm(f"Hearing safety: {hazard}. Run it?", default=False, err=True)

    conduct = Conduct(
        simulate, dry, tell=note, confirm=confirm, on_start=on_start, on_trial=on_trial
    )
    return conduct if accuracy is None else replace(conduct, accuracy=accuracy)


def print_outcome(session: "Session") -> None:
    from ....sessions.timing import summarise_timing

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


def report_run(session: "Session") -> None:
    print_outcome(session)
    if session.record.status != "complete":
        print(f"To go on: cueline resume {quoted(session.folder)}")
        raise typer.Exit(STOPPED_EARLY)
