"""Gaze that differs by class is found, and a test that could not have found it says so."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from cueline.analysis import analyze, decode
from cueline.analysis.eyes.leads import find_leads
from cueline.analysis.eyes.reporting import with_gaze
from cueline.analysis.findings import Findings
from cueline.analysis.reading import read_recording
from cueline.analysis.selection import trials_of_markers
from cueline.analysis.simulation import simulate
from cueline.protocols.language.analyses import Dct, Fbcsp, Fnirs
from planted.eeg import Planted, Triplets, as_recording
from planted.light import planted as planted_light
from support import dry_session

DIFFERED, UNCHECKED = "gaze differed by class", "the eyes were not checked"
SIDES = {"left": [1], "right": [2]}
SPREAD = {"HEOG": 1.0, "F8": 0.35, "F7": -0.35}
QUICK = {"permutations": 19, "repeats": 1}
BLOCKS = np.repeat([0, 1, 1, 0, 1, 0, 0, 1, 0, 1], 6)


class Looking(Planted):
    """Electrodes with offsets of millivolts, which drift."""

    def __init__(self, names="Cz Pz F7 F8 HEOG", labels=None, seed=0, drift_uv=10):
        super().__init__((20, 20) if labels is None else (len(labels),), 64, seed, names.split())
        self.labels = self.labels if labels is None else np.asarray(labels)
        steps = self.rng.normal(0, drift_uv / np.sqrt(self.rate), self.data_uv.shape)
        self.data_uv += steps.cumsum(axis=1) + self.rng.normal(0, 5000, (len(self.names), 1))

    def look(self, size_uv=100, start_s=0.25, stop_s=2.0, rows=None):
        pattern = np.array([[SPREAD.get(name, 0)] for name in self.names])
        for trial in range(len(self.labels)) if rows is None else rows:
            side = 2 * self.labels[trial] - 1
            self.data_uv[:, self.during(trial, start_s, stop_s)] += side * size_uv * pattern
        return self


def checked(recording, classes=SIDES, method=Fbcsp, columns=None, **settings):
    chosen = method(**({"window": (0.5, 1.5)} | QUICK | {"repeats": 2} | settings))
    trials = trials_of_markers(np.atleast_1d(recording).tolist(), classes, chosen)
    trials = replace(trials, table=trials.table.assign(**columns or {}))
    return with_gaze(Findings("A result.", {}, [], ["Another warning."]), trials, chosen)


def outcome(findings):
    return next((w for w in (DIFFERED, UNCHECKED) if w in findings.warnings[0]), None)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("fbcsp", {"time_course": False, "bands": "alpha"}),
        ("phase-tag", {"frequency": 7, "averages": 2, "average": 1, "split_halves": 10}),
        ("dct", {"subsets": False, "repeats": 3}),
    ],
)
def test_steady_gaze_heads_the_report_of_each_method(method, settings):
    recording = Looking().look(30).recording()
    results = decode(method, recording, SIDES, (0.5, 1.5), settings=QUICK | settings, jobs=1)
    assert DIFFERED in results.warnings[0]
    assert DIFFERED in results.statement
    gaze = results.values["eyes"]["gaze"]
    assert (gaze["accuracy"] > 0.95, gaze["p_value"], gaze["source"][:4]) == (True, 0.01, "HEOG")
    assert all("accuracy" in entry for entry in results.values["eyes"].values())
    left, right = results.figure("gaze").subfigs[0].axes[0].lines[:2]
    at_1_s = [np.interp(1, *line.get_data()) for line in (left, right)]
    assert at_1_s == pytest.approx([-30, 30], abs=8)


def test_eyes_that_stay_ahead_add_no_warning():
    findings = checked(Looking().recording())
    assert (findings.statement, findings.warnings) == ("A result.", ["Another warning."])
    assert findings.values["gaze_verdict"] == "not above chance"


@pytest.mark.parametrize("fault", ["absent", "flat", "bad", "vertical"])
def test_the_temples_stand_in_for_a_horizontal_eog_and_the_warning_says_so(fault):
    eog = {"absent": "", "vertical": "VEOG"}.get(fault, "HEOG")
    planted = Looking(f"Cz F7 F8 {eog}").look()
    planted.data_uv[3:] *= fault != "flat"
    recording = planted.recording()
    recording.raw.info["bads"] = ["HEOG"] * (fault == "bad")
    findings = checked(recording)
    assert outcome(findings) == DIFFERED
    assert "F8 less F7" in findings.warnings[0]
    assert "standing in for a horizontal EOG" in findings.warnings[0]


@pytest.mark.parametrize(
    ("names", "lead"),
    [
        ("HEOGL HEOGR VEOG F7 F8", "HEOGR less HEOGL"),
        ("EOG1 EOG2 Fp1 Fp2 F3 F4 F7 F8", "F8 less F7"),
        ("TP9 AF7 AF8 TP10", "AF8 less AF7"),
        (" ".join(f"E{n}" for n in range(1, 129)), "E12[23] less E(27|33)"),
        (" ".join(f"{bank}{n}" for bank in "ABCD" for n in range(1, 33)), "C[67] less D[67]"),
    ],
    ids=["pair", "unnamed", "headband", "egi", "biosemi"],
)
def test_the_horizontal_lead_is_found_on_any_cap(names, lead):
    recording = as_recording(np.zeros((len(names.split()), 9)), 64, names.split(), [0], [1])
    assert re.fullmatch(lead, str(find_leads([recording], ())[0]))


def high_passed(is_stated):
    planted = Looking().look(stop_s=2.9)
    if is_stated:
        return replace(own := planted.recording(), raw=own.raw.filter(3, None, "all", verbose=0))
    sections = signal.butter(4, 3, "highpass", fs=planted.rate, output="sos")
    planted.data_uv = signal.sosfiltfilt(sections, planted.data_uv)
    return planted.recording()


def faded(planted):
    """Through an amplifier's first-order high-pass, of which the file says nothing."""
    centred = planted.data_uv - planted.data_uv[:, :1]
    planted.data_uv = signal.lfilter(*signal.butter(1, 1, "highpass", fs=planted.rate), centred)
    return planted.recording()


def one_class_a_file(labels, n_trials):
    return [
        Looking(labels=[label] * n_trials, seed=n).recording() for n, label in enumerate(labels)
    ]


def starting_with_the_trial():
    files = one_class_a_file(Planted((10, 10), names=["Cz"]).labels, 1)
    return [
        as_recording(f.raw.get_data()[:, 256:] * 1e6, 64, f.raw.ch_names, [0], f.markers.codes)
        for f in files
    ]


def flat():
    planted = Looking("Cz Pz HEOG")
    planted.data_uv[2] = 3000
    return planted.recording()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Looking("Cz Pz C3 C4").recording(), "there is no EOG channel"),
        (lambda: Looking("Cz Pz VEOG").recording(), "there is only VEOG"),
        (flat, "HEOG is flat"),
        (lambda: high_passed(True), "high-passed at 3 Hz"),
        (lambda: high_passed(False), "as after a high-pass"),
        (lambda: faded(Looking(labels=BLOCKS).look(200, -1, 2)), "as after a high-pass"),
        (lambda: faded(Looking().look(stop_s=2.3)), "as after a high-pass"),
        (starting_with_the_trial, "no baseline"),
        (lambda: Looking(labels=np.repeat([0, 1], 20)).look().recording(), "no valid test"),
        (lambda: one_class_a_file(BLOCKS[::6], 5), "each file has one class"),
        (lambda: Looking(drift_uv=5000).recording(), "missed a large shift"),
    ],
)
def test_a_test_that_could_not_have_failed_is_not_reported_as_passed(make, cause):
    findings = checked(make(), window=(1.2, 1.9))
    assert outcome(findings) == UNCHECKED
    assert cause in findings.warnings[0]
    assert findings.values["gaze_verdict"] == "cannot be tested"


def test_fnirs_alone_says_that_the_eyes_were_not_checked():
    findings = with_gaze(Findings("A result.", {}, []), planted_light(), Fnirs())
    assert outcome(findings) == UNCHECKED
    assert "eyes" not in findings.values


@pytest.mark.slow
def test_eyes_that_stay_on_one_side_all_through_a_block_are_found():
    held = [Looking(labels=BLOCKS, seed=n).look(200, -1, 2) for n in range(5)]
    assert [outcome(checked(planted.recording())) for planted in held] == [DIFFERED] * 5


@pytest.mark.slow
def test_gaze_that_goes_opposite_ways_in_two_splits_or_differs_in_one_is_found():
    kinds = np.arange(40) % 2
    one = Looking().look(rows=np.flatnonzero(kinds))
    words = {"split_by": "kind", "in_words": {"1": "two talkers"}, "columns": {"kind": kinds}}
    findings = checked(one.recording(), **words)
    assert outcome(findings) == DIFFERED
    assert "with two talkers" in findings.warnings[0]
    both = checked(one.look(-100, rows=np.flatnonzero(1 - kinds)).recording(), **words)
    assert outcome(both) == DIFFERED
    assert both.values["eyes"]["gaze"]["accuracy"] < 0.75


@pytest.mark.slow
def test_the_baseline_is_before_a_cue_that_comes_long_before_the_analysed_event(tmp_path):
    study = """
        factors: {side: [left, right]}
        steps:
          - {duration: 1 s}
          - {mark: cue, duration: {between: [2 s, 3 s]}}
          - {mark: sound, duration: 1.5 s}
        blocks: [{trials: 30}]
        markers: {cue: {by: side, left: 1, right: 2}, sound: 3}
        analysis: {method: fbcsp, event: sound, classes: {side: [left, right]}, window: [0 s, 1 s]}
        """
    session = dry_session(study, tmp_path, "P01")
    simulate(session, tmp_path / "eeg_raw.fif", effect=0, channels=6)
    recording = read_recording(tmp_path / "eeg_raw.fif")
    raw, markers = recording.raw.load_data(), recording.markers
    for cue in np.flatnonzero(np.isin(markers.codes, (1, 2))):
        first, last = raw.time_as_index(markers.times_s[cue : cue + 2] + np.array([0.2, 1.5]))
        raw._data[raw.ch_names.index("HEOG"), first:last] += (2 * markers.codes[cue] - 3) * 1e-4
    settings = QUICK | {"time_course": False, "bands": "alpha"}
    results = analyze(session, recording, settings=settings, jobs=1)
    assert DIFFERED in results.warnings[0]
    left, right = results.figure("gaze").subfigs[0].axes[0].lines[:2]
    at_half_s = [np.interp(0.5, *line.get_data()) for line in (left, right)]
    assert at_half_s == pytest.approx([-100, 100], abs=10)


@pytest.mark.slow
@pytest.mark.parametrize(
    "labels", [None, BLOCKS, np.arange(40) % 2], ids=["random", "blocks", "turns"]
)
def test_drift_is_taken_for_gaze_no_more_often_than_chance_allows(labels):
    found = [outcome(checked(Looking(labels=labels, seed=n).recording())) for n in range(20)]
    # At a true rate of 5 %, more than 3 of 20 has a probability of 0.016.
    assert found.count(DIFFERED) <= 3


@pytest.mark.slow
def test_a_steady_drift_does_not_tell_the_pieces_of_a_trial_apart():
    found = []
    for seed in range(8):
        planted = Triplets(seed=seed)
        planted.names[-1] = "HEOG"
        planted.data_uv[-1] += 30 * np.arange(planted.data_uv.shape[1]) / planted.rate
        classes = {"a": [1], "b": [2], "c": [3]}
        found.append(
            outcome(checked(planted.recording(), classes, Dct, window=(0.15, 0.3), repeats=3))
        )
    assert found.count(DIFFERED) <= 2


@pytest.mark.parametrize(
    ("names", "said"), [("Cz F7 F8 HEOG", DIFFERED), ("Cz Pz HEOG", UNCHECKED)]
)
def test_an_eog_that_has_come_off_does_not_vouch_for_the_eyes(names, said):
    planted = Looking(names).look()
    planted.data_uv[-1] = planted.rng.normal(300, 8, planted.data_uv.shape[1])
    assert outcome(checked(planted.recording())) == said


def test_gaze_that_leaves_the_mean_of_the_window_alone_is_found():
    to_and_fro = Looking().look(100, 0.5, 1).look(-100, 1, 1.5)
    either_side = Looking()
    rows = np.flatnonzero(either_side.labels)
    either_side.look(100, rows=rows[::2]).look(-100, rows=rows[1::2])
    assert {outcome(checked(own.recording())) for own in (to_and_fro, either_side)} == {DIFFERED}
