"""Choosing which trials, and which of the parts around them, stand for the whole run."""

from collections.abc import Hashable
from dataclasses import dataclass

from ..planning.plan import Part, Plan
from .design import BlockDesign, Levels, levels_of, listed

_ALL_KINDS_UP_TO = 12
_MAX_EXAMPLES = 24
_SHORT_S, _TRAIN_S, _MAX_IN_A_ROW = 1.5, 4.5, 5
_INTERLUDES = {
    "instructions": "Instructions",
    "before": "Before a block’s trials",
    "after": "After a block’s trials",
    "between": "Between blocks",
    "break": "Break",
    "goodbye": "Goodbye",
}


@dataclass(frozen=True)
class Example:
    """`parts` is one part, or a few short trials that follow one another."""

    title: str
    about: str
    parts: tuple[Part, ...]


@dataclass(frozen=True)
class Selection:
    """It is `complete` if every factor level and every code of a trial is in an example."""

    examples: list[Example]
    n_left_out: int
    complete: bool = True


@dataclass(frozen=True)
class _Kind:
    block_name: str
    levels: Levels


def choose_trials(plan: Plan, designs: list[BlockDesign]) -> Selection:
    kind_of: dict[str, _Kind] = {}
    members: dict[_Kind, list[Part]] = {}
    candidates: dict[frozenset[Hashable], Part] = {}
    names_differ = len({design.block.name for design in designs}) > 1
    for design in designs:
        name = design.block.name * names_differ
        # Blocks with no names can still differ in their steps.
        steps = tuple(design.node.listed("steps"))
        for trial in design.trials:
            kind = _Kind(name, design.constants + levels_of(trial.scope, design.factors))
            kind_of[trial.key] = kind
            members.setdefault(kind, []).append(trial)
            codes = {event.code for beat in trial.beats for event in beat.events if event.code}
            candidates.setdefault(frozenset([name, steps, *kind.levels, *codes]), trial)

    show_all = len(members) <= _ALL_KINDS_UP_TO
    features = {
        trial.key: own | {kind_of[trial.key]} if show_all else own
        for own, trial in candidates.items()
    }
    missing, chosen = set().union(*features.values()), []
    while missing and len(chosen) < _MAX_EXAMPLES:
        best = max(candidates.values(), key=lambda trial: len(features[trial.key] & missing))
        missing -= features[best.key]
        chosen.append(best)

    examples = []
    rank = {design.block.number: design.rank for design in designs}
    chosen.sort(
        key=lambda t: (kind_of[t.key].block_name, rank[t.block or 0](kind_of[t.key].levels))
    )
    for trial in chosen:
        kind = kind_of[trial.key]
        parts = _in_a_row(plan, trial, kind_of)
        title = ": ".join(filter(None, [kind.block_name, listed(kind.levels)]))
        shown = f"Trial {trial.trial}"
        if len(parts) > 1:
            shown = f"Trials {trial.trial} to {parts[-1].trial} in a row"
        about = f"{shown}, in block {trial.block}. The run has {len(members[kind])} of this kind."
        examples.append(Example(title or "Every trial", about, parts))
    return Selection(examples, len(members) - len({kind_of[t.key] for t in chosen}), not missing)


def _in_a_row(plan: Plan, trial: Part, kind_of: dict[str, _Kind]) -> tuple[Part, ...]:
    """One tone says little of a train, so a short trial comes with its like that follow it."""
    length_s = sum(beat.duration_s or 0 for beat in trial.beats)
    if not 0 < length_s <= _SHORT_S or any(beat.prompt for beat in trial.beats):
        return (trial,)
    start = next(n for n, part in enumerate(plan.parts) if part is trial)
    row: list[Part] = []
    for part in plan.parts[start : start + min(int(_TRAIN_S / length_s), _MAX_IN_A_ROW)]:
        if kind_of.get(part.key) != kind_of[trial.key]:
            break
        row.append(part)
    return tuple(row)


def interlude_name(part: Part) -> str:
    return part.key.rpartition("/")[2].partition("-")[0]


def choose_interludes(plan: Plan) -> Selection:
    alike: dict[Hashable, list[Part]] = {}
    for part in plan.parts:
        if part.trial is None and any(part.beats):
            written = tuple(step.template.where for step in part.steps)
            alike.setdefault((interlude_name(part), written), []).append(part)
    examples = []
    for first, *others in alike.values():
        name = interlude_name(first)
        title = _INTERLUDES.get(name, name)
        if name == "instructions" and first.block:
            title += f" of block {first.block}"
        about = f"The first of {len(others) + 1}." if others else ""
        examples.append(Example(title, about, (first,)))
    return Selection(examples[:_ALL_KINDS_UP_TO], len(examples[_ALL_KINDS_UP_TO:]))
