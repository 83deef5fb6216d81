"""Safeguards that could not fail, with few permutations, on small caps or in drift."""

import numpy as np

from cueline.analysis import decode
from cueline.analysis.decoding.scoring import Score
from cueline.analysis.eeg.channels import pick_channels
from cueline.analysis.fbcsp import artefacts
from cueline.analysis.fnirs.placed_trials import PlacedTrials
from cueline.analysis.fnirs.quality import quality_warnings
from cueline.analysis.phase_tag.ocular import find_ocular
from cueline.protocols.language.analyses import Fnirs
from planted.eeg import Planted
from planted.light import planted as planted_light

LABELS = np.arange(60) % 2
PERFECT = Score(LABELS, np.eye(2)[LABELS], np.linspace(0.4, 0.6, 39), 1.0)
GUESSING = Score(LABELS, np.full((60, 2), 0.5))


def test_the_eog_is_warned_of_though_39_permutations_cannot_reach_a_p_of_one_percent():
    (warning,) = artefacts.eog_warnings(PERFECT, GUESSING, GUESSING)
    assert "EOG channels alone" in warning


def test_a_result_with_no_gamma_band_says_that_muscle_was_not_checked():
    edges_hz = {"alpha": (8, 12), "gamma": (30, 40)}
    (warning,) = artefacts.band_warnings({"alpha": PERFECT}, edges_hz)
    assert "Muscle was not checked" in warning
    assert not [*artefacts.band_warnings({"alpha": PERFECT, "gamma": GUESSING}, edges_hz)]


def test_a_pattern_at_the_temples_is_taken_for_the_eyes():
    directions = np.array([[-0.77, 0.56, 0.31], [0.77, 0.56, 0.31], *[[0, 0, 1]] * 10])
    pattern = np.array([[-1, 1, *[0.1] * 10]])
    (warning,) = artefacts.pattern_warnings({"a": pattern}, {"a": PERFECT}, {"a": directions})
    assert "over the eyes" in warning


def test_blinks_are_removed_from_a_cap_with_no_frontal_channel():
    rng = np.random.default_rng(0)
    blinks = 100.0 * (np.arange(5000) % 500 < 20)
    eeg = rng.normal(size=(8, 5000)) + np.outer(np.linspace(0.3, 0.1, 8), blinks)
    found = find_ocular(eeg, blinks[np.newaxis], np.zeros(8, bool), 8, 0.5, 0)
    assert (found.cleaning @ eeg).std(axis=1).max() < 1.2


def test_a_channel_that_is_dead_in_a_later_file_is_dropped():
    second = Planted((3, 3), seed=1)
    second.data_uv[0] = 0
    assert pick_channels([Planted((3, 3)).recording(), second.recording()]).dropped == {
        "O1": "flat"
    }


def test_a_small_probe_that_loses_most_channels_is_flagged():
    trials = planted_light(n_each=5)
    trials.recordings[0].raw._data[:10] = 1
    assert "only 3 are left" in " ".join(quality_warnings(PlacedTrials.of(trials, Fnirs())))


def test_a_drifting_electrode_is_no_eye_movement():
    planted = Planted((4, 4), names=["Cz", "Pz", "HEOG"])
    planted.data_uv[2] += 100 * np.arange(planted.data_uv.shape[1]) / planted.rate
    results = decode("eog", planted.recording(), {"left": 1, "right": 2}, (0, 2.5))
    assert results.values["n_clear"] == 0
