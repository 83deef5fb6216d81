"""The causal path, from samples to decisions, on planted EEG."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from cueline.analysis.live import LiveDecoder, replay
from cueline.analysis.live.calibration import sharpness
from cueline.analysis.live.clock import Clock
from cueline.analysis.live.filters import Design, FilterBank
from cueline.analysis.results import fit_model
from cueline.common import CuelineError
from planted.eeg import Planted
from planted.live import NAMES, WINDOWS_S, analysed, at_window_ends, decided, planted, trained
from planted.tags import Tagged

both = pytest.mark.parametrize("method", WINDOWS_S)


def first(made, duration_s=30):
    return made.data_uv[:, : duration_s * made.rate].copy()


def decisions(verdicts):
    return [verdict for verdict in verdicts if verdict.probabilities]


@pytest.mark.parametrize("sizes", [(4000,), (1, 2, 0, 7, 250), (33,)])
def test_the_filters_equal_scipys_however_the_signal_is_cut(sizes):
    data = np.random.default_rng(0).normal(size=(3, 4000)) + np.array([[0], [3e4], [-5]])
    bands_hz = [(4, 7), (30, 40)]
    bank, parts, at = FilterBank(Design.of(1000, bands_hz, 250), 3), [], 0
    while at < 4000:
        for size in sizes:
            parts.append(bank.apply(data[:, at : at + size]))
            at += size
    slow = signal.decimate(data - data[:, :1], 4, zero_phase=False)
    for edges_hz, ours in zip(bands_hz, np.concatenate(parts, axis=2), strict=True):
        sections = signal.butter(3, edges_hz, "bandpass", fs=250, output="sos")
        np.testing.assert_allclose(ours, signal.sosfilt(sections, slow), atol=1e-9)


def test_what_would_fold_into_a_band_is_stopped_and_ringing_ends_in_the_settling_time():
    design, times_s = Design.of(1000, [(8, 12)], 250), np.arange(6000) / 1000
    waves = np.sin(2 * np.pi * np.outer([10, 240], times_s))
    data = np.vstack([waves, times_s > 0])
    (out,) = FilterBank(design, 3).apply(data)
    settled = np.abs(out[:, design.n_settling :]).max(axis=1)
    assert settled[0] == pytest.approx(1, abs=0.03)
    assert settled[1] < 1e-3
    assert settled[2] < 0.03 * np.abs(out[2]).max()


@both
def test_decisions_depend_neither_on_the_chunks_nor_on_the_future(method):
    made, model = trained(method)
    data = first(made)
    data[1, 900:940] = 7.0
    whole = decided(model, made, data)
    assert decided(model, made, data, sizes=(1, 5, 0, 77)) == whole
    data[:, 20 * made.rate :] = data[::-1, 20 * made.rate :] * 1.5
    changed = decided(model, made, data)
    assert changed[:80] == whole[:80]
    assert len(decisions(whole[:80])) > 20
    assert changed[80:86] != whole[80:86]


@pytest.mark.slow
@both
@pytest.mark.parametrize("size", [1.0, 0.0])
def test_a_planted_effect_is_found_in_new_trials_and_none_is_at_chance(method, size):
    made, model = trained(method, size)
    found = at_window_ends(replay(model, made.recording()), made.onsets_s[40:], model)
    accuracy, sureness = (found.argmax(axis=1) == made.labels[40:]).mean(), found.max(axis=1).mean()
    stated = model.validation
    assert (stated.chance, stated.n_trials) == (0.5, 40)
    if size:
        assert min(accuracy, stated.accuracy, sureness) > 0.9
        assert stated.p_value == 1 / 20
    else:
        # The 99 % range of 80 tosses of a coin.
        assert 0.35 < accuracy < 0.65
        assert stated.p_value > 0.05
        assert sureness < 0.6


@pytest.mark.slow
@both
def test_three_classes_are_told_apart(method):
    if method == "fbcsp":
        made = Planted((12, 12, 12), names=NAMES).lateral(30).burst(2, {"Cz": 30})
    else:
        made = Tagged((12, 12, 12), rate=128).phases(2)
    model = fit_model(analysed(method, made.recording(), 3))
    found = at_window_ends(decided(model, made), made.onsets_s, model)
    assert model.validation.chance == pytest.approx(1 / 3)
    assert (found.argmax(axis=1) == made.labels).mean() > 0.9


@pytest.mark.parametrize("regress", [True, False])
def test_what_the_eyes_add_is_regressed_out_live(regress):
    made = planted("fbcsp", 0.0, 40)
    spill = {"HEOG": 100, "Fz": 50, "O1": 20}
    made.data_uv[-1] = made.rng.normal(size=made.data_uv.shape[1])
    made.burst(0, spill)
    model = fit_model(analysed("fbcsp", made.recording(), eog_regression=regress))
    assert ("HEOG" in model.channels) == regress
    found = at_window_ends(replay(model, made.recording()), made.onsets_s, model)
    accuracy = (found.argmax(axis=1) == made.labels).mean()
    assert max(accuracy, model.validation.accuracy) < 0.8 if regress else accuracy > 0.9


def test_overconfident_scores_are_scaled_back_to_the_true_log_odds():
    rng = np.random.default_rng(0)
    labels = np.arange(4000) % 2
    log_odds = 2 * rng.normal(2 * labels - 1)
    scores = np.stack([np.zeros(4000), 5 * log_odds], axis=1)[np.newaxis]
    assert sharpness(scores, labels, np.ones((1, 4000), bool)) == pytest.approx(1 / 5, rel=0.1)


def test_the_phase_counts_from_the_marker_and_is_unknown_outside_a_trial():
    made, model = trained("phase-tag")
    data, onsets_s = first(made, 60), made.onsets_s[made.onsets_s < 57]
    stamps_s = np.arange(data.shape[1]) / made.rate

    def choices(shift_s):
        decoder = LiveDecoder(model)
        for onset_s in np.repeat(onsets_s + shift_s, 2):
            decoder.mark(onset_s)
        verdicts = decoder.push(data, stamps_s)
        for verdict in decisions(verdicts):
            since_s = verdict.time_s - onsets_s - shift_s
            assert ((since_s > 0.45) & (since_s < 2.01)).any()
        return at_window_ends(verdicts, onsets_s + shift_s, model).argmax(axis=1)

    assert (choices(0) == made.labels[: len(onsets_s)]).mean() > 0.9
    assert (choices(0.5 / 7) == made.labels[: len(onsets_s)]).mean() < 0.1
    assert not decisions(LiveDecoder(model).push(data, stamps_s))


def spoilt(made, fault):
    """From 12.1 s on. The last value is when the fault has ended."""
    data, at = first(made), round(12.1 * made.rate)
    stamps_s, part = np.arange(data.shape[1]) / made.rate, slice(at, at + 64)
    if fault in ("one sample", "half a second"):
        lost = range(at, at + (1 if fault == "one sample" else 64))
        data[:, lost.stop :] += 5000
        return np.delete(data, lost, 1), np.delete(stamps_s, lost), stamps_s[lost.stop]
    if fault == "no stamps":
        stamps_s[part] = np.nan
    else:
        data[2, part] = {"nan": np.nan, "infinite": np.inf, "saturated": 187500.0}[fault]
    return data, stamps_s, 12.6


@both
@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("one sample", "0.00781 s of signal were lost"),
        ("half a second", "0.5 s of signal were lost"),
        ("no stamps", "0.5 s of signal were lost"),
        ("nan", "values are missing on Pz"),
        ("infinite", "values are missing on Pz"),
        ("saturated", "the signal is flat or saturated on Pz"),
    ],
)
def test_no_decision_rests_on_a_fault_and_the_filters_settle_again(method, fault, reason):
    made, model = trained(method)
    data, stamps_s, ended_s = spoilt(made, fault)
    verdicts = decided(model, made, data, stamps_s)
    assert reason in [verdict.reason for verdict in verdicts]
    later = [verdict for verdict in decisions(verdicts) if verdict.time_s > 12.1]
    shortest_s = 1.0 if method == "fbcsp" else 0.5
    assert ended_s + 1 + shortest_s < later[0].time_s < ended_s + 6
    onsets_s = made.onsets_s[(made.onsets_s > 16) & (made.onsets_s < 27)]
    clean = at_window_ends(decided(model, made, first(made)), onsets_s, model)
    np.testing.assert_allclose(at_window_ends(verdicts, onsets_s, model), clean, atol=0.05)


@pytest.mark.parametrize(
    ("rows", "gain", "reason"),
    [
        (slice(None), 1e-6, "every channel is far smaller than in training; check the cap and"),
        (slice(None), 1e3, "every channel is far larger"),
        (1, 100, "the signal is far larger than in training on O2"),
    ],
)
def test_a_signal_of_another_size_gets_no_decision(rows, gain, reason):
    made, model = trained("fbcsp")
    data = first(made, 6)
    data[rows] *= gain
    verdicts = decided(model, made, data)
    assert not decisions(verdicts)
    assert reason in verdicts[-1].reason


def stamped(kind, n_samples, rate):
    """True times, and the stamps of a driver that sends chunks of 16 samples."""
    rng, true_s = np.random.default_rng(1), 5000 + np.arange(n_samples) / (rate * 1.0003)
    late_s = np.repeat(rng.uniform(0, 0.02, n_samples // 16), 16)
    if kind == "on arrival":
        return true_s, np.repeat(true_s[15::16], 16) + late_s
    if kind == "hiccups":
        return true_s, true_s + late_s / 20 + 0.05 * (np.arange(n_samples) // 16 % 97 == 50)
    return true_s, true_s + (late_s if kind == "by chunk" else rng.normal(0, 0.004, n_samples))


@pytest.mark.parametrize("kind", ["by chunk", "by sample", "on arrival", "hiccups"])
def test_jitter_is_smoothed_and_not_taken_for_a_gap_but_a_gap_within_it_is_found(kind):
    true_s, stamps_s = stamped(kind, 256 * 60, 256)
    stamps_s[256 * 50 :] += 0.15
    clock, errors_s, gaps = Clock(256), [], []
    for end in range(64, len(stamps_s), 64):
        if clock.take(stamps_s[end - 64 : end]):
            gaps.append(end / 256)
        if 5 < end / 256 < 50 and not clock.is_doubtful:
            errors_s.append(clock.now_s - true_s[end - 1])
    assert gaps == [50.25]
    assert len(errors_s) > 170
    assert np.std(errors_s) < 0.0015


def test_a_clock_that_is_set_back_starts_the_filters_again():
    made, model = trained("fbcsp")
    stamps_s = np.arange(30 * made.rate) / made.rate
    stamps_s[1500:] -= 100
    verdicts = decided(model, made, first(made), stamps_s)
    assert "the signal's clock went back by 100 s" in [verdict.reason for verdict in verdicts]
    assert verdicts[-1].probabilities
    assert verdicts[-1].time_s == pytest.approx(-70, abs=0.02)


def test_training_leaves_out_trials_that_live_decoding_would_refuse():
    made = planted("fbcsp", n_trials=24)
    made.data_uv[0, made.during(10, -0.3, -0.1)] = 9.0
    results = analysed("fbcsp", made.recording())
    assert fit_model(results).validation.n_trials == results.values["n_trials"] - 1


def test_recordings_of_two_rates_give_no_model():
    pair = [planted("fbcsp", 1, 12, n, rate).recording() for n, rate in enumerate((128, 200))]
    with pytest.raises(CuelineError, match="its rate is 200 Hz, and a model has one rate"):
        fit_model(analysed("fbcsp", pair))


def test_the_regression_can_be_fitted_to_a_calibration_at_another_rate(tmp_path):
    calibration = planted("fbcsp", 0.0, 4, rate=200)
    calibration.data_uv += np.outer([0, 0, 0, 0, 0.5, 1], 500 * calibration.data_uv[0, ::-1])
    calibration.recording().raw.save(path := tmp_path / "eyes_raw.fif", verbose=False)
    recording = planted("fbcsp", n_trials=12).recording()
    filters = np.array(
        fit_model(analysed("fbcsp", recording, eog_calibration=str(path))).features.filters
    )
    np.testing.assert_allclose(filters[..., 5], -0.5 * filters[..., 4], atol=0.01 * filters.max())


def test_no_window_spans_a_break_in_a_recording():
    made, model = trained("fbcsp")
    recording = replace(made.recording(), breaks_s=(10.0,))
    recording.raw.crop(0, 20)
    times_s = np.array([verdict.time_s for verdict in decisions(replay(model, recording))])
    assert times_s[times_s <= 10].max() > 9.9
    assert 12 < times_s[times_s > 10].min() < 13
