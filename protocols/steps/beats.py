"""A step made concrete: what sounds, shows and is marked, at which time from its start."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ...common.nodes import Node
from ..language.expressions import Scope
from ..language.sounds import Sound
from ..language.visuals import Visual
from .prompts import Prompt


@dataclass(frozen=True, slots=True)
class Source:
    """A sound with all that decides its samples, so that equal sources are rendered once."""

    sound: Sound
    duration_s: float
    azimuth_deg: float | None
    seed: int
    where: str = field(compare=False)


@dataclass(frozen=True, slots=True)
class TimedSound:
    start_s: float
    source: Source


@dataclass(frozen=True, slots=True)
class TimedVisual:
    """A picture in a beat. `duration_s` is None if it stays until the participant responds."""

    start_s: float
    duration_s: float | None
    visual: Visual
    where: str


@dataclass(frozen=True, slots=True)
class TimedEvent:
    """An event in a beat. `variables` are those of its sequence item, beyond the trial's own."""

    start_s: float
    duration_s: float | None
    name: str
    code: int | None
    variables: Mapping[str, Node]


@dataclass(frozen=True, slots=True)
class Beat:
    """A compiled step or question. `duration_s` is None if it waits for the participant.

    `items` are the variables of its sequences' items, and `item_kinds` their factor levels.
    """

    duration_s: float | None
    sounds: tuple[TimedSound, ...] = ()
    visuals: tuple[TimedVisual, ...] = ()
    events: tuple[TimedEvent, ...] = ()
    prompt: Prompt | None = None
    items: tuple[Scope, ...] = ()
    item_kinds: tuple[str, ...] = ()
    where: str = ""

    @property
    def is_plain_wait(self) -> bool:
        return self.prompt is not None and self.prompt.name is None and not self.sounds
