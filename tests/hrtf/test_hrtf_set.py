import itertools
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from cueline.common import CuelineError
from cueline.hrtf import HrtfSet, load_hrtf

from .heads import right_gain_db, right_lead_us

RATES = [44100, 48000, 96000]


@pytest.fixture
def kemar():
    return load_hrtf("kemar")


def spectrum(pair, rate, top_hz=16000):
    frequencies = np.linspace(50, top_hz, 500)
    return np.array([signal.freqz(ear, worN=frequencies, fs=rate)[1] for ear in pair])


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("side", [1, -1])
def test_the_ear_on_the_side_of_the_source_leads_and_is_louder(kemar, rate, side):
    pair = kemar.impulse_response(45 * side, 0, rate)
    assert right_lead_us(pair, rate) == pytest.approx(425 * side, abs=2)
    assert right_gain_db(pair) == pytest.approx(10.6 * side, abs=0.1)


@pytest.mark.parametrize("rate", RATES[1:])
def test_resampling_keeps_gain_and_phase_up_to_16_khz(kemar, rate):
    measured = spectrum(kemar.impulse_response(45, 0, 44100), 44100)
    ratio = spectrum(kemar.impulse_response(45, 0, rate), rate) / measured
    assert np.abs(20 * np.log10(np.abs(ratio))).max() < 0.05
    assert np.abs(np.angle(ratio)).max() < 0.01


@pytest.mark.parametrize("rate", [32000, 48000, 96000])
def test_resampling_keeps_the_gain_all_round_the_head_outside_deep_notches(kemar, rate):
    top_hz = min(16000, 0.38 * rate)
    for azimuth in range(-180, 180, 20):
        measured = np.abs(spectrum(kemar.impulse_response(azimuth, 0, 44100), 44100, top_hz))
        resampled = np.abs(spectrum(kemar.impulse_response(azimuth, 0, rate), rate, top_hz))
        audible = measured > measured.max(axis=1, keepdims=True) / 100
        assert np.abs(20 * np.log10(resampled / measured))[audible].max() < 0.05


def test_one_measured_direction_has_many_spellings(kemar):
    def pair(azimuth, elevation):
        return kemar.impulse_response(azimuth, elevation, 48000)

    assert pair(-315, 0) is pair(45, 0)
    assert pair(-180, 0) is pair(180, 0)
    assert pair(120, 90) is pair(0, 90)


def test_threads_share_one_response_and_old_ones_are_forgotten(kemar, monkeypatch):
    monkeypatch.setattr("cueline.hrtf.hrtf_set.MAX_REMEMBERED", 4)
    fresh = replace(kemar)
    with ThreadPoolExecutor(4) as pool:
        first, *others = pool.map(lambda _: fresh.impulse_response(12, 3, 48000), range(8))
        assert all(other is first for other in others)
        list(pool.map(lambda azimuth: fresh.impulse_response(azimuth, 1, 44100), range(20)))
    again = fresh.impulse_response(12, 3, 48000)
    assert again is not first
    np.testing.assert_array_equal(again, first)


def test_a_set_can_be_sent_to_another_process(kemar):
    assert pickle.loads(pickle.dumps(kemar)).fingerprint == kemar.fingerprint


def test_the_fingerprint_follows_the_data_and_not_the_name(kemar):
    assert replace(kemar, name="other").fingerprint == kemar.fingerprint
    assert replace(kemar, rate=48000).fingerprint != kemar.fingerprint
    assert replace(kemar, azimuth_deg=-kemar.azimuth_deg).fingerprint != kemar.fingerprint
    assert load_hrtf("kemar", diffuse_field=True).fingerprint != kemar.fingerprint


def test_only_a_direction_far_from_every_measurement_is_warned_of(kemar):
    assert kemar.far_warning(47, 5) is None
    assert "30 degrees from the nearest direction measured in kemar" in kemar.far_warning(0, -70)


@pytest.mark.slow
def test_directions_midway_between_measurements_are_mirror_images(kemar):
    for azimuth, elevation in itertools.product(np.arange(2.5, 180, 15), (-60, 0, 5, 33, 85)):
        right, left = (kemar.impulse_response(a, elevation, 44100) for a in (azimuth, -azimuth))
        np.testing.assert_allclose(right, left[::-1], atol=1e-9)


@pytest.mark.parametrize(
    ("azimuth", "elevation", "distance"), [(45, 0, 0), (47, 0, 2), (-179, 0, 1), (0, -90, 50)]
)
def test_distance_is_the_angle_to_the_nearest_measurement(kemar, azimuth, elevation, distance):
    assert kemar.distance_deg(azimuth, elevation) == pytest.approx(distance, abs=1e-9)


def test_a_caller_cannot_spoil_a_shared_response(kemar):
    with pytest.raises(ValueError, match="read-only"):
        kemar.impulse_response(0, 0, 48000)[0, 0] = 1


@pytest.mark.parametrize("direction", [(float("nan"), 0), (0, 91)])
def test_an_impossible_direction_is_refused(kemar, direction):
    with pytest.raises(CuelineError, match="between -90 and 90"):
        kemar.impulse_response(*direction, 48000)


def test_responses_with_the_ears_last_are_refused():
    with pytest.raises(ValueError, match=r"\(n, 2, taps\)"):
        HrtfSet("x", 48000, np.zeros(1), np.zeros(1), np.zeros((1, 64, 2)), "", "")


def test_a_misspelt_set_is_answered_with_the_right_name():
    with pytest.raises(CuelineError, match='"kemra"; did you mean "kemar"'):
        load_hrtf("kemra")
