"""The page's tables: blocks, parameters, the first trials and the markers."""

from dataclasses import dataclass

from ..language.document import is_described
from ..language.expressions import as_text
from ..planning.plan import Plan
from ..review.summary import Summary
from .design import BlockDesign, listed, order_text, staircase_text
from .wording import sentence, times

_MAX_CONDITIONS = 12
_N_FIRST_TRIALS = 10


@dataclass(frozen=True)
class BlockRow:
    number: int
    name: str
    practice: bool
    constants: str
    n_trials: str
    conditions: list[str]
    order: str


@dataclass(frozen=True)
class ParameterRow:
    name: str
    value: str
    about: str
    ours: bool
    is_set: bool


def block_rows(designs: list[BlockDesign], summary: Summary) -> list[BlockRow]:
    rows = []
    for design, figures in zip(designs, summary.blocks, strict=True):
        block, layout = design.block, design.layout
        counts = {listed(levels): n for levels, n in design.conditions.items() if levels}
        is_ordered = len(design.trials) > 1 and (len(counts) > 1 or layout.table)
        rows.append(
            BlockRow(
                block.number,
                block.name,
                block.practice,
                listed(design.constants),
                f"{'≤ ' * figures.adaptive}{figures.n_trials}",
                _counts(counts, "") + _counts(figures.items, "item"),
                sentence(order_text(layout.order, layout.rules, "trial")) if is_ordered else "",
            )
        )
    return rows


def _counts(counts: dict[str, int], noun: str) -> list[str]:
    if len(counts) > _MAX_CONDITIONS:
        each = times(min(counts.values()), max(counts.values()))
        return [f"{len(counts)} {f'kinds of {noun}' if noun else 'conditions'}, each {each}"]
    return [f"{n} × {': '.join(filter(None, [noun, kind]))}" for kind, n in counts.items()]


def staircases(designs: list[BlockDesign]) -> dict[str, list[int]]:
    """Each staircase in words, with the blocks that follow it."""
    found: dict[str, list[int]] = {}
    for design in designs:
        if stairs := design.block.staircase:
            found.setdefault(staircase_text(stairs), []).append(design.block.number)
    return found


def parameter_rows(plan: Plan) -> list[ParameterRow]:
    rows = []
    for name, node in plan.protocol.root.entries("parameters").items():
        written = node.plain() if is_described(node.value) else {}
        value = plan.parameters[name]
        rows.append(
            ParameterRow(
                name,
                str(value.plain()) if isinstance(value.value, dict) else as_text(value.value),
                as_text(written.get("about")),
                written.get("ours") is True,
                name in plan.request.overrides,
            )
        )
    return rows


def first_trials(plan: Plan) -> tuple[list[str], list[list[str]]]:
    """Headings with their units, and rows."""
    (columns, rows), units = plan.table(), plan.variable_units()
    return (
        [f"{name} ({units[name]})" if units.get(name) else name for name in columns],
        [[as_text(row.get(name)) or "n/a" for name in columns] for row in rows[:_N_FIRST_TRIALS]],
    )


def marker_rows(plan: Plan, summary: Summary) -> list[tuple[int, str, str, int | str]]:
    return [
        (row.code, row.event, row.meaning, summary.event_counts.get((row.event, row.code), "–"))
        for row in sorted(plan.markers, key=lambda row: row.code)
    ]
