"""A plan in figures: its trials by condition, and how long it takes."""

from collections import Counter
from dataclasses import dataclass

from ..language.expressions import as_text
from ..planning.plan import Plan

# The time assumed for each question or page, when a run's duration is estimated.
SECONDS_A_WAIT = 2.0


@dataclass(frozen=True)
class BlockSummary:
    """`conditions` counts trials, and `items` the items of their sequences, by their values."""

    number: int
    name: str
    constants: str
    n_trials: int
    adaptive: bool
    conditions: dict[str, int]
    items: dict[str, int]


@dataclass(frozen=True)
class Summary:
    blocks: list[BlockSummary]
    fixed_s: float
    n_waits: int
    event_counts: Counter[tuple[str, int | None]]

    @property
    def n_trials(self) -> int:
        return sum(block.n_trials for block in self.blocks)

    @property
    def estimated_s(self) -> float:
        return self.fixed_s + SECONDS_A_WAIT * self.n_waits


def summarize(plan: Plan) -> Summary:
    conditions: dict[int | None, Counter[str]] = {number: Counter() for number in plan.blocks}
    items: dict[int | None, Counter[str]] = {number: Counter() for number in plan.blocks}
    for part in plan.trials:
        names = plan.blocks[part.block or 0].factors
        conditions[part.block][", ".join(f"{n} {as_text(part.scope[n].value)}" for n in names)] += 1
        items[part.block].update(kind for beat in part.beats for kind in beat.item_kinds)
    beats = [beat for part in plan.parts for beat in part.beats]
    waits = [beat.prompt for beat in beats if beat.duration_s is None and beat.prompt]
    return Summary(
        [
            BlockSummary(
                number,
                block.name,
                ", ".join(f"{n} {as_text(v.value)}" for n, v in block.constants.items()),
                conditions[number].total(),
                block.staircase is not None,
                dict(sorted(conditions[number].items())),
                dict(sorted(items[number].items())),
            )
            for number, block in plan.blocks.items()
        ],
        sum(beat.duration_s or 0 for beat in beats) + sum(wait.at_least_s for wait in waits),
        len(waits),
        Counter((event.name, event.code) for beat in beats for event in beat.events),
    )


def clock_time(seconds: float) -> str:
    """A duration as text, such as "45 s", "12 min 30 s" or "1 h 5 min"."""
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    if minutes and rest:
        return f"{minutes} min {rest} s"
    return f"{minutes} min" if minutes else f"{rest} s"
