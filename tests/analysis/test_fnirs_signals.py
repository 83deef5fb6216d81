import mne
import numpy as np
import pytest
from mne.preprocessing import nirs
from pymatreader import read_mat

from cueline.analysis import read_recording
from cueline.analysis.fnirs import preprocess
from cueline.analysis.fnirs.motion import MotionRule, find_motion, sd_limits, targeted_pca
from cueline.analysis.fnirs.optics import band_pass, beer_lambert
from cueline.analysis.fnirs.probe import Probe
from cueline.common import CuelineError
from cueline.protocols.language.analyses.fnirs import Fnirs
from planted.light import EXTINCTION, planted, trials_in


@pytest.mark.parametrize("subject", [0, 1])
def test_homer2s_stored_averages_are_reproduced(shared_data, subject):
    folder = shared_data / "fnirs" / "homer3_tapping"
    stored = read_mat(folder / "homer2_results" / "groupResults_homer2_lpf_0_50.mat")["group"]
    theirs = 1e6 * stored["subjs"]["procResult"][subject]["dcAvg"][:, 0].T
    paths = sorted((folder / f"subj{subject + 1}").glob("*.nirs"))
    recordings = [read_recording(path) for path in paths]
    blood = preprocess(recordings, Fnirs(path_factor=6, pca_rounds=0, min_snr=0))
    links = read_mat(paths[0])["SD"]["MeasList"][:51].astype(int)
    order = [blood.probe.names.index(f"S{source}_D{detector}") for source, detector, *_ in links]
    hbo, lags = blood.filtered("hbo", (0.01, 0.5), orders=(5, 3))[order], np.arange(-10, 101)
    taps_s = [recording.markers.times_s for recording in recordings]
    files = np.repeat([0, 1], [len(own) for own in taps_s])
    onsets, _ = blood.locate(files, np.concatenate(taps_s), lags)
    ours = hbo[:, onsets[:, None] + lags].mean(axis=1)
    ours -= ours[:, :10].mean(axis=1, keepdims=True)
    r, scale = np.corrcoef(ours.ravel(), theirs.ravel())[0, 1], ours.std() / theirs.std()
    print(f"subject {subject + 1}: r = {r:.4f}, scale = {scale:.4f}")
    assert blood.unit == "µM"
    assert r >= 0.99
    assert scale == pytest.approx(1, abs=0.03)


def test_intensity_density_and_haemoglobin_all_give_mnes_concentrations():
    trials = planted(10, n_each=3)
    light = trials.recordings[0].raw
    density = nirs.optical_density(light, verbose=False)
    blood = nirs.beer_lambert_law(density, ppf=(6.5, 5.5))
    for raw in (light, density, blood):
        ours = preprocess(trials_in([raw], trials.table).recordings, Fnirs(path_factor=(6.5, 5.5)))
        theirs = 1e6 * np.array([blood.get_data("hbo"), blood.get_data("hbr")])
        np.testing.assert_allclose(ours.runs[0].concentrations, theirs, rtol=1e-3)
        assert ours.is_short.tolist() == [False] * 6 + [True] * 2


def test_three_wavelengths_are_combined_and_unknown_ones_refused():
    truth = np.random.default_rng(0).standard_normal((2, 9))
    at_760 = np.log(10) * 1e-7 * np.array([586.0, 1548.52])
    density = np.vstack([EXTINCTION, at_760]) @ truth
    np.testing.assert_allclose(beer_lambert(density, np.array([690, 830, 760])), truth)
    with pytest.raises(CuelineError, match="not at 1300 nm; export"):
        beer_lambert(density, np.array([690, 830, 1300]))


@pytest.mark.parametrize("hz", [0.005, 0.01, 0.1, 0.5, 1.0])
def test_the_filter_has_butterworths_gain_and_no_delay(hz):
    wave = np.sin(2 * np.pi * hz * np.arange(100_000) / 50)
    gain = 1 / (1 + (0.01 / hz) ** 6) / (1 + (hz / 0.5) ** 6)
    middle = slice(40_000, 60_000)
    assert band_pass(wave, 50, (0.01, 0.5))[middle] == pytest.approx(gain * wave[middle], abs=1e-3)


def test_motion_is_where_a_plain_search_finds_it():
    signals = np.random.default_rng(0).standard_normal((2, 5000))
    signals[0, 1000] += 60
    signals[1, 3000:] += 40
    limits = 15 * np.diff(signals).std(axis=1, keepdims=True)
    expected = np.zeros(5000, bool)
    for at in range(4995):
        if (np.abs(signals[:, at + 1 : at + 6] - signals[:, [at]]) > limits).any():
            expected[at - 10 : at + 11] = True
    assert expected.any()
    assert (find_motion(signals, 10, MotionRule(amplitude=99)) == expected).all()
    assert find_motion(signals, 10, MotionRule(n_sd=99, amplitude=50)).sum() == 26
    assert not find_motion(signals, 10, MotionRule(n_sd=99, amplitude=99)).any()


def test_a_clean_pulse_is_not_motion():
    pulse = 0.01 * np.sin(2 * np.pi * 1.1 * np.arange(5000) / 50)
    assert np.isinf(sd_limits(pulse[np.newaxis], 50, MotionRule())).all()
    assert not find_motion(pulse[np.newaxis], 50, MotionRule()).any()


def test_rounds_of_correction_do_not_spread_over_a_real_recording(shared_data):
    recording = read_recording(shared_data / "fnirs/snirf_samples/neuro_run01.snirf")
    before, after = (preprocess([recording], Fnirs(pca_rounds=n)).runs[0] for n in (0, 5))
    assert 0.05 < before.moving.mean() <= after.corrected.mean() < 1.5 * before.moving.mean()
    assert after.moving.mean() < 0.1 * before.moving.mean()


def test_targeted_pca_removes_a_spike_and_a_shift_and_leaves_the_rest():
    rng = np.random.default_rng(0)
    clean = 1e-3 * rng.standard_normal((12, 20_000))
    at = np.arange(20_000)
    motion = np.outer(rng.normal(0, 0.1, 12), np.exp(-(((at - 5000) / 3) ** 2)))
    motion += np.outer(rng.normal(0, 0.1, 12), at > 12_000)
    mended, corrected = targeted_pca(clean + motion, 10, MotionRule())
    assert np.abs(mended - clean).max() < 0.05 * np.abs(motion).max()
    assert corrected[[5000, 12_000]].all()
    assert corrected.mean() < 0.01
    untouched = ~corrected[1:]
    np.testing.assert_allclose(np.diff(mended - clean)[:, untouched], 0, atol=1e-6)


def test_each_kind_of_bad_channel_is_pruned_with_its_reason():
    trials = planted(n_each=3, n_long=8)
    raw = trials.recordings[0].raw
    raw[0], raw[3], raw[4, :300], raw[6, 100:200] = 1.0, -raw.get_data()[3], np.nan, 1.0
    raw[9] = np.random.default_rng(0).exponential(1, raw.n_times)
    raw.info["bads"] = ["S6_D6 830"]
    raw.drop_channels(["S7_D7 690"])
    blood = preprocess(trials.recordings)
    assert {name: reason.partition(" (")[0] for name, reason in blood.pruned.items()} == {
        "S1_D1": "flat",
        "S2_D2": "zero or negative intensity",
        "S3_D3": "not a number",
        "S4_D4": "stuck at one value",
        "S5_D5": "too noisy",
        "S6_D6": "marked bad in the file",
        "S7_D7": "has only one wavelength",
    }
    assert blood.long_names == ["S8_D8"]
    assert np.isfinite(blood.filtered("hbt", (0.01, 0.5))).all()


def test_a_curved_probe_is_drawn_at_its_distances_along_the_scalp():
    down, around = np.meshgrid([0.3, 0.6, 0.9], [0.0, 2.0, 4.0, 5.0])
    flat = np.stack([np.cos(around), np.sin(around)], axis=-1).reshape(-1, 2, 2)
    down = down.reshape(-1, 2, 1)
    ends_mm = 90 * np.concatenate([np.sin(down) * flat, np.cos(down)], axis=-1) + [5, -9, 40]
    np.testing.assert_allclose(
        Probe(tuple("abcdef"), ends_mm).flattened_mm(), 90 * down * flat, atol=1e-6
    )


def test_a_file_of_eeg_is_refused_with_the_method_to_use():
    raw = mne.io.RawArray(np.ones((1, 99)), mne.create_info(["Cz"], 250, "eeg"), verbose=False)
    with pytest.raises(CuelineError, match=r'no fNIRS channels, only eeg; .*"fbcsp"'):
        preprocess(trials_in([raw], planted(n_each=1).table).recordings)
