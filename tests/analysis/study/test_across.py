"""Decoding `dct` pieces with a classifier that has seen only other participants."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from cueline.analysis import analyze_study
from cueline.analysis.dct import across_participants
from cueline.analysis.dct.splits import CHOOSE, TEST, TRAIN
from cueline.analysis.dct.stored_features import Features
from cueline.analysis.selection import trials_of_markers
from cueline.protocols.language.analyses import Dct
from planted.eeg import PIECES, Triplets
from scenarios.small_study import add_run, analyse_in_place, results_in

QUICK = Dct(permutations=19, repeats=3, logistic_c=(1e-2,))


def people(n_people, shared, own, seed=0, n_trials=12):
    """Each class has a pattern that all have, and one that is each participant's own."""
    rng, labels = np.random.default_rng(seed), np.arange(3 * n_trials) % 3
    common, names = rng.normal(size=(3, 4, 3)), np.array(["a", "b", "c", "d"])
    found = {}
    for number in range(n_people):
        patterns = shared * common + own * rng.normal(size=common.shape)
        values = (patterns[labels] + rng.normal(size=(len(labels), 4, 3))).astype("f4")
        trial = np.arange(len(labels)) // 3
        found[f"P{number}"] = Features(values, labels, trial, names, np.array([*"xyz"]))
    return found


def decoded(features, settings=QUICK):
    return across_participants.decode_across([*features], features.__getitem__, settings)


def test_a_planted_response_carries_over_whatever_the_rate_and_the_order_of_channels():
    features, classes = {}, {name: [code] for name, code in PIECES.items()}
    for number in range(6):
        recording, settings = (
            Triplets(12, 45, number).recording(),
            Dct(rate=200 - 40 * (number % 2)),
        )
        recording.raw.reorder_channels(np.roll(recording.raw.ch_names, number).tolist())
        own = Features.of(trials_of_markers([recording], classes, settings), settings)
        features[f"P{number}"] = Features.from_bytes(own.to_bytes())
    features["other cap"] = replace(own, names=np.char.add(own.names, "x"))
    found = decoded(features)
    assert min(found["accuracy"], found["published_split"]["accuracy"]) > 0.75
    assert (found["p_value"], found["n_trials"], found["n_channels"]) == (0.05, 6 * 36, 12)
    assert found["other_channels"] == ["other cap"]


@pytest.mark.parametrize("own", [0, 3])
def test_what_is_not_shared_is_at_chance_even_if_each_participant_could_be_decoded(own):
    runs = [decoded(people(6, 0, own, seed, n_trials=6)) for seed in range(20)]
    p_values = np.array([run["p_value"] for run in runs])
    assert np.mean([run["accuracy"] for run in runs]) == pytest.approx(1 / 3, abs=0.06)
    assert (p_values <= 0.05).sum() <= stats.binom.ppf(0.99, 20, 0.05)
    assert 0.35 < p_values.mean() < 0.72


@pytest.mark.slow
def test_nothing_of_a_participant_bears_on_the_classifier_that_tests_them():
    features, settings = people(5, 0.5, 0.3), Dct(permutations=19, repeats=3)
    first, before = features["P0"], decoded(features, settings)["participants"]["P0"]["accuracy"]
    # Were they fitted on, wild pieces with wrong labels would change how the others are decoded.
    wild = np.full_like(first.values, 1000)
    doubled = (np.concatenate([own, own]) for own in (first.labels, first.trial))
    features["P0"] = Features(
        np.concatenate([first.values, wild]), *doubled, first.names, first.classes
    )
    after = decoded(features, settings)["participants"]["P0"]["accuracy"]
    assert before > 0.5
    assert after == pytest.approx((before + 1 / 3) / 2)


@pytest.mark.parametrize("n_people", [3, 12, 120])
def test_everybody_is_tested_once_and_never_has_two_roles(n_people):
    roles = across_participants.leave_out_roles(np.arange(n_people).repeat(2), 0.2, 0)
    assert (roles[:, ::2] == roles[:, 1::2]).all()
    assert ((roles == TEST).sum(axis=0) == 1).all()
    assert [set(fold) for fold in roles] == [{TRAIN, CHOOSE, TEST}] * min(n_people, 20)


def test_a_large_study_is_thinned_by_whole_trials_and_a_small_one_says_what_it_lacks(monkeypatch):
    monkeypatch.setitem(across_participants._MAX_PIECES, "logistic", 40)
    found = decoded(people(4, 1, 0))
    assert (found["n_trials"], found["n_available"]) == (36, 144)
    assert "36 of the 144 pieces were drawn" in across_participants.across_section(found).parts[1]
    (text,) = across_participants.across_section(decoded(people(2, 1, 0))).parts
    assert text.startswith("This needs 3 participants")


@pytest.mark.slow
def test_a_study_of_dct_has_the_split_in_its_report(tmp_path, monkeypatch):
    analyse_in_place(monkeypatch)
    for number in range(3):
        add_run(tmp_path, f"P{number}", protocol="contingent-capture", block=2, trials=16)
    settings = {"permutations": 19, "repeats": 3, "subsets": False}
    study = analyze_study(tmp_path, tmp_path / "out", settings=settings, jobs=1, cache=tmp_path)
    found = results_in(tmp_path / "out")["across_participants"]
    assert found["accuracy"] > 0.45
    assert {name: row["n_trials"] for name, row in found["participants"].items()} == {
        name: results_in(folder)["n_trials"] for name, folder in study.reports.items()
    }
    assert across_participants.across_statement(found) in study.report.read_text("utf-8")
