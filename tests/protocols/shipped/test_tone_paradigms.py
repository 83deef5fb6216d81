"""The shipped tone protocols, measured on their rendered sound."""

from collections import Counter

import numpy as np
import pytest
from scipy import stats

from support import RATE, db_spl, frequency_hz, planned, rendered, rising_edges, trials_of

MS = RATE // 1000


def bursts_in(ear):
    """Start and samples of each stretch of sound, found from the silence around it."""
    sounding = np.flatnonzero(ear)
    breaks = np.flatnonzero(np.diff(sounding) > 20 * MS)
    starts, stops = sounding[np.r_[0, breaks + 1]] - 1, sounding[np.r_[breaks, -1]] + 1
    return [(start, ear[start:stop]) for start, stop in zip(starts, stops, strict=True)]


def trapezoid_tone(frequency, level_db_spl, duration_ms, ramp_ms):
    t_ms = np.arange(duration_ms * MS) / MS
    shape = np.interp(t_ms, [0, ramp_ms, duration_ms - ramp_ms, duration_ms], [0, 1, 1, 0])
    return 10 ** ((level_db_spl - 110) / 20) * shape * np.sin(2 * np.pi * frequency * t_ms / 1000)


def assert_is_tone(burst, *description):
    expected = trapezoid_tone(*description)
    # 0.1 % of the amplitude is 0.01 dB.
    np.testing.assert_allclose(burst, expected, atol=expected.max() / 1000)


@pytest.fixture(scope="module")
def dichotic():
    return rendered("dichotic-tones", block=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ear", "standard", "deviant"), [("left", 800, 840), ("right", 1500, 1560)]
)
def test_each_ear_has_560_bursts_with_56_deviants_and_uniform_gaps(
    dichotic, ear, standard, deviant
):
    starts, bursts = zip(*bursts_in(dichotic.audio[:, int(ear == "right")]), strict=True)
    frequencies = [round(frequency_hz(burst)) for burst in bursts]
    assert Counter(frequencies) == {standard: 504, deviant: 56}
    assert np.diff(np.flatnonzero(np.equal(frequencies, deviant))).min() >= 2
    for burst, frequency in zip(bursts, frequencies, strict=True):
        assert_is_tone(burst, frequency, 10 + 50, 50, 10)
    gaps_s = np.diff(starts) / RATE - 0.05
    assert 0.25 - 1e-9 <= gaps_s.min() < gaps_s.max() <= 1.25 + 1e-9
    assert stats.kstest(gaps_s, stats.uniform(0.25, 1).cdf).pvalue > 0.001

    events = dichotic.named("burst", ear=ear)
    assert [round(float(event["onset"]) * RATE) for event in events] == list(starts)
    assert [event["kind"] == "deviant" for event in events] == [f == deviant for f in frequencies]


@pytest.mark.slow
def test_the_ears_are_independent_and_simultaneous(dichotic):
    left, right = (
        [float(e["onset"]) for e in dichotic.named("burst", ear=ear)] for ear in ("left", "right")
    )
    assert abs(stats.pearsonr(np.diff(left), np.diff(right)).statistic) < 0.15
    assert abs(left[0] - right[0]) < 1
    assert np.abs(np.subtract.outer(left, right)).min() < 0.008
    onsets = {round(float(e["onset"]) * RATE) for e in dichotic.events if e["code"] != "n/a"}
    assert rising_edges(dichotic.audio[:, 2]).tolist() == sorted(onsets)


def test_block_orders_alternate_over_participants_and_the_count_is_asked_when_attending():
    for participant, order in (("P01", "ABCCBA"), ("P02", "CBAABC"), ("study2-013", "ABCCBA")):
        trials = trials_of("dichotic-tones", participant=participant, overrides={"bursts": "30"})
        assert "".join(t["block_name"] for t in trials) == order
        assert {(t["block_name"], t["attend"], t.get("count_answer")) for t in trials} == {
            ("A", "left", 3),
            ("B", "neither", None),
            ("C", "right", 3),
        }


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "levels", "interval_s", "n_tones"),
    [
        ("habituation-soft-loud", [50, 100], 0.75, 850),
        ("habituation-levels", [60, 70, 80, 90], 1, 500),
    ],
)
def test_habituation_trains_have_their_levels_and_pace_in_the_right_ear(
    name, levels, interval_s, n_tones
):
    assert Counter(t["level"] for t in trials_of(name)) == dict.fromkeys(levels, n_tones)
    sound = rendered(name, overrides={"tones": "12"})
    assert not sound.audio[:, 0].any()
    starts, bursts = zip(*bursts_in(sound.audio[:, 1]), strict=True)
    measured = [round(db_spl(burst[5 * MS : -5 * MS]), 1) for burst in bursts]
    assert sorted(measured) == sorted(levels * 12)
    assert [float(event["level"]) for event in sound.named("tone")] == measured
    for burst, level in zip(bursts, measured, strict=True):
        assert_is_tone(burst, 1000, level, 40, 5)
    trains = np.reshape(starts, (-1, 12))
    assert set(np.diff(trains).ravel()) == {interval_s * RATE}
    if len(levels) == 2:
        assert 180 <= (trains[1, 0] - trains[0, -1]) / RATE <= 185
    else:
        assert len(sound.named("rating")) == 4


def test_either_level_comes_first_for_some_participants():
    short = {"tones": "1"}
    firsts = [
        trials_of("habituation-soft-loud", participant=str(n), overrides=short)[0]
        for n in range(20)
    ]
    assert {trial["level"] for trial in firsts} == {50, 100}


def test_the_loudness_rating_has_nine_steps():
    prompts = [b.prompt for b in planned("habituation-levels", trials=1).all_beats() if b.prompt]
    labels = prompts[-1].labels
    assert (len(labels), labels[0], labels[4], labels[8]) == (
        9,
        "not heard",
        "comfortable but soft",
        "too loud",
    )


def test_the_click_train_has_sixty_clicks_of_100_microseconds_at_their_peak_level():
    sound = rendered("click-train")
    for ear in sound.audio.T[:2]:
        samples = np.flatnonzero(ear).reshape(60, 5)
        assert set(np.diff(samples[:, 0])) == {1.5 * RATE}
        assert set(np.diff(samples).ravel()) == {1}
        np.testing.assert_allclose(110 + 20 * np.log10(ear[samples]), 80, atol=0.001)
    assert rising_edges(sound.audio[:, 2]).tolist() == samples[:, 0].tolist()


def test_a_threshold_trial_has_its_burst_in_one_interval_and_right_answers_lower_it():
    sound = rendered("hearing-thresholds", block=1, trials=5)
    assert not sound.audio[:, 1].any()
    for trial, level in zip("12345", (50, 42, 34, 26, 18), strict=True):
        first, second = (sound.named(name, trial=trial)[0] for name in ("first", "second"))
        with_tone, without = (first, second) if first["tone_in"] == "1" else (second, first)
        ((_, burst),) = bursts_in(sound.during(with_tone)[:, 0])
        assert_is_tone(burst, float(first["frequency"]), level, 50, 10)
        assert float(first["level"]) == level
        assert not sound.during(without).any()


def test_the_screening_covers_both_ears_from_250_hz_to_4_khz():
    trials = trials_of("hearing-thresholds", overrides={"sounds": "screening", "most_trials": "2"})
    assert {(t["ear"], t["frequency"]) for t in trials} == {
        (ear, hz) for ear in ("left", "right") for hz in (250, 500, 1000, 2000, 4000)
    }
