import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from cueline.common import CuelineError
from cueline.protocols.design.ordering import Spacing, arrange
from cueline.protocols.language.seeded_random import SeededRandom


def keeps(labels, max_in_a_row, min_between, not_in_first):
    runs = [len(list(run)) for label, run in itertools.groupby(labels) if label is not None]
    pairs = itertools.combinations(enumerate(labels), 2)
    return (
        all(n <= (max_in_a_row or n) for n in runs)
        and all(j - i > min_between for (i, a), (j, b) in pairs if a == b and a is not None)
        and not any(labels[:not_in_first])
    )


@settings(deadline=None, derandomize=True, max_examples=150)
@given(
    st.lists(st.sampled_from([None, "a", "b"]), min_size=1, max_size=7),
    st.sampled_from([None, 1, 2]),
    st.integers(0, 2),
    st.integers(0, 2),
)
def test_an_order_is_found_exactly_when_brute_force_finds_one(labels, run, between, first):
    rule = Spacing(labels, run, between, first, "rule")
    if any(keeps(order, run, between, first) for order in set(itertools.permutations(labels))):
        order = arrange(len(labels), [rule], SeededRandom(1))
        assert sorted(order) == list(range(len(labels)))
        assert keeps([labels[trial] for trial in order], run, between, first)
    else:
        with pytest.raises(CuelineError, match=r"rule: .*impossible"):
            arrange(len(labels), [rule], SeededRandom(1))


def test_the_only_possible_order_is_found_for_a_long_list():
    labels = ["deviant"] * 201 + [None] * 400
    order = arrange(601, [Spacing(labels, None, 2, 0, "")], SeededRandom(3))
    assert [labels[trial] for trial in order] == ["deviant", None, None] * 200 + ["deviant"]


def test_rules_that_contradict_each_other_are_reported():
    alternating = Spacing(["a", "b"] * 50, 1, 0, 0, "first")
    late_a = Spacing(["a", None] * 50, None, 0, 3, "second")
    with pytest.raises(CuelineError, match="first: no order was found"):
        arrange(100, [alternating, late_a], SeededRandom(0))


def test_every_allowed_order_is_about_equally_likely():
    labels = ["d", "d", "d", None, None, None, None, None]
    rule = Spacing(labels, 1, 0, 0, "")
    seen = Counter(
        tuple(labels[t] for t in arrange(8, [rule], SeededRandom(n))) for n in range(2000)
    )
    assert len(seen) == 20
    assert stats.chisquare(list(seen.values())).pvalue > 0.001


def test_rare_trials_do_not_crowd_toward_the_end():
    labels = ["d"] * 40 + [None] * 160
    rule = Spacing(labels, None, 2, 0, "")
    orders = np.array([arrange(200, [rule], SeededRandom(seed)) for seed in range(40)]) < 40
    assert orders[:, 100:].sum() / orders.sum() == pytest.approx(0.5, abs=0.02)
