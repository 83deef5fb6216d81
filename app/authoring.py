"""Commands for reading and writing protocols. Each imports what it needs, so all start quickly."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from ..common.shell import quoted
from . import options
from .options import plan_request
from .terminal import note, print_columns


def list_protocols() -> None:
    """List the shipped protocols."""
    from ..protocols import load_protocol, shipped_protocols

    print_columns([(name, load_protocol(name).heading("title")) for name in shipped_protocols()])


def new(
    name: Annotated[str, typer.Argument(help="The new protocol's name, or its file.")],
    source: Annotated[
        str | None,
        typer.Option("--from", metavar="PROTOCOL", help="What to copy. By default a small task."),
    ] = None,
) -> None:
    """Start a protocol as a commented copy of another."""
    from ..protocols.language.copying import new_protocol

    path, notes = new_protocol(name, source)
    for text in notes:
        note(text)
    print(f"Wrote {path}. Edit it, then: cueline check {quoted(path)}")


def schema(
    rig: Annotated[bool, typer.Option("--rig", help="That of a rig file instead.")] = False,
) -> None:
    """Print the JSON Schema of a protocol, with which editors complete and check as you type."""
    from ..experiment.rig.loading import Rig
    from ..protocols.language.schema import plain_schema, protocol_schema

    print(json.dumps(plain_schema(Rig) if rig else protocol_schema(), indent=2))


def check(
    protocol: options.ProtocolName,
    rig: options.RigFile = None,
    participant: options.Participant = "1",
    session: options.SessionLabel = "1",
    seed: options.Seed = None,
    overrides: options.Overrides = None,
    block: options.Block = None,
    trials: options.Trials = None,
) -> None:
    """Find every problem in a protocol, or else show its trials, duration, levels and markers."""
    from ..experiment.rig.loading import load_rig
    from ..experiment.run.preflight import preflight
    from ..protocols import load_protocol
    from .check_report import print_report

    request = plan_request(participant, session, seed, overrides, block, trials)
    print_report(preflight(load_protocol(protocol), request, load_rig(rig)))


def plan(
    protocol: options.ProtocolName,
    participant: options.Participant,
    session: options.SessionLabel = "1",
    seed: options.Seed = None,
    overrides: options.Overrides = None,
    block: options.Block = None,
    trials: options.Trials = None,
) -> None:
    """Print a participant's trials as a TSV table."""
    from ..common.tables import format_tsv
    from ..protocols import load_protocol, make_plan
    from ..protocols.planning.thresholds import choose_thresholds, threshold_notes

    request = plan_request(participant, session, seed, overrides, block, trials)
    planned = make_plan(load_protocol(protocol), request)
    for warning in (*planned.warnings, *threshold_notes(choose_thresholds(planned, []))):
        note(warning)
    sys.stdout.buffer.write(format_tsv(*planned.table()).encode())


def render(
    protocol: options.ProtocolName,
    participant: options.Participant,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")],
    rig: options.RigFile = None,
    session: options.SessionLabel = "1",
    seed: options.Seed = None,
    overrides: options.Overrides = None,
    block: options.Block = None,
    trials: options.Trials = None,
    sounds: Annotated[
        bool, typer.Option("--sounds", help="Also write each distinct sound, and a playlist.")
    ] = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Write a run's sound (left, right, trigger) and events, faster than real time."""
    from ..experiment.offline import rendering
    from ..experiment.rig.loading import load_rig
    from ..experiment.run.preflight import preflight
    from ..protocols import load_protocol
    from ..protocols.review.summary import clock_time

    request = plan_request(participant, session, seed, overrides, block, trials)
    cleared = preflight(load_protocol(protocol), request, load_rig(rig))
    for warning in cleared.warnings:
        note(warning)
    duration_s = rendering.render(cleared, out, overwrite, sounds)
    print(f"Wrote {out / 'audio.wav'} ({clock_time(duration_s)}) and {out / 'events.tsv'}.")
    if sounds:
        print(f"The single sounds are in {out / 'sounds'}; see sounds.tsv and playlist.tsv.")
    print("Channel 3 holds loud trigger pulses: do not listen to it in a player that mixes down.")
