"""Arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..common.errors import CuelineError

if TYPE_CHECKING:
    from ..protocols.planning.plan import PlanRequest

ProtocolName = Annotated[
    str, typer.Argument(metavar="PROTOCOL", help="A shipped protocol's name, or a YAML file.")
]
Participant = Annotated[str, typer.Option(metavar="ID", help="The participant, such as P01.")]
SessionLabel = Annotated[str, typer.Option("--session", metavar="S", help="The visit.")]
Seed = Annotated[
    int | None,
    typer.Option(metavar="N", help="By default it follows from participant and session."),
]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a parameter. May be repeated."),
]
Block = Annotated[int | None, typer.Option(metavar="K", min=1, help="Only block K, from 1.")]
Trials = Annotated[int | None, typer.Option(metavar="N", min=1, help="Only the first N trials.")]
RigFile = Annotated[
    Path | None, typer.Option("--rig", metavar="FILE", help="The rig. By default the built-in one.")
]
Simulate = Annotated[bool, typer.Option("--simulate", help="A simulated participant answers.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what is there.")]


def plan_request(
    participant: str,
    session: str,
    seed: int | None,
    overrides: list[str] | None,
    block: int | None,
    trials: int | None,
) -> "PlanRequest":
    from ..protocols.planning.plan import PlanRequest

    values = assignments(overrides, "level=60 dB SPL")
    return PlanRequest(participant, session, seed, values, block, trials)


def assignments(given: list[str] | None, example: str) -> dict[str, str]:
    values = {}
    for text in given or ():
        name, equals, value = text.partition("=")
        if not equals:
            raise CuelineError(f'--set {text}: there is no "="; write --set "{example}"')
        values[name.strip()] = value
    return values
