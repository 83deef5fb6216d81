"""Each block of a plan together with the design that it was laid out from."""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from ...common.nodes import Node
from ..language.design import Rule
from ..language.document import Staircase, Trials
from ..language.expressions import Scope, as_text, comparable, resolve
from ..planning.plan import Part, Plan, PlannedBlock
from .wording import counted, joined, quantity, quoted, spelled, spoken

# A column of a trial table with more values than this holds items, not conditions.
_MAX_LEVELS = 8

Levels = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class BlockDesign:
    block: PlannedBlock
    trials: Sequence[Part]

    @property
    def node(self) -> Node:
        return self.block.node

    @property
    def layout(self) -> Trials:
        return self.block.design

    @cached_property
    def factors(self) -> tuple[str, ...]:
        """Its factors, and those columns of its trial table that serve as such."""
        table = self.layout.table
        columns = [
            name
            for name, value in self.trials[0].variables.items()
            if table and isinstance(value, Node) and value.where.startswith(f"{table.name}:")
        ]
        n_levels = {c: len({as_text(t.scope[c].value) for t in self.trials}) for c in columns}
        return (*(c for c in columns if 1 < n_levels[c] <= _MAX_LEVELS), *self.block.factors)

    @property
    def constants(self) -> Levels:
        return levels_of(self.block.constants, list(self.block.constants))

    @cached_property
    def conditions(self) -> Counter[Levels]:
        """In the order of `rank`."""
        counts = Counter(levels_of(trial.scope, self.factors) for trial in self.trials)
        return Counter({levels: counts[levels] for levels in sorted(counts, key=self.rank)})

    def rank(self, levels: Levels) -> list[tuple[float, str]]:
        """Sorts a factor's values as they are written, and others by size or by the alphabet."""
        ranks = []
        for name, text in levels:
            written, value = self._written.get(name, []), comparable(text)
            size = written.index(value) if value in written else getattr(value, "value", value)
            ranks.append((size, "") if isinstance(size, (int, float)) else (0, text))
        return ranks

    @cached_property
    def _written(self) -> dict[str, list[Hashable]]:
        factors, scope = self.node.entries("factors"), self.trials[0].scope
        values = {name: resolve(factors[name], scope).plain() for name in self.block.factors}
        return {n: [*map(comparable, v)] for n, v in values.items() if isinstance(v, (list, dict))}


def levels_of(scope: Scope, names: Sequence[str]) -> Levels:
    return tuple((name, as_text(scope[name].value) or "none") for name in names)


def listed(levels: Levels) -> str:
    return ", ".join(f"{spoken(name)} {value}" for name, value in levels)


def tallied(counts: Counter[Levels]) -> str:
    """Such as "90 standard and 10 deviant"."""

    def name(levels: Levels) -> str:
        is_word = len(levels) == 1 and isinstance(comparable(levels[0][1]), str)
        return quoted(spoken(levels[0][1])) if is_word else f"with {listed(levels)}"

    return joined(f"{n} {name(levels)}" for levels, n in counts.most_common())


def block_designs(plan: Plan) -> list[BlockDesign]:
    trials: dict[int | None, list[Part]] = {}
    for trial in plan.trials:
        trials.setdefault(trial.block, []).append(trial)
    return [BlockDesign(block, trials[number]) for number, block in plan.blocks.items()]


def order_text(order: str, rules: Sequence[Rule], noun: str) -> str:
    """Completes "The trials came …"."""
    limits = joined(text for rule in rules for text in _limits(rule, noun))
    text = "in random order" if order == "random" else "in the order listed"
    return f"{text}, with {limits}" if limits else text


def _limits(rule: Rule, noun: str) -> Iterator[str]:
    tests = [
        f"{spoken(name)} {joined((quoted(as_text(v)) for v in values), 'or')}"
        for name, values in (rule.where or {}).items()
    ]
    which = "of " + joined([*tests, f"the same {quoted(spoken(rule.same))}" if rule.same else ""])
    if rule.max_in_a_row:
        yield f"at most {counted(rule.max_in_a_row, noun)} {which} in a row"
    if rule.min_between:
        yield f"at least {counted(rule.min_between, f'other {noun}')} between any two {which}"
    if rule.not_in_first:
        yield f"no {noun} {which} among the first {spelled(rule.not_in_first)}"


def staircase_text(stairs: Staircase) -> str:
    early = " (one, until the first reversal)" * (stairs.down_after > 1)
    late = " (one, until the first reversal)" * (stairs.up_after > 1)
    sizes = joined(map(quantity, stairs.step_sizes))
    steps = f"Steps were {sizes}"
    if len(stairs.step_sizes) > 1:
        steps += ", moving on at each reversal and then keeping the last"
    return (
        f"An adaptive staircase set the level. It started at {quantity(stairs.start)}, fell after "
        f"{counted(stairs.down_after, 'right answer')}{' in a row' * (stairs.down_after > 1)}"
        f"{early} and rose after {counted(stairs.up_after, 'wrong answer')}"
        f"{' in a row' * (stairs.up_after > 1)}{late}, staying between {quantity(stairs.min)} and "
        f"{quantity(stairs.max)}. {steps}. The block ended after "
        f"{counted(stairs.reversals, 'reversal')}, and the "
        f"{'threshold' if stairs.store_threshold else 'result'} was the mean level of the last "
        f"{spelled(stairs.average_last)}."
    )
