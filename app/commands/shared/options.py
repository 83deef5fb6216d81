"""The arguments and options that several commands share, singly and in groups."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ....common.errors import CuelineError
from ....common.patterns import expanded

if TYPE_CHECKING:
    from ....experiment.run.preflight import CheckedRun
    from ....protocols.planning.plan import PlanRequest

Channel = Literal["mix", "left", "right"]
ProtocolName = Annotated[
    str, typer.Argument(metavar="PROTOCOL", help="A shipped protocol's name, or a YAML file.")
]
Participant = Annotated[str, typer.Option(metavar="ID", help="The participant, such as P01.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a parameter. May be repeated."),
]
RigFile = Annotated[
    Path | None, typer.Option("--rig", metavar="FILE", help="The rig. By default the built-in one.")
]
Simulate = Annotated[bool, typer.Option("--simulate", help="A simulated participant answers.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what is there.")]
AllowGaps = Annotated[
    bool, typer.Option("--allow-gaps", help="Accept pauses that the file does not declare.")
]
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
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the report.")]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change an analysis setting: extras=all."),
]
Jobs = Annotated[
    int | None, typer.Option(metavar="N", min=1, max=1024, help="By default all cores.")
]
Open = Annotated[bool, typer.Option("--open", help="Open the report in the browser.")]
Events = Annotated[
    str | None,
    typer.Option(
        "--events",
        metavar="SOURCE",
        help='Where the markers are: "annotations", a channel or a stream.',
    ),
]
Rate = Annotated[
    float | None,
    typer.Option("--rate", metavar="HZ", help="The sampling rate of a CSV or XDF recording."),
]
Unit = Annotated[
    str | None,
    typer.Option("--unit", metavar="U", help="V, mV, uV or nV. It overrules the recording's unit."),
]
Stream = Annotated[
    str | None,
    typer.Option("--stream", metavar="NAME", help="The signal stream of an XDF recording."),
]
Recordings = Annotated[
    list[Path] | None,
    typer.Option(
        "--recording",
        metavar="FILE",
        callback=expanded,
        help="By default those in the session folder.",
    ),
]
Network = Annotated[bool, typer.Option("--network", help="Let LSL reach other machines.")]
FlipEars = Annotated[bool, typer.Option("--flip-ears", help="Correct a mirrored set.")]
DiffuseField = Annotated[
    bool, typer.Option("--diffuse-field", help="Take out what all directions share.")
]
Headphones = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Equalise this headphone impulse response.")
]


@dataclass(frozen=True)
class PlanOptions:
    """Which plan of a protocol is wanted, and how much of it."""

    session: Annotated[str, typer.Option("--session", metavar="S", help="The visit.")] = "1"
    seed: Annotated[
        int | None,
        typer.Option(metavar="N", help="By default it follows from participant and session."),
    ] = None
    overrides: Overrides = None
    block: Annotated[int | None, typer.Option(metavar="K", min=1, help="Only block K, from 1.")] = (
        None
    )
    trials: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Only the first N trials.")
    ] = None

    def request(self, participant: str) -> "PlanRequest":
        from ....protocols.planning.plan import PlanRequest

        values = assignments(self.overrides, "level=60 dB SPL")
        return PlanRequest(participant, self.session, self.seed, values, self.block, self.trials)

    def checked_run(self, protocol: str, participant: str, rig: Path | None) -> "CheckedRun":
        from ....experiment.rig.loading import load_rig
        from ....experiment.run.preflight import preflight
        from ....protocols import load_protocol

        request = self.request(participant)
        return preflight(load_protocol(protocol), request, load_rig(rig))


@dataclass(frozen=True)
class ReadingOptions:
    """How a recording is to be read."""

    events: Events = None
    rate: Rate = None
    unit: Unit = None
    stream: Stream = None

    @property
    def keywords(self) -> dict[str, Any]:
        """These options as `read_recording` names them."""
        return {"events": self.events, "sfreq": self.rate, "unit": self.unit, "stream": self.stream}


def paths(text: str) -> Any:
    """An argument for files or folders, any of which may be a pattern."""
    return typer.Argument(callback=expanded, help=text)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Shows Typer each dataclass that the command takes as one option for each of its fields."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {n: p.annotation for n, p in own.items() if is_dataclass(p.annotation)}
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}
    flat = [p for name in own for p in fields.get(name, {name: own[name]}).values()]
    signature = inspect.Signature([p.replace(kind=p.POSITIONAL_OR_KEYWORD) for p in flat])

    @wraps(command)
    def flat_command(*args: Any, **kwargs: Any) -> None:
        given = signature.bind(*args, **kwargs).arguments
        for name, group in groups.items():
            given[name] = group(**{key: given.pop(key) for key in fields[name] if key in given})
        command(**given)

    vars(flat_command)["__signature__"] = signature
    flat_command.__annotations__ = {p.name: p.annotation for p in flat}
    return flat_command


def assignments(given: list[str] | None, example: str) -> dict[str, str]:
    values = {}
    for text in given or ():
        name, equals, value = text.partition("=")
        if not equals:
            raise CuelineError(f'--set {text}: there is no "="; write --set "{example}"')
        values[name.strip()] = value
    return values
