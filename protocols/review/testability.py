"""Whether a protocol's order of trials will allow its analysis a valid test."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...common.errors import CuelineError
from ...common.nodes import Node
from ..design.randomisation import BLOCKS, CURE, MIN_PER_CLASS, TRIALS, find_design
from ..language.analyses import Analysis
from ..language.analyses.base import MAX_SPLITS
from ..language.analysis_section import analysis_settings, written_section
from ..language.expressions import Scope, as_text, resolve
from ..language.loading import Protocol
from ..planning.plan import Plan, cells
from ..steps.prompts import class_key

_CURE = f'{CURE} (by "factors" for trials, and by "for_each" with "times" for blocks)'
_LABEL = " label"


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
    if not (settings.compares and settings.classes):
        return []
    against = " against ".join(map(as_text, *settings.classes.values()))
    subject = f"{section.where}: {against} cannot be tested"
    return [f"{subject} {obstacle}" for obstacle in _obstacles(plan, settings)]


def _obstacles(plan: Plan, settings: Analysis) -> Iterator[str]:
    ((variable, values),) = settings.classes.items()
    rows = list(_occurrences(plan, settings))
    labels = np.array([row[_LABEL] for row in rows], np.int64)
    counts = np.bincount(labels, minlength=len(values))
    if not rows:
        # The plan cannot know a class that comes from an answer.
        if variable in plan.parameters:
            yield f'by "{variable}", which is a parameter; decode a variable of the trials'
        return
    if counts.min() < MIN_PER_CLASS:
        fewest = as_text(values[counts.argmin()])
        yield f"in one run, with only {counts.min()} trials of {fewest}; {MIN_PER_CLASS} are needed"
        return

    def column(name: str | None) -> Any:
        return np.array([as_text(row.get(name or "")) for row in rows])

    nests = {BLOCKS: column("block"), TRIALS: column("trial")}
    design = find_design(labels, nests, drawn_by_chance(plan.protocol, plan.parameters, variable))
    design = replace(design, by_name=settings.compares == "by name")
    if design.flaw:
        yield f"in a run of this protocol, because {design.flaw}; {_CURE}"
        return
    if design.blocks is not None and not design.is_planned and not design.by_name:
        yield f"in a group, because the participants share their order of blocks; {_CURE}"
    hold_out = getattr(settings, "hold_out", None)
    if hold_out in rows[0] and len(set(column(hold_out))) < 2:
        yield f'in one run, where "{hold_out}" has one value; change "hold_out"'
    splits = column(settings.split_by)
    for value in np.unique(splits).tolist() if 1 < len(set(splits)) <= MAX_SPLITS else ():
        own, words = design.among(splits == value), settings.split_in_words(value)
        if len(set(own.labels.tolist())) < len(values):
            yield f'with {words}, which lacks a class; change "split_by"'
        elif own.flaw:
            yield f"with {words}, because {own.flaw}; add blocks"


def _occurrences(plan: Plan, settings: Analysis) -> Iterator[dict[str, Any]]:
    """The variables and the class of each event that the analysis will take."""
    wanted = settings.event
    for part in plan.trials:
        if part.block is None or plan.blocks[part.block].practice:
            continue
        own = cells(part.variables) | {"block": part.block, "trial": part.trial}
        for event in (event for beat in part.beats for event in beat.events):
            row, wanted = own | cells(event.variables) | {"event": event.name}, wanted or event.name
            is_chosen = all(
                name not in row or class_key(row[name]) in map(class_key, values)
                for name, values in settings.where.items()
            )
            for variable, values in settings.classes.items():
                keys, key = [*map(class_key, values)], class_key(row.get(variable))
                if is_chosen and key in keys and (variable == "event" or event.name == wanted):
                    yield row | {_LABEL: keys.index(key)}
