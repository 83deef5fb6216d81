"""From factors, variables and rules to an ordered list of trials, or of a sequence's items."""

from collections import ChainMap
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...common.errors import Problems
from ...common.nodes import Node
from ...stimuli.clip import Clip
from ..language.design import Layout, Rule
from ..language.expressions import (
    Scope,
    as_text,
    choose,
    comparable,
    look_up,
    matches,
    names_read,
    resolve,
)
from ..language.fields import MAX_TRIALS
from ..language.seeded_random import SeededRandom
from . import factors
from .ordering import Spacing, arrange, verify
from .pools import DrawnPool, deal_clips, find_pool


@dataclass(frozen=True)
class Row:
    """One trial's own variables. Rows with the same `condition` have the same factor levels."""

    values: dict[str, Node]
    condition: Hashable


def within(outer: Scope, values: Scope) -> Scope:
    """A scope in which `values` hide the variables of the same name in `outer`."""
    # One flat chain: a name in nested ones is looked for many times more slowly.
    maps: Any = (values, *outer.maps) if isinstance(outer, ChainMap) else (values, outer)
    return ChainMap(*maps)


def lay_out(
    node: Node,
    layout: Layout,
    scope: Scope,
    pools: Mapping[str, DrawnPool],
    rng: SeededRandom,
    *,
    warn: Callable[[str], None],
    count: int | None,
    repeat: int = 1,
    table: Sequence[factors.Cell] = (),
) -> list[Row]:
    """The ordered trials (or items) of the section `node`, by its checked `order` and `rules`."""
    levels = [table] if table else []
    for name, factor in node.entries("factors").items():
        if table and name in table[0].values:
            raise factor.error(f'"{name}" is also a column of the table; keep one of them')
        levels.append(factors.factor_levels(name, resolve(factor, scope), pools))
        factors.check_size(levels, node)
    cells = factors.cross(levels)
    if count is None and any(cell.weight != 1 for cell in cells):
        raise node.error('shares in % need a total; add "trials: 100", or as many as you want')
    count = count or repeat * len(cells)
    if count > MAX_TRIALS:
        raise node.error(f"{count:,} trials are past the limit of {MAX_TRIALS:,}")

    random = layout.order == "random"
    chosen = factors.share_out(cells, count, rng.branch("cells") if random else None)
    drawn = {value for cell in chosen for value in cell.values.values()}
    for level in (level for own in levels for level in own if 0 < level.weight < 1):
        for name, value in level.values.items():
            if value not in drawn:
                warn(f'{value.where}: of {count}, none has {name} "{as_text(value.value)}"')
    rows = [Row(dict(cell.values), factors.condition_of(cell.values)) for cell in chosen]
    _fill_variables(rows, node.entries("variables"), scope, pools, rng.branch("variables"))

    written = resolve(node.only("rules"), scope).listed("rules")
    rules = [_spacing(*pair, rows, scope) for pair in zip(layout.rules, written, strict=True)]
    if not random:
        verify(range(count), rules)
        return rows
    return [rows[index] for index in arrange(count, rules, rng.branch("order"))]


def _spacing(rule: Rule, node: Node, rows: Sequence[Row], outer: Scope) -> Spacing:
    def label(scope: Scope) -> Hashable | None:
        if rule.where and not matches(rule.where, scope, node):
            return None
        name, _, field = (rule.same or "").rpartition("_")
        if rule.same not in scope and field == "talker" and name in scope:
            return getattr(scope[name].value, field, None)
        return comparable(look_up(rule.same, scope, node).value) if rule.same else True

    labels = [label(within(outer, row.values)) for row in rows]
    return Spacing(labels, rule.max_in_a_row, rule.min_between, rule.not_in_first, node.where)


def _fill_variables(
    rows: Sequence[Row],
    variables: Mapping[str, Node],
    scope: Scope,
    pools: Mapping[str, DrawnPool],
    rng: SeededRandom,
) -> None:
    """Sets each variable in every row, after those that it reads, in whatever order written."""
    for name, node in variables.items():
        if name in rows[0].values:
            raise node.error(f'"{name}" is already a factor or a column; give it another name')
    waiting, problems = dict(variables), Problems()
    reads = {name: names_read(node) - {name} for name, node in variables.items()}
    while waiting:
        ready = {n: v for n, v in waiting.items() if waiting.keys().isdisjoint(reads[n])}
        if not ready:
            first = next(iter(waiting.values()))
            raise first.error(f"{' and '.join(waiting)} depend on each other; break the circle")
        draws: dict[str, list[tuple[int, str, Node]]] = {}
        for name, node in ready.items():
            if problems.is_full:
                break
            del waiting[name]
            with problems.gather():
                for index, pool in _fill(rows, name, node, scope, rng.branch(name)):
                    draws.setdefault(as_text(pool.value), []).append((index, name, pool))
        problems.raise_any()
        for pool_name, slots in draws.items():
            pool = find_pool(pool_name, pools, slots[0][2])
            _fill_clips(rows, slots, pool, rng.branch(pool_name, slots[0][1]))
    for row in rows:
        row.values.update({name: row.values.pop(name) for name in variables})


def _fill(
    rows: Sequence[Row], name: str, node: Node, outer: Scope, rng: SeededRandom
) -> list[tuple[int, Node]]:
    """Sets the variable in each row. Returns (row, pool) for those that need a clip instead."""
    from_pools, to_deal = [], {}
    for index, row in enumerate(rows):
        scope = within(outer, row.values)
        entry = choose(node, scope)
        if pool := entry.get("pool"):
            from_pools.append((index, resolve(pool, scope)))
        elif entry.get("one_of"):
            options = resolve(entry, scope, rng).listed("one_of")
            if not options:
                raise entry.error('"one_of" needs a list of values, such as [a, b]')
            to_deal.setdefault((entry.where, len(options)), []).append((row, options))
        else:
            value = row.values[name] = resolve(entry, scope, rng)
            if isinstance(value.value, dict):
                raise entry.error(
                    f'variable "{name}" must be a value, a list, or have one of the keys by, '
                    "between, one_of, pool"
                )
    for (_, n_options), members in to_deal.items():
        dealt = rng.deal(range(n_options), [row.condition for row, _ in members])
        for (row, options), turn in zip(members, dealt, strict=True):
            row.values[name] = options[turn]
    return from_pools


def _fill_clips(
    rows: Sequence[Row], slots: Sequence[tuple[int, str, Node]], pool: DrawnPool, rng: SeededRandom
) -> None:
    present = {
        index: {v.value.talker for v in rows[index].values.values() if isinstance(v.value, Clip)}
        for index, _, _ in slots
    }
    clips = deal_clips(pool, [index for index, _, _ in slots], present, rng)
    if clips is None:
        reader = slots[0][2]
        raise reader.error(
            f'pool "{reader.value}" has too few talkers for those of a trial to differ; '
            'raise its "talkers"'
        )
    for (index, name, reader), clip in zip(slots, clips, strict=True):
        rows[index].values[name] = Node(clip, reader.where)
