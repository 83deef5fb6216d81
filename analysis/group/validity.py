"""Whose designs allow a test, and whether the group's does."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from ...common.wording import count
from ..significance import ABOVE, UNTESTABLE
from ..wording import listed
from .description import Course, Description
from .saved_reports import Report

_SELDOM = 0.01
# What a report that has no verdict says of blocks that its test took for single trials.
_EARLIER_SIGNS = ("The classes come in long runs", "held-out groups has one class")


def own_flaw(saved: Report) -> str | None:
    if saved.get("verdict") == UNTESTABLE:
        return saved.get("design", "flaw") or "the participants' own designs allow no test"
    warnings = " ".join(saved.get("warnings") or ())
    if saved.get("verdict") is None and any(sign in warnings for sign in _EARLIER_SIGNS):
        return "an earlier Cueline tested blocks as if they were single trials"
    return None


def testable_part(group: Sequence[Report], left_out: dict[str, str]) -> Sequence[Report]:
    """Those who can be tested, if they make a group. The others are then added to `left_out`."""
    flaws = {saved.participant: flaw for saved in group if (flaw := own_flaw(saved))}
    if len(group) - len(flaws) < 2:
        return group
    left_out |= {name: f"cannot be tested, because {flaw}" for name, flaw in flaws.items()}
    return [saved for saved in group if saved.participant not in flaws]


def group_flaw(group: Sequence[Report]) -> str | None:
    """Drift is much alike from one person to the next, so a shared order misleads in all."""
    for flaw, _ in Counter(filter(None, map(own_flaw, group))).most_common(1):
        return flaw
    ordered = [saved for saved in group if saved.get("design", "order")]
    orders = Counter(saved.get("design", "order") for saved in ordered)
    n_alike = sum(math.comb(n, 2) for n in orders.values())
    if not n_alike:
        return None
    # Orders that are drawn for each participant coincide too, but seldom.
    by_chance = 1 / min(saved.get("design", "n_orders") for saved in ordered)
    if stats.binom.sf(n_alike - 1, math.comb(len(ordered), 2), by_chance) < _SELDOM:
        return f"the {len(ordered)} participants share {count(len(orders), 'order')} of blocks"
    return None


def without_tests(about: Description) -> Description:
    def untested(course: Course) -> Course:
        def read(saved: Report) -> Any:
            return None if (rows := course.read(saved)) is None else rows.assign(null=np.nan)

        return replace(course, read=read)

    return replace(
        about,
        headline=replace(about.headline, own_p=lambda _: None, is_tested=False),
        conditions=about.conditions and replace(about.conditions, is_tested=False),
        levels=[replace(own, is_tested=False) for own in about.levels],
        courses=[*map(untested, about.courses)],
        items=[replace(own, is_tested=False) for own in about.items],
    )


def validity_warnings(group: Sequence[Report], flaw: str | None) -> Iterator[str]:
    if flaw:
        yield "With this design, slow drift alone can give every figure below, in everyone."
    if gazed := [s.participant for s in group if s.get("gaze_verdict") == ABOVE]:
        yield (
            f"In {len(gazed)} of {len(group)} participants gaze differed by class "
            f"({listed(gazed)}), so the result may come from the eyes."
        )
    earlier = [s.participant for s in group if s.get("p_value") and s.get("verdict") is None]
    if earlier and group[0].method != "behaviour":
        yield (
            f"The reports of {listed(earlier)} are from a Cueline that did not check the design. "
            "Analyse them again."
        )
