"""The whole `fbcsp` method, on planted effects, spoilt recordings and real EEG."""

from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pytest
from scipy import stats

from cueline.analysis import decode
from cueline.analysis.reading.labels import annotated
from cueline.analysis.recording import Recording
from cueline.common import CuelineError
from planted.eeg import NAMES, Planted

QUICK = {"permutations": 19, "repeats": 2, "time_course": False}
CLASSES = {"left": 1, "right": 2}


def decoded(source, classes=CLASSES, window=(0.5, 1.5), **settings):
    recording = source.recording() if isinstance(source, Planted) else source
    return decode("fbcsp", recording, classes, window, settings=QUICK | settings, jobs=1)


def test_a_planted_rhythm_is_found_at_its_time_in_its_band_and_at_its_place():
    results = decoded(Planted().lateral(), time_course=True, permutations=39, step=0.5)
    values, tables = results.values, results.tables
    assert values["accuracy"] > 0.9
    assert (values["chance"], values["p_value"], values["n_trials"]) == (0.5, 1 / 40, 40)
    course = tables["time_course"].set_index("start_s")["accuracy"]
    assert course[0.5] == pytest.approx(values["accuracy"], abs=0.02)
    assert max(course[-1.0], course[1.5]) < 0.7
    assert max(values["bands"], key=lambda band: values["bands"][band]["accuracy"]) == "alpha"
    alpha = tables["patterns"].query("band == 'alpha' and weight == 1").set_index("filter")
    assert list(alpha["channel"][[1, 2]]) == ["O1", "O2"]
    # White noise is no EEG, and cannot vouch for the eyes.
    (warning,) = results.warnings
    assert "the eyes were not checked" in warning


def test_three_classes_are_decoded():
    planted = Planted((15, 15, 15)).lateral(25).burst(2, {"Pz": 25})
    values = decoded(planted, CLASSES | {"center": 3}, bands="alpha").values
    assert values["accuracy"] > 0.85
    assert (values["chance"], values["p_value"]) == (pytest.approx(1 / 3), 0.05)


@pytest.mark.slow
def test_with_no_effect_and_unequal_classes_accuracy_is_chance_and_p_is_uniform():
    runs = [
        decoded(Planted((24, 8), 64, seed, NAMES[:6]), bands="alpha", repeats=1, folds=4).values
        for seed in range(40)
    ]
    p_values = np.array([run["p_value"] for run in runs])
    assert np.mean([run["accuracy"] for run in runs]) == pytest.approx(0.5, abs=0.05)
    assert (p_values <= 0.05).sum() <= stats.binom.ppf(0.99, 40, 0.05)
    assert 0.4 < p_values.mean() < 0.7


def test_bad_channels_and_trials_are_named_and_the_rest_is_decoded():
    planted = Planted().lateral()
    data, row = planted.data_uv, NAMES.index
    data[row("Cz")] = 123.0
    data[row("T7")] *= 30
    data[row("Fz")] = np.nan
    data[row("P3"), planted.during(3, 0.9, 1.0)] = np.nan
    data[row("P4"), planted.during(5, 2.0, 2.1)] = np.inf
    data[: row("Cz"), planted.during(8, 0.6, 0.9)] *= 200
    data[:, planted.during(30, -0.8, 2.8)] *= 1e-9
    data[row("Cz")] = 123.0
    recording = replace(planted.recording(), breaks_s=(planted.onsets_s[12] + 1,))
    recording.raw.annotations.append(planted.onsets_s[20] + 1, 0.2, "BAD_cough")
    recording.raw.info["bads"] = ["Fp1"]
    results = decoded(recording)
    assert {name: why.split()[0] for name, why in results.values["rejected_channels"].items()} == {
        "Cz": "flat",
        "T7": "noisy",
        "Fz": "incomplete",
        "Fp1": "marked",
    }
    assert {n: why.split()[0] for n, why in results.findings.rejected_trials.items()} == {
        3: "incomplete",
        8: "noisy",
        12: "the",
        20: "marked",
        30: "flat",
    }
    assert results.values["n_trials"] == 35
    assert results.values["accuracy"] > 0.85


@pytest.mark.parametrize(
    ("counts", "factor", "options", "message"),
    [
        ((20, 3), 1, {}, r"too few trials \(20 of left, 3 of right\)"),
        ((20,), 1, {}, r'no marker is "2"; there are "1" \(20\)'),
        ((9, 9), 1, {"classes": {"left": 1}}, "needs two classes"),
        ((9, 9), 1, {"classes": {"left": 1, "right": [1, 2]}}, "marker of another class"),
        ((9, 9), 0, {}, "no EEG channel is usable .O1 is flat"),
        ((9, 9), np.nan, {}, "no EEG channel is usable .O1 is incomplete"),
        ((9, 9), 1000, {}, "is noisy.*check the unit"),
        ((9, 9), 1, {"window": (100, 101)}, "Rejected: 18 as not wholly inside"),
        ((9, 9), 1, {"window": (500, 1500)}, "Rejected: 18 as not wholly inside"),
        ((9, 9), 1, {"window": (1, 1.01)}, "at least 5 samples"),
        ((9, 9), 1, {"window": (2, 1)}, "--window: .*lower end first"),
        ((9, 9), 1, {"band": "70,90"}, "at 128 Hz cannot hold 70-90 Hz"),
        ((9, 9), 1, {"channels": "O1,Czz"}, 'no channel "Czz"; did you mean "Cz"'),
        ((9, 9), 1, {"filtres": 4}, '--set filtres: unknown key.*did you mean "filters"'),
        ((9, 9), 1, {"hold_out": "file"}, "fewer than 3 trials of a class to train on"),
        ((9, 9), 1, {"split_by": "condition"}, 'the trials have no "condition"'),
    ],
)
def test_what_cannot_be_decoded_gets_a_message(counts, factor, options, message):
    planted = Planted(counts)
    planted.data_uv *= factor
    with pytest.raises(CuelineError, match=message):
        decoded(planted, **options)


@pytest.mark.parametrize(
    "change",
    [
        lambda raw: raw,
        lambda raw: raw.crop(8),
        lambda raw: raw.filter(1, 30).resample(100).rename_channels(str.upper),
    ],
)
def test_a_copy_of_a_recording_is_refused(change):
    first = Planted((9, 9)).recording()
    with mne.use_log_level("error"):
        raw = change(first.raw.copy())
    copy = Recording(Path("copy.fif"), raw, annotated(raw))
    with pytest.raises(CuelineError, match=r"copy.fif: this is the same recording as planted.fif"):
        decoded([first, copy])


def test_a_doubled_marker_counts_once_and_a_column_of_labels_is_no_eeg():
    planted = Planted()
    planted.data_uv[3] = 0
    for trial, label in enumerate(planted.labels):
        planted.data_uv[3, planted.during(trial, 0, 1)] = 1 + label
    planted.onsets_s = (planted.onsets_s[:, None] + [0, 1 / 128]).ravel()
    planted.labels = np.repeat(planted.labels, 2)
    values = decoded(planted).values
    assert values["n_trials"] == 40
    assert "column of labels" in values["rejected_channels"]["P3"]
    assert values["accuracy"] < 0.7


def test_files_of_one_class_each_are_tested_by_exchanging_whole_files():
    def files(order):
        for seed, label in enumerate(order):
            planted = Planted((5,), seed=seed, names=NAMES[:4])
            planted.labels += int(label)
            yield planted.lateral(60).recording()

    orders = "0110", "011010001101", "010101010101"
    few, many, fixed = (decoded([*files(o)], hold_out="file", bands="alpha") for o in orders)
    assert many.values["p_value"] == 0.05 < few.values["p_value"] < 1
    assert "cannot be tested, because its 4 files allow no p-value below 0.33" in few.statement
    assert "cannot be tested, because its 12 files take turns" in fixed.statement
    assert (fixed.values["p_value"], fixed.values["verdict"]) == (1, "cannot be tested")


@pytest.mark.parametrize(
    "names", ["TP9 AF7 AF8 TP10", "Fpz Fz FCz Cz Pz Oz", "Fp1 Fp2 T7 T8 O1 O2"]
)
def test_electrodes_that_span_no_surface_are_drawn_as_bars(names):
    results = decoded(Planted((6, 6), names=names.split()), bands="alpha")
    assert len(results.figure("patterns").axes[0].patches) == len(names.split())


def test_an_ocular_signal_is_warned_of_and_regression_removes_it():
    eyes = {"HEOG": 300, "Fp1": 40, "Fp2": 30, "Fz": 10}
    results = decoded(
        Planted(names=[*NAMES, "HEOG"]).burst(0, eyes, 5), permutations=99, bands="theta"
    )
    by_input = {name: row["accuracy"] for name, row in results.values["eyes"].items()}
    assert min(by_input["EEG without EOG regression"], by_input["EOG channels alone"]) > 0.95
    assert results.values["accuracy"] == by_input["EEG with EOG regression"] < 0.8
    assert "EOG channels alone tell the classes apart" in " ".join(results.warnings)

    said = " ".join(decoded(Planted().burst(0, eyes, 5)).warnings)
    assert "clearly better than theta" in said
    assert "lies over the eyes" in said


def test_the_extras_find_a_muscle_in_high_gamma_and_the_channel_that_carries_an_effect():
    planted = Planted(rate=500, names=NAMES[:5]).burst(0, {"O1": 15}).burst(0, {"P3": 30}, 125)
    results = decoded(planted, extras="bands,channels,growing", repeats=1)
    accuracy = {name: row["accuracy"] for name, row in results.values["bands"].items()}
    assert len(accuracy) == 8
    assert accuracy["high-gamma"] > 0.95 > 0.75 > accuracy["medium-gamma"]
    assert "may be muscular" in " ".join(results.warnings)
    without = results.tables["channels_left_out"].set_index("without")["accuracy"]
    assert without.idxmin() == "O1"
    growing = results.tables["growing"].set_index("stop_s")["accuracy"]
    assert growing[0.5] < 0.75 < growing[1.5]


def test_other_classifiers_find_the_effect_too():
    results = decoded(
        Planted().lateral(30), extras="classifiers", bands="alpha", repeats=1, folds=2
    )
    assert len(results.tables["classifiers"]) == 6
    assert results.tables["classifiers"]["accuracy"].min() > 0.8


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{"repeats": 10}, {"hold_out": "file"}])
def test_imagined_movements_are_decoded_from_real_eeg(shared_data, settings):
    files = sorted((shared_data / "eeg_motor").rglob("*.edf"))
    results = decoded(files, {"fists": "T1", "feet": "t2"}, (1, 2), band="7,30", **settings)
    assert results.values["accuracy"] >= 0.9
    assert results.values["n_trials"] + results.values["n_rejected_trials"] == 45
