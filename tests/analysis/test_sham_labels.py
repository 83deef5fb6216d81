"""A small form of `benchmarks/false_findings.py`: real recordings with sham labels."""

import pytest
from scipy import stats

from cueline.analysis import decode, read_recording
from planted import sham
from planted.designs import ORDERS

FIXED = ("alternating blocks", "half and half")
N_TRIES = 5


def results_of(data, order, effect=0.0, n_tries=N_TRIES):
    return [
        sham.decoded(data, method, order, n_tries * number + seed, effect, 39).values
        for number, method in enumerate(sham.METHODS)
        for seed in range(n_tries)
    ]


@pytest.mark.parametrize("order", [order for order in ORDERS if order not in FIXED])
def test_sham_labels_are_found_no_more_often_than_chance_allows(shared_data, order):
    verdicts = [own["verdict"] for own in results_of(shared_data, order)]
    n_tested = len(verdicts) - verdicts.count("cannot be tested")
    assert n_tested >= 5
    assert verdicts.count("above chance") <= stats.binom.ppf(0.99, n_tested, 0.05)


@pytest.mark.parametrize("order", FIXED)
def test_a_fixed_order_cannot_be_tested_by_any_method_nor_in_a_group(shared_data, order):
    found = results_of(shared_data, order, n_tries=3)
    assert {(own["verdict"], own["p_value"]) for own in found} == {("cannot be tested", 1)}
    groups = {sham.group_verdict(found[at : at + 3]) for at in range(0, len(found), 3)}
    assert groups == {"cannot be tested"}


def test_an_effect_in_ten_random_blocks_is_still_found(shared_data):
    verdicts = [own["verdict"] for own in results_of(shared_data, "ten random blocks", 2.0, 3)]
    assert verdicts.count("above chance") >= 0.8 * len(verdicts)


def test_two_runs_of_one_channel_are_not_taken_for_copies(shared_data):
    paths = sorted(shared_data.glob("eeg_motor/*/*/*.edf"))
    settings = {"band": (7, 30), "time_course": False, "repeats": 1, "permutations": 19}
    for channel in range(0, 64, 8):
        files = [read_recording(path) for path in paths]
        for file in files:
            file.raw.pick([channel])
        classes = {"rest": "T0", "task": ["T1", "T2"]}
        assert (
            decode("fbcsp", files, classes, (1, 2), settings=settings, jobs=1).values["n_trials"]
            > 80
        )


@pytest.mark.parametrize("order", ["ten random blocks", "half and half"])
def test_the_channels_of_fnirs_seldom_differ_between_sham_blocks(shared_data, order):
    found = (sham.decoded(shared_data, "fnirs", order, seed, 0, 19) for seed in range(8))
    tests = [own.tables["contrasts"].query("contrast == 'a − b'") for own in found]
    assert sum((own["p_fdr"] < 0.05).any() for own in tests) <= stats.binom.ppf(0.99, 8, 0.05)
