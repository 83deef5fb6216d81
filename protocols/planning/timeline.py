"""Beats laid end to end as a segment: everything from one wait for the participant to the next."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Literal

from ...common.units import Quantity
from ...stimuli.mixing import Voice, mix
from ...stimuli.synthesis import Samples, to_samples
from ..steps.beats import Beat, Source, TimedEvent
from ..steps.prompts import Reply
from .plan import Part
from .soundbank import SoundBank

CHUNK_S = 0.25


@dataclass(eq=False)
class Take:
    """One presentation of a part, and what comes of it."""

    part: Part
    trial: int | None = None
    level: Quantity | None = None
    """The staircase's level in this trial, if it has one."""
    variables: dict[str, object] = field(default_factory=dict)
    replies: dict[str, Reply] = field(default_factory=dict)
    began_s: float | None = None
    """When the take began, on `perf_counter`. Only a real-time run sets it."""
    dropped_frames: int = 0
    underruns: int = 0
    late_starts: int = 0
    is_operators: bool = False
    """A pause, which none of the participant's keys can end."""


@dataclass(frozen=True, eq=False, slots=True)
class Placed:
    """A beat in its segment. Its prompt is open for `window_s`, or with None until answered."""

    start_s: float
    beat: Beat
    take: Take
    window_s: float | None


@dataclass(frozen=True, eq=False, slots=True)
class Tick:
    """A moment in a segment: an event, or the start of a take if `event` is None."""

    time_s: float
    take: Take
    event: TimedEvent | None = None
    placed: Placed | None = None

    @property
    def code(self) -> int | None:
        return self.event.code if self.event else None


@dataclass
class Segment:
    """Beats played without a gap; only the last may wait. `upcoming` are the likely next beats."""

    placed: list[Placed] = field(default_factory=list)
    ticks: list[Tick] = field(default_factory=list)
    ends: list[tuple[float, Take]] = field(default_factory=list)
    fixed_s: float = 0.0
    upcoming: tuple[Beat, ...] = ()

    def begin(self, take: Take) -> None:
        self.ticks.append(Tick(self.fixed_s, take))

    def add(self, beat: Beat, take: Take, timeout_s: float | None = None) -> None:
        window_s = timeout_s if beat.duration_s is None else beat.duration_s
        placed = Placed(self.fixed_s, beat, take, window_s)
        self.placed.append(placed)
        self.ticks += [Tick(self.fixed_s + e.start_s, take, e, placed) for e in beat.events]
        self.fixed_s = round(self.fixed_s + (beat.duration_s or 0.0), 9)

    def end(self, take: Take) -> None:
        self.ends.append((self.fixed_s, take))

    @property
    def waiting(self) -> Placed | None:
        return self.placed[-1] if self.placed and self.placed[-1].beat.duration_s is None else None

    def sources(self) -> Iterator[tuple[float, Source]]:
        for placed in self.placed:
            yield from ((placed.start_s + s.start_s, s.source) for s in placed.beat.sounds)

    def voices(self, bank: SoundBank) -> list[Voice]:
        renderer = cache(lambda source: partial(bank.render, source))
        return [
            Voice(to_samples(at_s, bank.rate), renderer(source)) for at_s, source in self.sources()
        ]

    def stream(
        self,
        voices: list[Voice],
        rate: int,
        chunk_s: float = CHUNK_S,
        order: Literal["C", "F"] = "C",
    ) -> Iterator[Samples]:
        """The mix, in chunks of left, right and trigger. Each event with a code has a pulse."""
        pulses = (to_samples(tick.time_s, rate) for tick in self.ticks if tick.code)
        n_samples, n_chunk = to_samples(self.fixed_s, rate), to_samples(chunk_s, rate)
        return mix(voices, pulses, n_samples, rate, n_chunk, order)
