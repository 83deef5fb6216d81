import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from cueline.analysis import read_recording
from cueline.analysis.findings import Plot, Table
from cueline.analysis.fnirs import extras
from cueline.analysis.fnirs.method import run
from cueline.analysis.report.style import report_style
from cueline.common import CuelineError
from cueline.protocols.language.analyses.fnirs import Fnirs
from planted.light import planted, response, trials_in


def quickly(trials, **settings):
    return run(trials, Fnirs(**{"repeats": 1, "permutations": 19, "time_course": False} | settings))


def parts_of(findings, kind):
    parts = [*findings.quality, *(part for section in findings.sections for part in section.parts)]
    return [part for part in parts if isinstance(part, kind)]


def table(findings, name):
    return next(part.rows for part in parts_of(findings, Table) if part.name == name)


def text(findings):
    return " ".join([*findings.warnings, *parts_of(findings, str)])


@pytest.fixture(scope="module")
def everything():
    trials = planted(15, n_each=16)
    trials.table["half"] = np.arange(32) % 2
    regions = {"active": ["S1_D1", "s2_d2 690"], "idle": ["S5_D5", "S6_D6"]}
    return quickly(
        trials, time_course=True, step=1, split_by="half", extras="all", regions=regions, folds=3
    )


@pytest.mark.parametrize("n_classes", [2, 3])
def test_a_planted_effect_is_found_and_none_gives_chance(n_classes):
    found, none = (
        quickly(planted(size, n_classes, 20), permutations=39).values for size in (15, 0)
    )
    assert (found["chance"], found["n_trials"]) == (1 / n_classes, 20 * n_classes)
    assert found["accuracy"] > 0.9
    assert found["p_value"] == 1 / 40
    assert none["ci_low"] < 1 / n_classes < none["ci_high"]
    assert none["p_value"] > 0.05


@pytest.mark.slow
def test_the_curves_and_contrasts_show_what_was_planted(everything):
    curves = table(everything, "responses").query("channel == 'S1_D1' and `class` == 'left'")
    for name, size in {"HbO": 15, "HbR": -15 / 4, "HbT": 45 / 4}.items():
        own = curves[curves["chromophore"] == name].query("0 <= time_s <= 12")
        slope, _ = np.polyfit(response(own["time_s"]), own["response"], 1)
        assert slope == pytest.approx(size, rel=0.12)
    assert set(curves["unit"]) == {"µM·mm"}
    tests = table(everything, "contrasts").query("contrast == 'left − right' and p_fdr < 0.001")
    signs = np.sign(tests.set_index(["chromophore", "channel"])["t"])
    assert signs["HbO"].to_dict() == {"S1_D1": 1, "S2_D2": -1}
    assert signs["HbR"].to_dict() == {"S1_D1": -1, "S2_D2": 1}


def test_accuracy_follows_the_response_in_time(everything):
    course = table(everything, "time_course").set_index(["curve", "start_s"])["accuracy"]
    assert course["all trials"][4.0] > 0.9 > 0.75 > course["all trials"][14.0]
    assert set(everything.values["splits"]) == {"0", "1"} < set(course.index.levels[0])
    growing = table(everything, "growing").set_index("stop_s")["accuracy"]
    latency = table(everything, "latency").set_index(["curve", "stop_s"])["accuracy"]
    assert growing.index.tolist() == [0.1, 0.2, 0.5, 1, 1.5, 2, 3, 4, 5]
    assert min(growing[5], latency["active"][5]) > 0.9
    assert max(latency["whole probe"][0.1], latency["idle"][5]) < 0.75
    assert "with no low-pass" in " ".join(plot.caption for plot in parts_of(everything, Plot))


def test_the_extras_find_the_channels_that_respond(everything):
    single = table(everything, "single_channels").nlargest(2, "accuracy")
    assert set(single["channel"]) == {"S1_D1", "S2_D2"}
    regions = table(everything, "regions").set_index("region")["accuracy"]
    assert regions["active (2)"] > 0.9 > 0.75 > regions["idle (2)"]
    assert len(classifiers := table(everything, "classifiers")) == 6
    assert classifiers["accuracy"].min() > 0.75


def test_only_a_channel_that_alone_tells_the_classes_is_missed():
    findings = quickly(planted(15, n_each=20), channels=["S1_D1", "S5_D5"], extras="channels")
    impacts = table(findings, "without_channel").set_index("channel")["impact"]
    assert impacts["S1_D1"] > 0.25 > 0.1 > abs(impacts["S5_D5"])
    assert findings.values["n_short_channels"] == 2


@pytest.mark.slow
def test_every_figure_can_be_drawn_and_every_value_saved(everything):
    json.dumps(everything.values, allow_nan=False)
    for plot in parts_of(everything, Plot):
        with report_style():
            plot.draw().savefig(io.BytesIO(), format="svg")
    for kind in (Plot, Table):
        names = [part.name for part in parts_of(everything, kind)]
        assert len(names) == len(set(names))


def test_tapping_is_told_from_rest_in_real_recordings(shared_data):
    paths = sorted((shared_data / "fnirs/homer3_tapping/subj1").glob("*.nirs"))
    recordings = [read_recording(path) for path in paths]
    rows = [
        {"file": file, "time": tap_s + shift_s, "label": label}
        for file, recording in enumerate(recordings)
        for tap_s in recording.markers.times_s
        for label, shift_s in enumerate((-12, 0))
    ]
    trials = trials_in([each.raw for each in recordings], pd.DataFrame(rows), ("rest", "tap"))
    values = quickly(trials, window=(5, 8), response=(-2, 9)).values
    assert (values["n_long_channels"], values["n_short_channels"]) == (36, 15)
    assert values["accuracy"] > 0.7


def test_without_a_short_channel_it_runs_and_says_so():
    with_short, without = (quickly(planted(8, n_long=2, n_short=n, n_each=20)) for n in (2, 0))
    assert "has no short channel" in text(without)
    assert "has no short channel" not in text(with_short)
    assert with_short.values["accuracy"] > without.values["accuracy"] + 0.1


def test_without_positions_it_runs_and_draws_no_map():
    trials = planted(40)
    for channel in trials.recordings[0].raw.info["chs"]:
        channel["loc"][:9] = np.nan
    findings = quickly(trials, extras=["single", "regions"])
    assert "does not place the optodes" in text(findings)
    assert not {"probe", "probe_map"} & {plot.name for plot in parts_of(findings, Plot)}
    with pytest.raises(CuelineError, match='leave "path_factor" at 1'):
        quickly(trials, path_factor=6)


def test_a_probe_with_no_named_regions_is_halved():
    study = extras.PlacedTrials.of(planted(), Fnirs())
    assert list(extras.find_regions(study, []).values()) == [[0, 2, 4], [1, 3, 5]]


def test_spoilt_trials_are_rejected_with_reasons_and_short_gaps_are_mended():
    trials = planted(15, n_each=15)
    raw, at = trials.recordings[0].raw, np.rint(5 * trials.times_s).astype(int)
    raw[:, at[3] : at[3] + 50] = np.nan
    raw[0, at[5] + 17], raw[3, at[6] + 17] = np.nan, -1.0
    raw[:, at[8] + 9] = 1.5
    raw[:, at[11] :] = 1.2 * raw.get_data()[:, at[11] :]
    trials.table.loc[[0, 29], "time"] = 1.0, raw.times[-1] - 10
    trials = trials_in([raw], trials.table, breaks_s=(at[11] / 5,))
    findings = quickly(trials, pca_rounds=0)
    assert findings.rejected_trials == {
        0: "not wholly inside the recording",
        3: "samples are missing (for over 0.5 s)",
        8: "motion was left in it",
        11: "the recording was interrupted",
        29: "not wholly inside the recording",
    }
    assert not findings.rejected_channels
    assert "In 52 samples" in text(findings)
    assert (findings.values["n_trials"], findings.values["accuracy"] > 0.9) == (25, True)
    assert 8 not in quickly(trials).rejected_trials


def test_many_pruned_channels_flag_the_participant():
    trials = planted(15, n_long=22)
    trials.recordings[0].raw[4:44] = 1.0
    findings = quickly(trials)
    assert (len(findings.rejected_channels), findings.values["flagged"]) == (20, True)
    assert "20 channels were pruned" in text(findings)


def test_files_of_different_rates_and_channels_are_analysed_together():
    slow, fast = planted(15, seed=1), planted(15, seed=2, rate_hz=7.8125)
    raws = [
        slow.recordings[0].raw,
        fast.recordings[0].raw.drop_channels(["S6_D6 690", "S6_D6 830"]),
    ]
    rows = pd.concat([slow.table, fast.table.assign(file=1)], ignore_index=True)
    findings = quickly(trials_in(raws, rows), hold_out="file")
    assert findings.rejected_channels == {"S6_D6": "absent in 1.snirf"}
    assert (findings.values["n_trials"], findings.values["accuracy"] > 0.9) == (48, True)


def test_what_departs_from_the_default_is_stated():
    trials = planted(15, n_each=25, gaps_s=(9, 14))
    said = text(quickly(trials, window=(3, 16), errors="independent", contrast=(20, 30), folds=10))
    assert '"response" became -2 to 16 s' in said
    assert "of the training trials were set aside" in said
    assert "overstates the certainty" in said
    assert "there are no t tests" in said


def test_responses_that_cannot_be_told_apart_are_left_out():
    findings = quickly(planted(15, rate_hz=0.5))
    assert "responses cannot be told apart" in text(findings)
    assert "responses" not in {part.name for part in parts_of(findings, Table)}


@pytest.mark.parametrize(
    ("design", "settings", "message"),
    [
        ({"n_each": 4}, {}, r"too few trials \(4 of left, 4 of right\)"),
        ({"n_classes": 1}, {}, "two classes or more"),
        ({"gaps_s": (2, 3)}, {}, 'overlap so much .*; shorten "response"'),
        ({}, {"reject_amplitude": 1e-9}, "Rejected: 24 as motion"),
        ({}, {"min_snr": 1e6}, r"no long channel is left after pruning \(8 too noisy\)"),
        ({}, {"short_mm": 40}, "no channel in use is longer than 40 mm"),
        ({}, {"channels": "S1_D2"}, 'channels: the probe has no channel "S1_D2"; did you mean'),
        ({}, {"regions": {"FEF": "Fz"}}, 'regions.FEF: the probe has no channel "Fz"'),
        ({}, {"path_factor": [6, 6, 6]}, "3 factors for 2 wavelengths"),
        ({}, {"band": (7, 30)}, 'holds nothing above 7 Hz; lower "band"'),
    ],
)
def test_what_cannot_be_analysed_gets_a_cause_and_a_cure(design, settings, message):
    with pytest.raises(CuelineError, match=message):
        quickly(planted(**design), **settings)


@pytest.mark.parametrize("value", [np.nan, 0.0, -1.0])
def test_a_recording_without_any_light_is_refused(value):
    trials = planted()
    trials.recordings[0].raw[:] = value
    with pytest.raises(CuelineError, match="no long channel is left"):
        quickly(trials)


def test_trials_that_are_not_analysed_may_lie_anywhere():
    trials = planted(15)
    others = pd.DataFrame({"file": [0, 0, np.nan], "time": [-5, trials.times_s[2] + 6, np.nan]})
    assert quickly(replace(trials, others=others.assign(label=0))).values["accuracy"] > 0.9


def test_markers_of_later_steps_in_a_trial_leave_the_responses_as_they_are():
    trials = planted(15)
    scenes = trials.table.assign(time=trials.times_s + 2, label=-1)
    pd.testing.assert_frame_equal(
        *(table(quickly(each), "responses") for each in (trials, replace(trials, others=scenes)))
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"baseline": (0, -1)}, "lower end first"),
        ({"basis_step": 0.01}, "from 1 to 100 Gaussians"),
        ({"basis_width": 3}, "cannot be told apart"),
    ],
)
def test_settings_that_make_no_model_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        Fnirs(**settings)
