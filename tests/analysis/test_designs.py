"""Folds, verdicts and words for each design, from markers alone and from a plan."""

import re
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from cueline.analysis import analyze, decode
from cueline.analysis.decoding.folds import Scheme
from cueline.analysis.decoding.lda import predict_lda
from cueline.analysis.decoding.scoring import cross_validate
from cueline.analysis.selection import trials_of_markers
from cueline.analysis.significance import holm
from cueline.analysis.simulation import simulate
from cueline.experiment.rig.loading import Rig
from cueline.experiment.run.preflight import preflight
from cueline.protocols import PlanRequest, load_protocol, shipped_protocols
from cueline.protocols.design.randomisation import find_design
from cueline.protocols.language.analyses import Fbcsp
from cueline.protocols.planning.planner import make_plan
from cueline.protocols.review.testability import design_warnings
from planted.designs import shifting_shares, uneven_runs
from planted.eeg import NAMES, Planted
from support import dry_session, protocol_of

CLASSES = {"left": 1, "right": 2}
QUICK = {"bands": "alpha", "time_course": False, "repeats": 1, "permutations": 39}
TEN = np.repeat([0, 0, 1, 0, 1, 1, 0, 1, 1, 0], 6)


def labelled(labels, seed=0):
    planted = Planted((len(labels),), seed=seed, names=NAMES[:4])
    planted.labels = np.array(labels)
    return planted


def drifting(labels, seed=0):
    """No effect, but one channel's noise grows fivefold."""
    planted = labelled(labels, seed)
    planted.data_uv[0] *= np.linspace(1, 5, planted.data_uv.shape[1])
    return planted


def decoded(recordings, **settings):
    return decode("fbcsp", recordings, CLASSES, (0.5, 1.5), settings=QUICK | settings, jobs=1)


def folds_of(labels, window):
    settings = Fbcsp(window=window, repeats=2)
    trials = trials_of_markers([labelled(labels).recording()], {"a": [1], "b": [2]}, settings)
    return Scheme.of(trials, settings).folds(trials.labels), trials.times_s


def nearest_s(folds, times_s):
    pairs = zip(folds.train, folds.test, strict=True)
    return min(np.abs(times_s[train, None] - times_s[test]).min() for train, test in pairs)


def test_blocks_are_held_out_whole_with_a_gap_for_the_filters():
    folds, times_s = folds_of(TEN, (0, 2.5))
    assert (folds.test == np.repeat(folds.test[:, ::6], 6, axis=1)).all()
    assert (folds.test.sum(axis=0) == 2).all()
    assert nearest_s(folds, times_s) == 6


def test_no_training_window_shares_a_sample_with_a_test_window():
    folds, times_s = folds_of(np.random.default_rng(0).permutation(60) % 2, (0, 7))
    assert nearest_s(folds, times_s) == 9
    assert folds.train.mean() > 0.7


@pytest.mark.slow
def test_drift_over_two_halves_cannot_be_tested_and_every_output_says_so(cueline, tmp_path):
    drifting(np.arange(40) // 20).recording().raw.save(tmp_path / "a_raw.fif")
    words = "--classes=left=1,right=2", "--window=0.5,1.5", "--set=bands=alpha", "--out=out"
    done = cueline.run("decode", "fbcsp", "a_raw.fif", *words)
    page = re.sub(r"base64,[^\"]*", "", (tmp_path / "out/report.html").read_text("utf-8"))
    assert "Verdict: cannot be tested" in done.stdout
    assert "<dt>Verdict</dt><dd>cannot be tested" in page and "<dt>Accuracy" not in page
    first = re.search(r'"statement">(.*?)\. The', page)[1]
    assert "cannot be tested, because each class" in first and "six blocks of each" in first
    assert "above chance" not in page + done.stdout


@pytest.mark.parametrize(
    "settings", [{}, {"procedure": "published"}, {"hold_out": "file"}, {"folds": 2}]
)
def test_no_setting_makes_a_fixed_order_testable(settings):
    files = [drifting(np.arange(20) // 10, seed).recording(f"{seed}.fif") for seed in range(3)]
    values = decoded(files, **settings).values
    assert (values["verdict"], values["p_value"]) == ("cannot be tested", 1)


def test_the_published_procedure_is_labelled_and_its_p_value_kept_apart():
    results = decoded(drifting(np.arange(40) // 20).recording(), procedure="published")
    assert results.values["published_p_value"] == 1 / 40
    assert "p = 0.025, which is not valid for this design" in " ".join(results.warnings)


def test_an_effect_in_ten_random_blocks_is_found_despite_drift():
    results = decoded(drifting(TEN).lateral(40).recording(), permutations=999)
    assert (results.values["verdict"], results.values["p_value"]) == ("above chance", 1 / 126)
    assert (results.values["design"]["unit"], results.values["design"]["n_units"]) == ("blocks", 10)


@pytest.mark.slow
def test_shares_that_shift_as_the_signal_drifts_are_seldom_taken_for_an_effect():
    rngs = map(np.random.default_rng, range(60))
    made = (drifting(shifting_shares([100], rng), seed) for seed, rng in enumerate(rngs))
    verdicts = [decoded(own.recording()).values["verdict"] for own in made]
    assert verdicts.count("cannot be tested") < 12
    assert verdicts.count("above chance") <= stats.binom.ppf(0.99, 60, 0.05)


def test_runs_of_any_lengths_leave_enough_to_train_on():
    settings, classes = Fbcsp(window=(0, 2.5)), {"a": [1], "b": [2]}
    for seed in range(60):
        labels = uneven_runs([24], np.random.default_rng(seed))
        if np.bincount(labels).min() >= 5:
            trials = trials_of_markers([labelled(labels).recording()], classes, settings)
            assert Scheme.of(trials, settings).obstacle(labels, "ab") is None


def test_files_are_taken_in_the_order_of_their_dates():
    def verdict(hours):
        files = [labelled([n // 5] * 5, n).lateral(60).recording(f"{n}.fif") for n in range(10)]
        for file, hour in zip(files, hours, strict=True):
            file.raw.set_meas_date(datetime(2020, 1, 1, hour, tzinfo=UTC))
        return decoded(files).values["verdict"]

    assert verdict(range(10)) == "cannot be tested"
    assert verdict([0, 2, 3, 6, 9, 1, 4, 5, 7, 8]) == "above chance"


def test_files_that_differ_in_their_shares_of_the_classes_raise_the_baseline():
    rng, files = np.random.default_rng(0), []
    for seed, n_right in enumerate((8, 32)):
        planted = labelled((rng.permutation(40) < n_right).astype(int), seed)
        planted.data_uv[0] *= 1 + 2 * seed
        files.append(planted.recording(f"{seed}.fif"))
    results = decoded(files)
    assert results.values["design"]["baseline"] == pytest.approx(0.8, abs=0.05)
    assert "Shuffled labels reach" in results.statement


@pytest.mark.slow
def test_the_time_course_is_marked_where_the_effect_is_and_seldom_elsewhere():
    n_wrong, course = 0, {"time_course": True, "span": (-1, 2), "width": 0.5}
    for seed in range(30):
        planted = Planted(seed=seed, names=NAMES[:4]).lateral(40)
        rows = decoded(planted.recording(), **course).tables["time_course"]
        assert rows["significant"][rows["start_s"].between(0.5, 1)].all()
        n_wrong += rows["significant"][rows["stop_s"] <= 0.2].any()
    assert n_wrong <= stats.binom.ppf(0.99, 30, 0.05)


def test_holms_correction_is_that_of_statsmodels():
    p_values = np.random.default_rng(0).uniform(0, 0.3, 7)
    np.testing.assert_allclose(holm([*p_values]), multipletests(p_values, method="holm")[1])


STEPS = """
steps:
  - {mark: cue, duration: 1.6 s, show: {cross: white, screen: $side}}
markers:
  cue: {by: side, left: 1, right: 2}
analysis:
  method: fbcsp
  classes: {side: [left, right]}
  window: [0.5 s, 1.5 s]
"""
SIDES = "for_each: {side: [left, right]}"
ORDERS = {
    "factors: {side: [left, right]}\ntrials: 40": None,
    "factors: {side: [left, right]}\ntrials: 40\norder: listed": None,
    f"blocks: [{{{SIDES}, times: 5, trials: 5}}]": None,
    f"blocks: [{{{SIDES}, for_each_order: listed, times: 5, trials: 5}}]": "its 10 blocks take",
    f"blocks: [{{{SIDES}, for_each_order: counterbalanced, trials: 20}}]": "each class was",
    f"blocks: [{{{SIDES}, for_each_order: random, times: 3, trials: 8}}]": "its 6 blocks allow",
    "blocks: [{for_each: {side: [left]}, times: 5, trials: 4}, "
    "{for_each: {side: [right]}, times: 5, trials: 4}]": "each class was",
    f"factors: {{side: [left, right], n: {[*range(20)]}}}\norder: listed": "each class was",
}


@pytest.mark.slow
@pytest.mark.parametrize(("order", "flaw"), ORDERS.items())
def test_check_foresees_the_verdict_of_the_analysis(order, flaw, tmp_path):
    warnings = preflight(protocol_of(order + STEPS), PlanRequest("P01"), Rig()).warnings
    assert [f"because {flaw}" in text for text in warnings] == [True] * bool(flaw)
    session = dry_session(order + STEPS, tmp_path)
    simulate(session, session.folder / "eeg.vhdr", effect=1, channels=8)
    results = analyze(session, settings=QUICK, jobs=1)
    assert results.values["verdict"] == ("cannot be tested" if flaw else "above chance")
    assert f"because {flaw}" in results.statement or not flaw


@pytest.mark.parametrize(
    ("design", "more", "cause"),
    [
        ("factors: {side: {left: 91 %, right: 9 %}}\ntrials: 44", "", "only 4 trials of right"),
        ("parameters: {side: left}\ntrials: 20", "", "which is a parameter"),
        (
            "factors: {side: [left, right]}\ntrials: 40",
            "  hold_out: block",
            '"block" has one value',
        ),
        (
            "blocks: [{for_each: {side: [left, right], room: [a, b]}, times: 3, trials: 4}]",
            "  split_by: room",
            "with room a, because its 6 blocks allow",
        ),
    ],
)
def test_check_warns_of_what_the_analysis_would_refuse(design, more, cause):
    plan = make_plan(protocol_of(design + STEPS + more), PlanRequest("1"))
    assert cause in " ".join(design_warnings(plan))


def test_check_warns_of_a_written_order_of_blocks_that_all_participants_would_share():
    written = ", ".join(f"{{set: {{side: {('left', 'right')[n]}}}, trials: 4}}" for n in TEN[::6])
    (warning,) = design_warnings(
        make_plan(protocol_of(f"blocks: [{written}]" + STEPS), PlanRequest("1"))
    )
    assert "cannot be tested in a group" in warning


@pytest.mark.slow
def test_runs_that_repeat_one_seed_are_one_draw(tmp_path):
    runs = [dry_session(f"blocks: [{{{SIDES}, trials: 5}}]" + STEPS, tmp_path) for _ in range(6)]
    for seed, run in enumerate(runs):
        simulate(run, run.folder / "eeg.vhdr", effect=1, channels=8, seed=seed)
    assert "the same fixed order" in analyze(runs, settings=QUICK, jobs=1).statement


@pytest.mark.parametrize("n_files", [1, 2])
def test_with_no_effect_blocks_are_not_decoded_above_chance_on_average(n_files):
    """All share a drift and the seed, and each repeats an order of their own in each file."""
    rng, places = np.random.default_rng(0), np.tile(np.arange(60), n_files)
    drift, accuracies = np.cos(np.outer(places / 60, np.pi * np.arange(1, 5))), []
    for _ in range(400):
        labels = (rng.permutation(10) % 2)[places // 6]
        design = find_design(labels, {"files": np.arange(len(labels)) // 60})
        predict = partial(predict_lda, drift + rng.normal(size=drift.shape))
        if not design.flaw:
            accuracies.append(cross_validate(predict, labels, Scheme(design, 5, 2)).accuracy)
    assert stats.ttest_1samp(accuracies, 0.5, alternative="greater").pvalue > 0.01


@pytest.mark.slow
@pytest.mark.parametrize("name", shipped_protocols())
def test_every_shipped_protocol_can_be_tested(name):
    assert design_warnings(make_plan(load_protocol(name), PlanRequest("P01"))) == []


@pytest.mark.slow
def test_an_effect_in_one_split_is_not_claimed_for_the_other_or_for_the_pool(tmp_path):
    words = "  split_by: crowd\n  in_words: {A: one talker, B: three talkers}"
    design = "factors: {side: [left, right], crowd: [A, B]}\ntrials: 80"
    session = dry_session(design + STEPS + words, tmp_path)
    simulate(session, session.folder / "eeg.vhdr", effect=1, channels=8)
    (recording,) = (first := analyze(session, settings=QUICK, jobs=1)).recordings
    raw, rng = recording.raw.load_data(), np.random.default_rng(0)
    table, rate = first.trials.table, raw.info["sfreq"]
    for start in (table["time"][table["crowd"] == "B"] * rate).astype(int):
        stretch = raw._data[:, start : start + round(1.6 * rate)]
        stretch[:] = rng.normal(0, 1e-5, stretch.shape)
    results = analyze(session, replace(recording, raw=raw), settings=QUICK, jobs=1)
    sentence, values = results.statement.split("). ")[0], results.values
    assert "is above chance with one talker" in sentence
    assert "is not shown to be above chance with three talkers" in sentence
    assert f"{100 * values['accuracy']:.1f}" not in results.statement
    assert values["n_trials"] == sum(own["n_trials"] for own in values["splits"].values())
    page = results.save(tmp_path / "report").read_text("utf-8")
    assert "<dt>With three talkers" in page and "<dt>Accuracy" not in page
