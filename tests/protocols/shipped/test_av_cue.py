from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from cueline.stimuli.corpus import open_corpus
from support import (
    RATE,
    codes_of,
    db_spl,
    envelope,
    frequency_hz,
    planned,
    problems_of,
    rendered,
    right_lead_s,
    rising_edges,
    trials_of,
)

LOCATIONS = ("left", "center", "right")
CLIPS = {clip.name: clip for clip in open_corpus("demo").clips}
SEEDS = st.integers(0, 2**31)


def spread(counter):
    return max(counter.values()) - min(counter.values())


def check_design(trials, conditions, n_targets, n_maskers, n_clips):
    cells = Counter((t["location"], t["condition"], t["target"]) for t in trials)
    assert len(cells) == len(trials) == 3 * len(conditions) * n_targets * n_clips
    assert {t["condition"] for t in trials} == set(conditions)
    assert [t["trial"] for t in trials] == list(range(1, len(trials) + 1))
    targets = {t["target_talker"] for t in trials}
    assert len(targets) == n_targets

    masked = [t for t in trials if t["condition"] == "TM"]
    maskers = [CLIPS[t[name]] for t in masked for name in ("masker1", "masker2")]
    talkers = Counter(clip.talker for clip in maskers)
    assert len(talkers) == min(n_maskers, len(maskers))
    assert len(set(maskers)) == min(n_maskers * n_clips, len(maskers))
    assert spread(talkers) <= 1
    assert spread(Counter(maskers)) <= 1
    assert not targets & talkers.keys()
    for t in masked:
        assert t["masker1_talker"] != t["masker2_talker"]
        assert {t["location"], t["masker1_location"], t["masker2_location"]} == set(LOCATIONS)
    assert all(t["masker1"] is None for t in trials if t["condition"] == "TA")

    for question, looks in (("face", "talker"), ("transcript", "transcript")):
        for t in trials:
            options = t[f"{question}_options"].split("|")
            assert options[t[f"{question}_answer"] - 1] == t["target"]
            assert len({getattr(CLIPS[name], looks) for name in options}) == 5
            assert {t["masker1"], t["masker2"]} - {None} <= set(options)
        for key in ((), ("location", "condition")):
            groups = {tuple(t[k] for k in key) for t in trials}
            counts = Counter({(group, position): 0 for group in groups for position in range(1, 6)})
            counts.update((tuple(t[k] for k in key), t[f"{question}_answer"]) for t in trials)
            assert spread(counts) <= 1


@pytest.mark.slow
@settings(deadline=None, derandomize=True, max_examples=25)
@given(SEEDS)
def test_the_eeg_design_is_balanced_for_any_seed(seed):
    check_design(trials_of("av-cue-eeg", seed=seed), ("TA", "TM"), 10, 50, 5)


@pytest.mark.slow
@settings(deadline=None, derandomize=True, max_examples=25)
@given(SEEDS)
def test_the_fnirs_design_is_balanced_for_any_seed(seed):
    trials = trials_of("av-cue-fnirs", seed=seed)
    check_design(trials, ("TM",), 6, 12, 5)
    assert all(14 <= t["blank_duration"] <= 16 for t in trials)


@pytest.mark.slow
@settings(deadline=None, derandomize=True, max_examples=60)
@given(SEEDS, st.integers(1, 4), st.integers(2, 7), st.integers(1, 3))
def test_the_design_stays_balanced_when_scaled_down(seed, n_targets, n_maskers, n_clips):
    sizes = {"target_talkers": n_targets, "masker_talkers": n_maskers, "clips_per_talker": n_clips}
    trials = trials_of("av-cue-eeg", seed=seed, overrides={k: str(n) for k, n in sizes.items()})
    check_design(trials, ("TA", "TM"), n_targets, n_maskers, n_clips)


@pytest.mark.slow
def test_the_blank_is_uniform():
    blanks = [t["blank_duration"] for s in range(5) for t in trials_of("av-cue-fnirs", seed=s)]
    assert stats.kstest(blanks, stats.uniform(14, 2).cdf).pvalue > 0.01


def test_the_two_answers_positions_tell_nothing_of_each_other():
    table = np.zeros((5, 5))
    for t in trials_of("av-cue-eeg"):
        table[t["face_answer"] - 1, t["transcript_answer"] - 1] += 1
    assert stats.chi2_contingency(table).pvalue > 0.001


def test_participants_get_pools_of_their_own():
    a, b = (trials_of("av-cue-fnirs", participant=name, seed=1) for name in ("P01", "P02"))
    assert {t["target_talker"] for t in a} != {t["target_talker"] for t in b}


def test_a_shortened_run_is_the_start_of_the_whole_one():
    assert trials_of("av-cue-fnirs", trials=7) == trials_of("av-cue-fnirs")[:7]


def test_practice_leaves_the_main_block_as_it_is():
    plain, practised = (
        trials_of("av-cue-fnirs", overrides={"practice": on}) for on in ("false", "true")
    )
    assert {t["location"] for t in practised[:3]} == set(LOCATIONS)
    assert [(t["target"], t["masker1"]) for t in practised[3:]] == [
        (t["target"], t["masker1"]) for t in plain
    ]


def test_the_break_is_halfway_and_lasts_two_to_four_minutes():
    parts = planned("av-cue-eeg").parts
    (at,) = [n for n, p in enumerate(parts) for b in p.beats for e in b.events if e.name == "break"]
    prompt = next(parts[at].beats).prompt
    assert (parts[at - 1].trial, prompt.at_least_s, prompt.timeout_s) == (150, 120, 240)


def test_a_corpus_that_is_too_small_is_named_with_the_numbers():
    (problem,) = problems_of("av-cue-eeg", overrides={"masker_talkers": "70"})
    assert 'pool "maskers" needs 70 talkers' in problem
    assert "has 72 that suit it, of whom other pools leave 62" in problem


def test_one_masker_talker_cannot_fill_two_places():
    (problem,) = problems_of("av-cue-eeg", overrides={"masker_talkers": "1"})
    assert "too few talkers for those of a trial to differ" in problem


@pytest.fixture(scope="module")
def sound():
    sizes = {"target_talkers": "1", "masker_talkers": "2", "clips_per_talker": "1"}
    return rendered("av-cue-eeg", overrides=sizes)


@pytest.mark.slow
def test_the_cue_is_a_2_khz_tone_with_a_linear_half_second_rise(sound):
    cue = sound.during(sound.named("cue", location="center")[0])
    assert len(cue) == 2 * RATE
    assert frequency_hz(cue[:, 0]) == 2000
    assert db_spl(cue[RATE // 2 + 500 : -500]) == pytest.approx(65, abs=0.02)
    shape = envelope(cue[:, 0]) / envelope(cue[:, 0])[RATE]
    at_s = np.array([0.1, 0.25, 0.4, 0.6, 1.9])
    np.testing.assert_allclose(
        shape[(at_s * RATE).astype(int)], np.minimum(at_s / 0.5, 1), atol=0.01
    )


def test_a_talker_straight_ahead_has_the_stated_level(sound):
    (scene,) = sound.named("scene", location="center", condition="TA")
    assert db_spl(sound.during(scene)) == pytest.approx(65, abs=0.1)


@pytest.mark.parametrize(("location", "sign"), [("left", -1), ("right", 1)])
def test_the_cued_ear_leads_and_is_louder(sound, location, sign):
    (scene,) = sound.named("scene", location=location, condition="TA")
    # The published delay is for a flat spectrum. A low voice alone would give a longer one.
    spectra = np.fft.rfft(sound.during(scene) * np.hanning(3 * RATE)[:, np.newaxis], axis=0)
    white = np.fft.irfft(spectra / np.abs(spectra).mean(axis=1, keepdims=True), axis=0)
    assert sign * right_lead_s(white) == pytest.approx(425e-6, abs=70e-6)
    for cue in sound.named("cue", location=location):
        left, right = sound.during(cue).T
        assert sign * (db_spl(right) - db_spl(left)) > 5


def test_each_marker_has_a_pulse_and_the_scene_follows_the_cue_by_two_seconds(sound):
    onsets = [round(float(e["onset"]) * RATE) for e in sound.events if e["code"] != "n/a"]
    assert rising_edges(sound.audio[:, 2]).tolist() == onsets
    onsets.remove(round(float(sound.named("break")[0]["onset"]) * RATE))
    assert np.diff(np.reshape(onsets, (6, 4))).tolist() == [[2 * RATE, 3 * RATE, RATE]] * 6


def test_the_cue_code_tells_location_and_condition(sound):
    assert len(set(codes_of(sound.named("cue")))) == 6


def test_the_eye_calibration_asks_for_five_movements_ten_seconds_apart():
    events = rendered("eog-calibration").named("movement")
    assert [e["movement"] for e in events] == ["left", "right", "up", "down", "blink"]
    assert np.diff([float(e["onset"]) for e in events]).tolist() == [10] * 4


def test_a_stored_seed_gives_the_same_plan_in_every_release():
    # Sessions are resumed by planning again. If this changes, stored sessions cannot be.
    assert planned("av-cue-fnirs", seed=1).fingerprint()[:16] == "62386fd38bf63836"
