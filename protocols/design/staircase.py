"""The transformed up-down staircase (Levitt 1971), as a pure function of the answers so far."""

from collections.abc import Iterable
from dataclasses import dataclass

from ...common.units import Quantity
from ..language.document import Staircase


@dataclass(frozen=True)
class Track:
    """A staircase's state. `threshold` is None if its last reversals are too few or hit `max`."""

    level: Quantity
    finished: bool
    threshold: Quantity | None


def follow(staircase: Staircase, answers: Iterable[bool]) -> Track:
    level, unit = staircase.start.value, staircase.start.unit
    reversals: list[float] = []
    direction, streak, last_right = 0, 0, None
    for right in answers:
        streak, last_right = streak + 1 if right == last_right else 1, right
        needed = staircase.down_after if right else staircase.up_after
        if reversals and streak < needed:
            continue
        move, streak = -1 if right else 1, 0
        if direction == -move:
            reversals.append(level)
        direction = move
        size = staircase.step_sizes[min(len(reversals), len(staircase.step_sizes) - 1)].value
        level = min(max(level + move * size, staircase.min.value), staircase.max.value)
    last = reversals[-staircase.average_last :]
    enough = len(last) == staircase.average_last and max(last) < staircase.max.value
    threshold = Quantity(round(sum(last) / len(last), 2), unit) if enough else None
    return Track(Quantity(level, unit), len(reversals) >= staircase.reversals, threshold)
