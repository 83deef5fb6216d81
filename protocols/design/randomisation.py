"""Which unit was given its class by chance, and so may be held out and permuted.

Slow drift makes neighbouring stretches of a recording alike. Classes that come in runs, blocks or
files can then be "decoded" from anything, unless the test moves those stretches whole.
"""

import math
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from . import label_runs
from .label_runs import Ints, class_counts, positions, run_numbers

TRIALS, BLOCKS = "trials", "blocks"
MIN_PER_CLASS = 5
CURE = (
    "a design that could be tested has the classes in random order, trial by trial or in at least "
    "six blocks of each"
)

# With no more orders than this, no p-value is below 0.05.
_TOO_FEW_ORDERS = 20
_ONE_STRETCH = "{} class was recorded in one stretch of its own"
_COUNTLESS = 10**9
# With fewer cycles, the class that leads each cycle lies noticeably earlier in the drift.
_FEWEST_CYCLES, _MOST_STRETCHES = 6, 12
_UNEVEN = 0.5
# Runs take turns, which leaves them less trend by chance than blocks in random order have.
_BLOCK_TREND_Z, _RUN_TREND_Z, _TRIAL_TREND_Z = 2.7, 1.5, 2.0


@dataclass(frozen=True, eq=False)
class Design:
    """Each array has an entry for each trial.

    The trials of a unit share their class, and a permutation exchanges the classes of units within
    each stratum. `blocks` are the stretches of one class that folds keep whole, if there are such,
    and `noun` is what to call them. `fixed` says how the order is not random, if that rules out a
    test. An order that `alternates` repeats a short cycle, and each stratum is a stretch of cycles.

    A classifier does as well if the classes only exchange their names, so such orders count as one.
    A two-sided contrast of named classes goes `by_name`, and only its mirror image equals it.
    """

    labels: Ints
    units: Ints
    strata: Ints
    blocks: Ints | None = None
    noun: str = TRIALS
    fixed: str | None = None
    alternates: bool = False
    is_planned: bool = False
    by_name: bool = False

    @classmethod
    def of_trials(cls, labels: Ints) -> Self:
        """As if each trial had been given its class on its own."""
        return cls(labels, np.arange(len(labels)), np.zeros_like(labels), is_planned=True)

    @property
    def by_trial(self) -> bool:
        return self.blocks is None and not self.alternates and not self.fixed

    @property
    def n_blocks(self) -> int:
        return len(self.labels if self.blocks is None else np.unique(self.blocks))

    @cached_property
    def flaw(self) -> str | None:
        """Why there is no valid test, as it follows "because". None if there is one."""
        if self.blocks is not None:
            n_blocks = np.count_nonzero(class_counts(self.labels, self.blocks), axis=0)
            if 1 in n_blocks:
                return _ONE_STRETCH.format("each" if n_blocks.max() == 1 else "one")
        if self.fixed or (n_orders := self.n_orders / (1 + self.by_name)) > _TOO_FEW_ORDERS:
            return self.fixed
        if self.blocks is not None and len(np.unique(self.units)) < self.n_blocks:
            return f"the same short order of {self.noun} is repeated"
        return f"its {self.n_blocks} {self.noun} allow no p-value below {min(1 / n_orders, 1):.2g}"

    def only(self, rows: Any) -> Self:
        blocks = None if self.blocks is None else self.blocks[rows]
        labels, units, strata = self.labels[rows], self.units[rows], self.strata[rows]
        return replace(self, labels=labels, units=units, strata=strata, blocks=blocks)

    def among(self, member: Any) -> "Design":
        """Of one condition's trials, whose classes may come in runs though those of all do not."""
        own = self.only(member)
        if self.by_trial and not self.is_planned and len(set(own.labels.tolist())) > 1:
            groups = run_numbers(own.strata)
            if label_runs.is_clustered(own.labels, groups):
                return replace(find_design(own.labels, {"files": groups}), by_name=self.by_name)
        return own

    def within(self, groups: NDArray[Any]) -> Self:
        """For groups that a user holds out, which may differ in more than their classes."""
        numbers = _numbered(groups)
        if not self.by_trial or len(np.unique(self.units)) < len(self.units):
            return self
        if _are_pure(self.labels, numbers):
            strata = np.zeros_like(numbers)
            return replace(self, units=numbers, strata=strata, blocks=numbers, noun="groups")
        return replace(self, strata=_numbered(self.strata, numbers), is_planned=True)

    @property
    def n_orders(self) -> int:
        """In how many ways the classes could have been dealt, up to a very large number."""
        counts = class_counts(*self._of_units[:2])
        counts, log_factorial = counts[:, counts.any(axis=0)], np.vectorize(math.lgamma)
        log_n = log_factorial(counts.sum(axis=1) + 1).sum() - log_factorial(counts + 1).sum()
        if not self.by_name:
            log_n -= sum(math.lgamma(n + 1) for n in Counter(map(bytes, counts.T.copy())).values())
        return round(math.exp(min(log_n, math.log(_COUNTLESS))))

    def relabellings(self, n_wanted: int, seed: int) -> list[Ints]:
        """Other labels that the design could have given: all if they are few, and none twice."""
        if self.fixed:
            return []
        own, strata, place = self._of_units
        members = [np.flatnonzero(strata == stratum) for stratum in np.unique(strata)]
        key = bytes if self.by_name else pattern_of
        found, n_wanted = {key(own): own}, min(n_wanted, self.n_orders - 1)
        for number in count():
            if len(found) > n_wanted:
                break
            rng, drawn = np.random.default_rng([seed, number]), own.copy()
            for rows in members:
                drawn[rows] = rng.permutation(own[rows])
            found.setdefault(key(drawn), drawn)
        return [drawn[place] for drawn in found.values()][1:]

    @cached_property
    def _of_units(self) -> tuple[Ints, Ints, Ints]:
        """Each unit's class and stratum, and each trial's place among the units."""
        _, firsts, place = np.unique(self.units, return_index=True, return_inverse=True)
        return self.labels[firsts], _numbered(self.strata[firsts]), place


def find_design(
    labels: Ints, nests: Mapping[str, NDArray[Any]], drawn: Collection[str] = ()
) -> Design:
    """`labels` are in order of time. `nests` has what each trial lies in: files, blocks, trials.

    The unit is at least the largest of these within which the class never changes. Unless a plan
    says that the classes of those are `drawn` by chance, the labels' own runs tell the rest.
    """
    noun, pieces, groups = TRIALS, np.arange(len(labels)), np.zeros_like(labels)
    is_planned = False
    for name, values in nests.items():
        numbers = run_numbers(groups, np.asarray(values))
        if _are_pure(labels, numbers):
            noun, pieces, is_planned = name, numbers, name in drawn
            break
        groups = groups if name == TRIALS else numbers
    own, their_groups = _of_each(pieces, labels, groups)
    are_single = noun == TRIALS and len(own) == len(labels)
    if are_single and (design := _alternating(labels, groups)):
        return design
    is_clustered = not is_planned and label_runs.is_clustered(own, their_groups)
    if is_clustered and not (noun == TRIALS and label_runs.is_locally_random(own, their_groups)):
        blocks = label_runs.blocks_in(own, their_groups)
        noun, pieces = noun if blocks[-1] == pieces[-1] else BLOCKS, blocks[pieces]
    return _of_pieces(labels, pieces, groups, noun, is_planned)


def _alternating(labels: Ints, groups: Ints) -> Design | None:
    """Classes exchange their places in the cycle for whole stretches, alike in every group.

    That keeps the rhythm of the labels, with which breathing or blood pressure may beat in time.
    """
    if not (length := label_runs.cycle_length(labels, groups)):
        return None
    n_classes, place = len(set(labels.tolist())), positions(groups)
    n_cycles = int(np.bincount(groups).max()) // length
    if n_cycles * n_classes < _FEWEST_CYCLES * length:
        return None
    n_stretches = min(n_cycles, _MOST_STRETCHES)
    strata = np.minimum(place // length * n_stretches // n_cycles, n_stretches - 1)
    units = _numbered(strata, labels, place % length * (length > n_classes))
    return Design(labels, units, strata, alternates=True)


def _of_pieces(labels: Ints, pieces: Ints, groups: Ints, noun: str, is_planned: bool) -> Design:
    own, groups = _of_each(pieces, labels, groups)
    sizes = np.bincount(pieces)
    blocks = pieces if len(own) < len(labels) else None
    units, counts, fixed = np.arange(len(own)), class_counts(own, groups), None
    # Blocks were dealt within each file only if that gave all files the same classes.
    strata = groups * (noun == TRIALS or bool((counts == counts[0]).all()))
    if not is_planned and label_runs.is_same_in_each(own, groups):
        units, strata = positions(groups), np.zeros_like(groups)
        one = groups == np.bincount(groups).argmax()
        if _fixed_order(own[one], strata[one], sizes[one], noun):
            fixed = "every file or block has the classes in the same fixed order"
    elif not is_planned:
        if noun == TRIALS:
            strata = label_runs.originals(own, groups)
            units = _numbered(strata, positions(groups))
        fixed = _fixed_order(own, groups, sizes, noun)
    # Where the classes' shares change with time, only neighbours are alike enough to exchange.
    if noun == TRIALS and not is_planned:
        has_trend = _trend_z(own, groups, sizes) > _TRIAL_TREND_Z
        if has_trend or label_runs.is_clustered(own, groups):
            strata = _numbered(strata, positions(groups) // label_runs.NEIGHBOURS)
    return Design(labels, units[pieces], strata[pieces], blocks, noun, fixed, False, is_planned)


def _fixed_order(labels: Ints, groups: Ints, sizes: Ints, noun: str) -> str | None:
    n_runs = np.count_nonzero(class_counts(labels, run_numbers(labels)), axis=0)
    if n_runs.max() == 1 or (noun == TRIALS and 1 in n_runs):
        return _ONE_STRETCH.format("each" if n_runs.max() == 1 else "one")
    # Runs always take turns. Where their lengths are as uneven as chance makes them, that is all.
    by_class = (sizes[labels == label] for label in np.unique(labels))
    is_even = all(own.std() < _UNEVEN * own.mean() for own in by_class)
    cycles = (label_runs.cycle_length(labels, own) for own in (groups, np.zeros_like(groups)))
    if (is_even or noun != BLOCKS) and any(cycles):
        return f"its {len(labels)} {noun} take turns in a fixed order"
    limit_z = _BLOCK_TREND_Z if is_even or noun != BLOCKS else _RUN_TREND_Z
    if noun != TRIALS and _trend_z(labels, groups, sizes) > limit_z:
        return f"the {noun} of one class mostly come before those of another"
    return None


def _trend_z(labels: Ints, groups: Ints, sizes: Ints) -> float:
    return max(label_runs.trend_z(labels, own, sizes) for own in (groups, np.zeros_like(groups)))


def _of_each(pieces: Ints, labels: Ints, groups: Ints) -> tuple[Ints, Ints]:
    """The class and the group of each piece, at its middle."""
    sizes = np.bincount(pieces)
    middles = np.cumsum(sizes) - 1 - sizes // 2
    return labels[middles], run_numbers(groups[middles])


def _are_pure(labels: Ints, numbers: Ints) -> bool:
    return bool((np.count_nonzero(class_counts(labels, numbers), axis=1) == 1).all())


def _numbered(*columns: NDArray[Any]) -> Ints:
    """The same number, from 0, for rows that are alike in every column."""
    rows = np.column_stack([np.unique(column, return_inverse=True)[1] for column in columns])
    return np.unique(rows, axis=0, return_inverse=True)[1].ravel()


def pattern_of(labels: Ints) -> bytes:
    """Equal for labels that differ only in the names of their classes."""
    _, firsts, place = np.unique(labels, return_index=True, return_inverse=True)
    return firsts[place].tobytes()
