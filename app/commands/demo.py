"""`cueline demo`: from trials to a report, with no lab."""

from pathlib import Path
from typing import Annotated

import typer

from ...common.allocator import collect_garbage_seldom, reuse_freed_memory
from .shared.reports import save_and_print
from .shared.runs import print_outcome, report_run, terminal_conduct
from .simulate import print_simulated

_EFFECT = 0.5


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
    collect_garbage_seldom()
    from ...experiment.offline.demo import run_demo, run_whole_session

    print("1. Three trials of the audio-visual cue experiment.", flush=True)
    session, stand_ins = run_demo(out, terminal_conduct(), interactive)
    print("What stood in for the lab:", *stand_ins, sep="\n  - ")
    report_run(session)
    if not decodes:
        return
    reuse_freed_memory()
    print("\n2. A whole session in virtual time, with a simulated participant.", flush=True)
    session = run_whole_session(out, terminal_conduct())
    print_outcome(session)

    print("\n3. Its EEG, simulated.", flush=True)
    from ...analysis.parallel import starting_workers

    with starting_workers("fbcsp.method"):
        from ...analysis import analyze
        from ...analysis.simulation import simulate

        simulated = simulate(session, session.folder / "simulated.vhdr", effect=_EFFECT)
    print_simulated(simulated, _EFFECT)
    print("\n4. Aligning and decoding, as `cueline analyze` does.", flush=True)
    save_and_print(analyze(session, progress=True), session.folder / "report", False, opens)
