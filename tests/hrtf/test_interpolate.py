from dataclasses import replace

import numpy as np
import pytest

from cueline.hrtf import HrtfSet, load_hrtf

from .heads import GRID, gains_db, levels_db, right_lead_us, sphere, vectors, woodworth_us

HZ = np.linspace(200, 16000, 160)


def head(grid):
    return HrtfSet("sphere", 44100, *grid.T.copy(), sphere(vectors(*grid.T)), "", "")


@pytest.mark.parametrize("direction", [(7.5, 0), (-37, 0), (52, 14), (-172, -20), (100, 75)])
def test_between_measurements_the_delay_is_right_and_there_is_no_comb(direction):
    pair, toward = head(GRID).impulse_response(*direction, 44100), vectors(*direction)
    assert right_lead_us(pair, 44100) == pytest.approx(woodworth_us(toward), abs=20)
    error_db = levels_db(pair, 44100, HZ) - gains_db(toward)[:, None]
    assert np.abs(error_db).max() < 0.4
    assert np.ptp(error_db, axis=1).max() < 0.25
    arrival = np.sum(np.arange(pair.shape[1]) * pair**2, axis=1) / np.sum(pair**2, axis=1)
    assert arrival.mean() == pytest.approx(44.1, abs=0.15)


@pytest.mark.parametrize("direction", [(52, 0), (90, 60), (-40, -30), (0, 90), (130, -80)])
def test_a_horizontal_ring_gives_a_plausible_delay_at_any_elevation(direction):
    pair = head(GRID[GRID[:, 1] == 0]).impulse_response(*direction, 44100)
    assert right_lead_us(pair, 44100) == pytest.approx(woodworth_us(vectors(*direction)), abs=80)


@pytest.mark.parametrize(
    "grid",
    [GRID, GRID[GRID[:, 1] == 0], GRID[np.abs(GRID[:, 0]) <= 90], np.array([(45.0, 0), (-45, 0)])],
    ids=["dome", "ring", "front", "two"],
)
def test_every_direction_of_any_set_has_the_same_taps_and_a_sane_level(grid):
    hrtf = head(grid)
    for azimuth in range(-180, 181, 45):
        for elevation in (-90, -50, 0, 20, 90):
            pair = hrtf.impulse_response(azimuth, elevation, 48000)
            assert pair.shape == hrtf.impulse_response(45, 0, 48000).shape
            assert -23 < levels_db(pair, 48000, [1000.0]).min() < -3


def test_a_response_next_to_a_measured_one_is_nearly_that_one():
    kemar = load_hrtf("kemar")
    pairs = (kemar.impulse_response(*direction, 44100) for direction in ((45.01, 0.01), (45, 0)))
    np.testing.assert_allclose(*pairs, atol=2e-3)


def test_noise_at_the_far_ear_is_not_taken_for_its_onset(shared_data):
    listen = load_hrtf(next((shared_data / "hrtf/other_sofa").glob("*.sofa")))
    leads = [right_lead_us(listen.impulse_response(a, 0, 48000), 48000) for a in range(105, 136, 3)]
    assert np.all(np.diff(leads) < 0)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["kemar", "cipic"])
def test_left_out_directions_are_better_interpolated_than_taken_from_a_neighbour(request, name):
    if name == "cipic":
        name = request.getfixturevalue("shared_data") / "hrtf/cipic/subject_003"
    full = load_hrtf(name)
    kept = np.arange(len(full.azimuth_deg)) % 13 != 0
    arrays = ("azimuth_deg", "elevation_deg", "impulse_responses")
    rest = replace(full, **{array: getattr(full, array)[kept] for array in arrays})
    errors = []
    for azimuth, elevation, truth in zip(*(getattr(full, a)[~kept] for a in arrays), strict=True):
        nearest = np.argmax(
            vectors(rest.azimuth_deg, rest.elevation_deg) @ vectors(azimuth, elevation)
        )
        pairs = [
            truth,
            rest.impulse_response(azimuth, elevation, 44100),
            rest.impulse_responses[nearest],
        ]
        levels = np.array([levels_db(pair, 44100, HZ) for pair in pairs])
        leads = np.array([right_lead_us(pair, 44100) for pair in pairs])
        spectral = np.sqrt(np.mean((levels[1:] - levels[0]) ** 2, axis=(1, 2)))
        errors.append([spectral, np.abs(leads[1:] - leads[0])])
    interpolated, neighbour = np.mean(errors, axis=0).T
    assert np.all(interpolated < [0.8, 0.4] * neighbour)
