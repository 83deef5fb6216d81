"""Finding the unit that was randomised, against orders whose making is known."""

import math
from collections import Counter

import numpy as np
import pytest
from scipy import stats

from cueline.protocols.design.randomisation import Design, find_design
from planted import designs

FILES = [[108], [36, 36, 36], [12] * 10]


def design_of(labels, sizes=None, drawn=()):
    labels = np.array([int(label) for label in labels])
    sizes = sizes or [len(labels)]
    return find_design(labels, {"files": np.repeat(range(len(sizes)), sizes)}, drawn)


def drawn_designs(order, sizes, n=200):
    return [design_of(order(sizes, np.random.default_rng(seed)), sizes) for seed in range(n)]


def blocks(order, length=6):
    return "".join(label * length for label in order)


@pytest.mark.parametrize("sizes", [*FILES, [24]])
def test_a_random_order_is_seldom_taken_for_anything_else(sizes):
    assert np.mean([own.by_trial for own in drawn_designs(designs.at_random, sizes)]) > 0.97


@pytest.mark.parametrize("sizes", FILES)
def test_ten_random_blocks_are_found_though_neighbours_of_one_class_merge(sizes):
    found = drawn_designs(designs.ten_blocks, sizes)
    # Of the 252 orders, 4 are sorted or take turns, and 2 look like six blocks that do.
    assert np.mean([own.n_blocks == 10 and not own.flaw for own in found]) > 0.95


@pytest.mark.parametrize(
    ("labels", "sizes", "flaw"),
    [
        (blocks("01", 36), [36, 36], "each class was recorded in one stretch"),
        (blocks("0000011111"), [6] * 10, "each class was recorded in one stretch"),
        (blocks("012", 20), None, "each class was recorded in one stretch"),
        (blocks("01", 18) * 8, [36] * 8, "in the same fixed order"),
        (blocks("0101010101"), None, "its 10 blocks take turns"),
        (blocks("0101010101"), [6] * 10, "its 10 files take turns"),
        (blocks("012012012"), None, "its 9 blocks take turns"),
        (blocks("011001100110"), None, "blocks take turns"),
        (blocks("01101") * 2, [30] * 2, "the same short order of blocks is repeated"),
        (blocks("01" * 5 + "10" + "01" * 4), [12] * 10, "of one class mostly come before"),
        (blocks("001011"), None, "its 6 blocks allow no p-value below 0.1"),
        ("01" * 3 + "01" * 3, [6, 6], "in the same fixed order"),
        ("2" * 30 + "011010011100101101001011", None, "one class was recorded in one stretch"),
    ],
)
def test_an_order_with_no_valid_test_says_why(labels, sizes, flaw):
    assert flaw in design_of(labels, sizes).flaw


@pytest.mark.parametrize("n_files", [1, 2, 3, 6])
def test_more_files_of_one_random_order_add_no_orders_and_take_none(n_files):
    design = design_of(blocks("0010110110") * n_files, [60] * n_files)
    assert (design.flaw, design.n_orders) == (None, 126)


def test_one_lost_marker_seldom_hides_the_blocks():
    rng = np.random.default_rng(0)
    lost = (np.delete(designs.ten_blocks([60], rng), rng.integers(60)) for _ in range(200))
    assert np.mean([design_of(own).n_blocks == 10 for own in lost]) > 0.95


def test_a_plan_that_draws_its_blocks_is_believed_even_if_they_happen_to_take_turns():
    labels = np.repeat(np.arange(10) % 2, 6)
    assert find_design(labels, {"blocks": np.arange(60) // 6}, {"blocks"}).flaw is None


def test_relabellings_are_every_other_order_of_the_blocks_once():
    design = design_of(blocks("0010110101"))
    every = design.relabellings(10_000, 0)
    assert design.n_orders == 1 + len(every) == math.comb(10, 5) // 2
    orders = {tuple(own[::6] ^ own[0]) for own in (design.labels, *every)}
    assert len(orders) == design.n_orders
    assert all((own == np.repeat(own[::6], 6)).all() and own.sum() == 30 for own in every)


def test_relabellings_that_are_fewer_than_all_are_drawn_evenly():
    design = design_of(blocks("00101101"))
    drawn = (own for seed in range(300) for own in design.relabellings(5, seed))
    counts = Counter(tuple(own ^ own[0]) for own in drawn)
    assert len(counts) == 34
    assert stats.chisquare([*counts.values()]).pvalue > 0.001


def test_trials_are_shuffled_within_their_files():
    rng = np.random.default_rng(0)
    labels = np.concatenate([rng.permutation(40) < n for n in (30, 10)])
    for own in design_of(labels, [40, 40]).relabellings(20, 0):
        assert (own[:40].sum(), own[40:].sum()) == (30, 10)


def test_files_with_one_list_of_trials_are_shuffled_alike():
    one = "011010001110010110100011"
    for own in design_of(one * 3, [24] * 3).relabellings(20, 0):
        assert (own.reshape(3, 24) == own[:24]).all()


@pytest.mark.parametrize("lost", [[], [31]])
def test_trials_that_take_turns_still_do_in_every_relabelling(lost):
    design = design_of(np.delete(np.arange(120) % 2, lost))
    assert design.alternates and not design.flaw
    assert all(np.mean(np.diff(own) != 0) > 0.89 for own in design.relabellings(50, 0))


def test_a_condition_whose_classes_come_in_runs_has_a_design_of_its_own():
    ear = np.random.default_rng(0).permutation(120) % 2
    design = design_of(ear ^ (np.arange(120) >= 60))
    assert design.by_trial
    assert "one stretch" in design.among(ear == 0).flaw


def test_held_out_groups_are_exchanged_whole_or_else_shuffled_inside():
    labels = np.random.default_rng(0).permutation(80) % 2
    mixed = Design.of_trials(labels).within(np.repeat([*"abcd"], 20))
    (shuffled,) = mixed.relabellings(1, 3)
    assert (shuffled != labels).any()
    assert [*shuffled.reshape(4, 20).sum(axis=1)] == [*labels.reshape(4, 20).sum(axis=1)]
    talkers = 2 * (np.arange(80) % 5) + labels
    (shuffled,) = Design.of_trials(labels).within(talkers).relabellings(1, 3)
    assert all(len(set(shuffled[talkers == own])) == 1 for own in talkers)
