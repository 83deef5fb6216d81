"""A random order that keeps rules, found in bounded time or reported as impossible."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import islice, takewhile

from ...common.errors import CuelineError
from ..language.seeded_random import SeededRandom

_MAX_PLACEMENTS = 150_000
_SWAPS_PER_TRIAL = 8


@dataclass(frozen=True)
class Spacing:
    """An ordering rule. `labels` has one for each trial, or None where the rule does not apply."""

    labels: Sequence[Hashable | None]
    max_in_a_row: int | None
    min_between: int
    not_in_first: int
    where: str

    def allows(self, order: Sequence[int], position: int) -> bool:
        """Whether the trial at `position` keeps the rule with its neighbours on both sides."""
        label = self.labels[order[position]]
        if label is None:
            return True
        if position < self.not_in_first:
            return False
        run = 1
        for step in (-1, 1):
            in_a_row = True
            for distance in range(1, max(self.min_between, self.max_in_a_row or 0) + 1):
                at = position + step * distance
                if not 0 <= at < len(order) or not (in_a_row or self.min_between):
                    break
                same = self.labels[order[at]] == label
                if same and distance <= self.min_between:
                    return False
                in_a_row = in_a_row and same
                run += in_a_row
        return self.max_in_a_row is None or run <= self.max_in_a_row

    def room_needed(self, label: Hashable, count: int, order: Sequence[int]) -> int:
        """The fewest further trials that can hold `count` more with this label, after `order`."""
        wait = max(0, self.not_in_first - len(order))
        reach = min(self.min_between or self.max_in_a_row or 0, len(order))
        recent = (self.labels[trial] == label for trial in islice(reversed(order), reach))
        if self.min_between:
            since = (n for n, same in enumerate(recent) if same)
            wait = max(wait, self.min_between - next(since, self.min_between))
            return wait + count + (count - 1) * self.min_between
        run = sum(takewhile(bool, recent))
        separators = (count + run - 1) // self.max_in_a_row if self.max_in_a_row else 0
        return wait + count + separators


def verify(order: Sequence[int], rules: Sequence[Spacing]) -> None:
    for rule in rules:
        for position in range(len(order)):
            if not rule.allows(order, position):
                raise CuelineError(
                    f"{rule.where}: the listed order breaks this rule at trial {position + 1}; "
                    'write "order: random", or drop the rule'
                )


def arrange(n_trials: int, rules: Sequence[Spacing], rng: SeededRandom) -> list[int]:
    """A random permutation of the trials that keeps `rules`, or a `CuelineError`."""
    if not rules:
        return rng.shuffled(range(n_trials))
    for rule in rules:
        for label, count in _counts(rule).items():
            if (needed := rule.room_needed(label, count, [])) > n_trials:
                raise CuelineError(
                    f"{rule.where}: this rule is impossible: {count} such trials need at least "
                    f"{needed} trials in all, and there are {n_trials}; relax the rule, or change "
                    "the counts"
                )
    n_tries = max(3, min(2000, _MAX_PLACEMENTS // n_trials))
    for _ in range(n_tries):
        if order := _build(n_trials, rules, rng):
            _swap_at_random(order, rules, rng)
            return order
    raise CuelineError(
        f"{rules[0].where}: no order was found in {n_tries} tries, so these rules are impossible "
        "together, or nearly so; relax one of them"
    )


def _counts(rule: Spacing) -> Counter[Hashable]:
    return Counter(label for label in rule.labels if label is not None)


def _build(n_trials: int, rules: Sequence[Spacing], rng: SeededRandom) -> list[int] | None:
    """Places one trial after another, never one that leaves a rule too little room."""
    waiting, order = list(range(n_trials)), []
    counts = [_counts(rule) for rule in rules]

    # With more room than this no label can run short, which spares a search through them all.
    ample = [
        rule.not_in_first + (max(left.values(), default=0) + 1) * (rule.min_between + 2)
        for rule, left in zip(rules, counts, strict=True)
    ]

    def fits(trial: int) -> bool:
        for rule, left, room in zip(rules, counts, ample, strict=True):
            if not rule.allows(order, len(order) - 1):
                return False
            for label, count in left.most_common(2) if len(waiting) <= room else ():
                count -= label == rule.labels[trial]
                if count > 0 and rule.room_needed(label, count, order) >= len(waiting):
                    return False
        return True

    while waiting:
        refused, offset = set(), rng.below(len(waiting))
        for index in ((offset + step) % len(waiting) for step in range(len(waiting))):
            kind = tuple(rule.labels[waiting[index]] for rule in rules)
            if kind in refused:
                continue
            order.append(waiting[index])
            if fits(waiting[index]):
                break
            order.pop()
            refused.add(kind)
        else:
            return None
        for label, left in zip(kind, counts, strict=True):
            left[label] -= label is not None
        waiting[index] = waiting[-1]
        waiting.pop()
    return order


def _swap_at_random(order: list[int], rules: Sequence[Spacing], rng: SeededRandom) -> None:
    """Makes random swaps that keep the rules, as `_build` crowds rare trials toward the end."""
    for _ in range(_SWAPS_PER_TRIAL * len(order)):
        a, b = rng.below(len(order)), rng.below(len(order))
        order[a], order[b] = order[b], order[a]
        changed = (rule for rule in rules if rule.labels[order[a]] != rule.labels[order[b]])
        if not all(rule.allows(order, a) and rule.allows(order, b) for rule in changed):
            order[a], order[b] = order[b], order[a]
