"""Whether a protocol's order of trials will allow its analysis a valid test."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...common.errors import CuelineError
from ...common.nodes import Node
from ..design.randomisation import BLOCKS, CURE, TRIALS, find_design
from ..language.analyses import Analysis
from ..language.analysis_section import analysis_settings, written_section
from ..language.expressions import Scope, as_text, resolve
from ..language.loading import Protocol
from ..planning.plan import Plan, cells
from ..steps.prompts import class_key


def drawn_by_chance(protocol: Protocol, parameters: Scope, variable: str) -> set[str]:
    """Whether the protocol deals this variable's values at random to its trials, or its blocks."""
    root = protocol.root
    blocks = root.listed("blocks") or [root]

    def is_random(order: Node | None) -> bool:
        return order is None or resolve(order, parameters).value == "random"

    def deals_trials(block: Node) -> bool:
        nodes = (node.entries(key) for node in (root, block) for key in ("factors", "variables"))
        is_own = any(variable in entries for entries in nodes)
        return is_own and is_random(block.get("order") or root.get("order"))

    def deals_blocks(block: Node) -> bool:
        values = (block.get("for_each") or block.only()).listed(variable)
        is_varied = len({as_text(value.value) for value in values}) > 1
        return is_varied and is_random(block.get("for_each_order"))

    main = [block for block in blocks if not block.get("practice")]
    kinds = {TRIALS: deals_trials, BLOCKS: deals_blocks}
    try:
        return {kind for kind, deals in kinds.items() if main and all(map(deals, main))}
    except CuelineError:
        # An order that depends on more than the parameters is left to its labels to tell.
        return set()


def design_warnings(plan: Plan) -> list[str]:
    """Of a whole run. A part of one, as by `--trials` or `--block`, says nothing of the design."""
    section = written_section(plan.protocol.root, plan.parameters)
    if section is None or plan.request.trials or plan.request.block:
        return []
    settings = analysis_settings(section)
    if not settings.compares or not (rows := list(_occurrences(plan, settings))):
        return []
    labels, blocks, trials = np.array(rows).T
    if len(set(labels)) < 2:
        return []
    ((variable, values),) = settings.classes.items()
    drawn = drawn_by_chance(plan.protocol, plan.parameters, variable)
    design = find_design(labels, {BLOCKS: blocks, TRIALS: trials}, drawn)
    design = replace(design, by_name=settings.compares == "by name")
    subject = f"{section.where}: {' against '.join(map(as_text, values))} cannot be tested"
    cure = f'{CURE} (by "factors" for trials, and by "for_each" with "times" for blocks)'
    if design.flaw:
        return [f"{subject} in a run of this protocol, because {design.flaw}; {cure}"]
    if design.blocks is not None and not design.is_planned and not design.by_name:
        return [
            f"{subject} in a group, because the participants share their order of blocks; {cure}"
        ]
    return []


def _occurrences(plan: Plan, settings: Analysis) -> Iterator[tuple[int, int, int]]:
    """The class, the block and the trial of each event that the analysis will take."""
    wanted = settings.event
    for part in plan.trials:
        if part.block is None or part.trial is None or plan.blocks[part.block].practice:
            continue
        own = cells(part.variables)
        for event in (event for beat in part.beats for event in beat.events):
            row, wanted = own | cells(event.variables) | {"event": event.name}, wanted or event.name
            is_chosen = all(
                name not in row or class_key(row[name]) in map(class_key, values)
                for name, values in settings.where.items()
            )
            for variable, values in settings.classes.items():
                keys, key = [*map(class_key, values)], class_key(row.get(variable))
                if is_chosen and key in keys and (variable == "event" or event.name == wanted):
                    yield keys.index(key), part.block, part.trial
