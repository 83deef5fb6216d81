"""Which blocks a participant gets, and in which order."""

import itertools
import math
import re
from collections import Counter
from dataclasses import dataclass

from ...common.errors import suggest
from ...common.nodes import Node
from ...common.validation import validate
from ..language.document import Block, Settings, Trials
from ..language.expressions import Scope, applies, resolve
from ..language.fields import Reading
from ..language.seeded_random import SeededRandom
from .layout import within

MAX_BLOCKS = 2000
_INHERITED = tuple(field.alias or name for name, field in Trials.model_fields.items())
_OWN = ("name", "practice", "times", "for_each", "for_each_order")


@dataclass(frozen=True)
class BlockDraft:
    """One block, before its trials: `node` with what it inherits, and its constant `values`."""

    node: Node
    name: str
    practice: bool
    values: dict[str, Node]
    rng: SeededRandom


def participant_number(participant: str) -> int | None:
    """The last run of digits in the ID as a number, or None if it has no digits."""
    digits = re.findall(r"\d+", participant)
    return int(digits[-1]) if digits else None


def latin_row(n: int, row: int) -> list[int]:
    """A row of Williams's square, in which each item follows each other equally often.

    An odd number of items takes 2n rows, the second n mirrored.
    """
    first = [(k + 1) // 2 if k % 2 else (n - k // 2) % n for k in range(n)]
    order = [(item + row) % n for item in first]
    return order[::-1] if n % 2 and row // n % 2 else order


def arrange_blocks(
    root: Node,
    settings: Settings,
    scope: Scope,
    reading: Reading,
    participant: str,
    rng: SeededRandom,
) -> list[BlockDraft]:
    """The participant's blocks in order, with repeats and `for_each` expanded."""
    written = root.listed("blocks") or [Node({}, root.where)]
    heads = {
        index: validate(Block, resolve(node.only(*_OWN), scope), reading)
        for index, node in enumerate(written)
        if isinstance(node.value, dict) and applies(node, scope)
    }
    number = participant_number(participant)
    turn = rng.branch("turn").below(10**6) if number is None else number - 1

    indices = list(heads)
    if settings.block_orders:
        by_name = {head.name: index for index, head in heads.items()}
        named = {name for order in settings.block_orders for name in order}
        for name in sorted(named - by_name.keys()):
            cure = suggest(name, filter(None, by_name))
            raise root.value["block_orders"].error(f'there is no block named "{name}"; {cure}')
        order = settings.block_orders[turn % len(settings.block_orders)]
        indices = [i for i in indices if heads[i].name not in named] + [by_name[n] for n in order]

    drafts: list[BlockDraft] = []
    seen: Counter[int] = Counter()
    for index in (n for n in indices for _ in range(heads[n].times)):
        seen[index] += 1
        head, node = heads[index], _inherit(root, written[index])
        own_rng = rng.branch("block", index, seen[index])
        lists = resolve(node.only("for_each"), scope).get("for_each") or Node({}, node.where)
        levels = [lists.listed(name) for name in head.for_each]
        if len(drafts) + math.prod(map(len, levels)) > MAX_BLOCKS:
            raise node.error(f"there are more blocks than the limit of {MAX_BLOCKS}")
        combinations = list(itertools.product(*levels))
        order = range(len(combinations))
        if head.for_each_order == "random":
            order = own_rng.shuffled(order)
        elif head.for_each_order == "counterbalanced" and combinations:
            order = latin_row(len(combinations), turn)
        for k in order:
            values = dict(zip(head.for_each, combinations[k], strict=True))
            for name, value in node.entries("set").items():
                values[name] = resolve(value, within(scope, values), own_rng.branch(k, name))
            drafts.append(BlockDraft(node, head.name, head.practice, values, own_rng.branch(k)))
    return drafts


def _inherit(root: Node, block: Node) -> Node:
    top = root.only(*_INHERITED)
    if block.get("trials") or block.get("repeat"):
        top = top.without("trials", "repeat")
    variables = Node(top.entries("variables") | block.entries("variables"), block.where)
    return Node(top.value | block.value | {"variables": variables}, block.where)
