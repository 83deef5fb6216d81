"""Events as a simulated brain meets them: with their conditions and their sounds."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ...protocols.language.sounds import Modulation
from ...protocols.planning.plan import Part, Plan, cells
from ...protocols.steps.beats import TimedSound
from ...sessions.tables import Row

_EARS_DEG = {"left": -90.0, "right": 90.0}
# A normal threshold and the built-in rig's full scale: near enough to tell soft from loud.
_TO_DB_SPL = {"dB SL": 10.0, "dB FS": 110.0}
_SAME_TIME_S = 1e-6


@dataclass(frozen=True, slots=True)
class Heard:
    """A sound that starts during an event. One that goes to an ear is at ±90 deg."""

    delay_s: float
    duration_s: float
    azimuth_deg: float
    level_db_spl: float
    modulation: Modulation | None


@dataclass(frozen=True, slots=True)
class Occurrence:
    onset_s: float
    name: str
    code: int | None
    duration_s: float = 0.0
    variables: Mapping[str, Any] = field(default_factory=dict)
    sounds: tuple[Heard, ...] = ()
    marker_delay_s: float = 0.0


def as_presented(events: Sequence[Row], plan: Plan) -> list[Occurrence]:
    """A session's events. The journal has no sounds, so those come from the plan."""
    planned: dict[tuple[Any, ...], list[Occurrence]] = defaultdict(list)
    for part, occurrence in _planned(plan):
        planned[part.block, part.trial, occurrence.name].append(occurrence)
    seen, occurrences = Counter[tuple[Any, ...]](), []
    for row in events:
        key = (row["block"], row["trial"], row["event"])
        # A resume presents an interrupted trial again from its start, and a repeat a whole one.
        turn = seen[row["sitting"], key]
        seen[row["sitting"], key] += 1
        twins = planned.get(key, ())
        occurrences.append(
            Occurrence(
                row["onset"],
                row["event"],
                row["code"],
                row["duration"] or 0.0,
                row,
                twins[turn % len(twins)].sounds if twins else (),
                row.get("marker_delay") or 0.0,
            )
        )
    return occurrences


def by_code(plan: Plan) -> dict[int, Occurrence]:
    """What a code alone tells: the variables that all its events share, and the first's sounds."""
    known: dict[int, Occurrence] = {}
    for _, occurrence in _planned(plan):
        if occurrence.code is not None:
            first = known.get(occurrence.code, occurrence)
            shared = {k: v for k, v in first.variables.items() if occurrence.variables.get(k) == v}
            known[occurrence.code] = replace(first, variables=shared)
    return {row.code: Occurrence(0.0, row.event, row.code) for row in plan.markers} | known


def _planned(plan: Plan) -> Iterator[tuple[Part, Occurrence]]:
    for part in plan.parts:
        variables = cells(part.variables)
        for beat in part.beats:
            sounds = sorted(beat.sounds, key=lambda sound: sound.start_s)
            starts_s = [sound.start_s + _SAME_TIME_S for sound in sounds]
            for event in sorted(beat.events, key=lambda event: event.start_s):
                duration_s = event.duration_s or 0.0
                end_s = event.start_s + max(duration_s, 2 * _SAME_TIME_S)
                during = sounds[bisect_left(starts_s, event.start_s) : bisect_left(starts_s, end_s)]
                heard = tuple(_heard(sound, event.start_s) for sound in during)
                own = variables | cells(event.variables)
                yield part, Occurrence(0.0, event.name, event.code, duration_s, own, heard)


def _heard(timed: TimedSound, event_start_s: float) -> Heard:
    source, sound = timed.source, timed.source.sound
    ear_deg = _EARS_DEG.get(sound.ear or "", 0.0)
    return Heard(
        timed.start_s - event_start_s,
        source.duration_s,
        ear_deg if source.azimuth_deg is None else source.azimuth_deg,
        sound.level.value + _TO_DB_SPL.get(sound.level.unit, 0.0),
        sound.modulation,
    )
