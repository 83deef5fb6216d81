"""A plan: everything that one participant's run will present, in order."""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...common.errors import CuelineError
from ...common.names import WORD, composed
from ...common.nodes import Node
from ...common.units import parse_quantity
from ...stimuli.clip import Clip
from ..language.document import Settings, Staircase, Trials
from ..language.expressions import Scope, as_text
from ..language.loading import Protocol
from ..language.seeded_random import SeededRandom
from ..steps.beats import Beat
from ..steps.compiler import Compiler, Situation
from ..steps.markers import MarkerRow

# Columns that the tables have of their own. A variable with such a name gets "var_" before it.
FIXED_COLUMNS = frozenset(
    {"onset", "duration", "block", "trial", "event", "code", "planned_onset", "marker_delay"}
    | {"picture_delay", "sitting", "interrupted", "question", "response", "response_time"}
    | {"correct", "dropped_frames", "underruns", "late_markers", "on_time"}
    | {"late_starts", "input_in_doubt", "picture_uncertainty"}
)


def label(kind: str, text: str) -> str:
    """The ID without its "sub-" or "ses-", checked to be safe in a folder's name on any system."""
    prefix = {"participant": "sub-", "session": "ses-"}.get(kind, "")
    bare = composed(text).strip().removeprefix(prefix)
    if not re.fullmatch(rf"[^\W_][{WORD}-]{{0,39}}", bare):
        raise CuelineError(
            f"the {kind} {text!r} cannot name a folder; use up to 40 letters and digits, "
            "with - or _ between them"
        )
    return bare


@dataclass(frozen=True)
class PlanRequest:
    """Whose run, and how much of it. `overrides` are parameter values as typed after `--set`."""

    participant: str
    session: str = "1"
    seed: int | None = None
    overrides: Mapping[str, str] = field(default_factory=dict)
    block: int | None = None
    trials: int | None = None
    working_folder: Path = field(default_factory=Path.cwd)

    def __post_init__(self) -> None:
        object.__setattr__(self, "participant", label("participant", self.participant))
        object.__setattr__(self, "session", label("session", self.session))
        if self.seed is None:
            object.__setattr__(
                self, "seed", SeededRandom(self.participant, self.session).seed % 10**9
            )


@dataclass(frozen=True)
class PlannedStep:
    """A compiled step. A `live` one reads answers or a staircase, and is recompiled in the run.

    Its `beats` assume right answers. A live one has `outcomes`: each scope that was tried, with
    the beats that it gives. The first is that of `beats`.
    """

    template: Node
    situation: Situation
    beats: tuple[Beat, ...]
    live: bool = False
    reads_answers: bool = False
    outcomes: tuple[tuple[Scope, tuple[Beat, ...]], ...] = ()

    @property
    def alternatives(self) -> tuple[Beat, ...]:
        """What other answers, or other levels of the staircase, would give."""
        return tuple(beat for _, beats in self.outcomes[1:] for beat in beats)


@dataclass(frozen=True)
class Part:
    """A trial, or steps outside of trials such as instructions. A run resumes at a part's start."""

    key: str
    block: int | None
    trial: int | None
    scope: Scope
    variables: Mapping[str, Any]
    steps: tuple[PlannedStep, ...]

    @property
    def beats(self) -> Iterator[Beat]:
        return (beat for step in self.steps for beat in step.beats)


@dataclass(frozen=True)
class PlannedBlock:
    number: int
    node: Node
    """The block as written, with what it inherits."""
    design: Trials
    name: str
    practice: bool
    constants: Mapping[str, Node]
    factors: tuple[str, ...]
    """The names of the factors that define its conditions: all but those of a pool's clips."""

    @property
    def staircase(self) -> Staircase | None:
        return self.design.staircase


@dataclass(frozen=True)
class Plan:
    """One participant's run, trial by trial. `table` gives what `cueline plan` prints."""

    protocol: Protocol
    request: PlanRequest
    parameters: Scope
    compiler: Compiler
    blocks: Mapping[int, PlannedBlock]
    parts: tuple[Part, ...]
    markers: tuple[MarkerRow, ...]
    warnings: tuple[str, ...]

    @property
    def settings(self) -> Settings:
        return self.compiler.settings

    @property
    def trials(self) -> list[Part]:
        return [part for part in self.parts if part.trial is not None]

    @property
    def counts_frames(self) -> bool:
        """Whether the protocol's timing depends on the monitor's refresh rate."""
        nodes = (n for root in (self.protocol.root, *self.parameters.values()) for n in root.walk())
        return self.settings.whole_frames or any(
            cell(node)[1] == "frames" for node in nodes if isinstance(node.value, str)
        )

    def all_beats(self) -> Iterator[Beat]:
        """Every beat that may be presented, whatever the answers are."""
        for part in self.parts:
            for step in part.steps:
                yield from (*step.beats, *step.alternatives)

    def used_keys(self) -> frozenset[str]:
        """Every key that the participant may have to press."""
        prompts = filter(None, (beat.prompt for beat in self.all_beats()))
        return frozenset(key for prompt in prompts for key in prompt.usable_keys)

    def table(self) -> tuple[list[str], list[dict[str, Any]]]:
        """Columns and rows, one row a trial."""
        rows = [{"block": p.block, "trial": p.trial, **cells(p.variables)} for p in self.trials]
        return merged_columns(rows), rows

    def variable_units(self) -> dict[str, str | None]:
        """Every column that variables give, with its unit if it has one."""
        sources = [part.variables for part in self.parts]
        of_events = (event.variables for beat in self.all_beats() for event in beat.events)
        sources += {id(variables): variables for variables in of_events}.values()
        rows = [{name: unit for name, (_, unit) in _columns(source)} for source in sources]
        units = {name: unit for row in rows for name, unit in row.items() if unit}
        return {name: units.get(name) for name in merged_columns(rows)}

    def fingerprint(self) -> str:
        """A hash of the plan that changes if any trial, time, code or sample of noise would."""
        digest = hashlib.sha256()
        for part in self.parts:
            timing = [
                (
                    beat.duration_s,
                    [(event.start_s, event.name, event.code) for event in beat.events],
                    [(s.start_s, s.source.azimuth_deg, s.source.seed) for s in beat.sounds],
                )
                for beat in part.beats
            ]
            digest.update(json.dumps([part.key, cells(part.variables), timing]).encode())
        return digest.hexdigest()


def merged_columns(rows: Iterable[Iterable[str]]) -> list[str]:
    """The column names of all rows. A new name goes after the one that it follows in its row."""
    columns: list[str] = []
    for names in dict.fromkeys(map(tuple, rows)):
        at = len(columns)
        for name in names:
            if name not in columns:
                columns.insert(at, name)
            at = columns.index(name) + 1
    return columns


def cells(variables: Mapping[str, Any]) -> dict[str, Any]:
    """Variables as table cells: a quantity is a number in its base unit, a clip two columns."""
    return {name: value for name, (value, _) in _columns(variables)}


def _columns(variables: Mapping[str, Any]) -> Iterator[tuple[str, tuple[Any, str | None]]]:
    for name, value in variables.items():
        name = f"var_{name}" if name in FIXED_COLUMNS else name
        yield name, cell(value)
        if isinstance(clip := getattr(value, "value", None), Clip):
            yield f"{name}_talker", (clip.talker, None)


def cell(value: Any) -> tuple[Any, str | None]:
    """A value as a table holds it, and its unit."""
    value = value.value if isinstance(value, Node) else value
    with suppress(ValueError):
        if isinstance(value, str) and (quantity := parse_quantity(value)):
            return quantity.value, quantity.unit
    return (as_text(value) if isinstance(value, (Clip, list, dict)) else value), None
