"""The phase-tag protocols, measured on their rendered sound."""

import itertools
from collections import Counter

import numpy as np
import pytest
import soundfile
from scipy import signal

from cueline.stimuli.corpus_import import import_corpus
from support import RATE, db_spl, envelope, rendered, right_lead_s, trials_of


def tag_phase_deg(power, rate_hz):
    """The phase of sin(2π rate t + phase) in an instantaneous power, from -90 to 270."""
    wave = np.exp(-2j * np.pi * rate_hz * np.arange(len(power)) / RATE)
    return (np.degrees(np.angle(1j * np.sum(power * wave))) + 45) % 360 - 45


def in_band(samples, low_hz, high_hz):
    spectrum, frequencies = np.fft.rfft(samples, axis=0), np.fft.rfftfreq(len(samples), 1 / RATE)
    spectrum[(frequencies < low_hz) | (frequencies > high_hz)] = 0
    return np.fft.irfft(spectrum, len(samples), axis=0)


@pytest.fixture(scope="module")
def dichotic():
    return rendered("phase-tag-dichotic", trials=4)


@pytest.mark.parametrize(
    ("ear", "band", "phase_deg"), [(0, (2000, 8000), 0), (1, (5000, 15000), 180)]
)
def test_each_ear_has_its_band_level_and_phase_from_the_mixtures_onset(
    dichotic, ear, band, phase_deg
):
    for event in dichotic.named("mixture"):
        noise = dichotic.during(event)[:, ear]
        assert len(noise) == 4 * RATE
        assert db_spl(noise) == pytest.approx(55, abs=0.1)
        assert tag_phase_deg(noise**2, 7) == pytest.approx(phase_deg, abs=2)
        assert db_spl(noise - in_band(noise, band[0] - 100, band[1] + 100)) < 55 - 40
        quarters = np.linspace(*band, 5)
        for low, high in itertools.pairwise(quarters):
            assert db_spl(in_band(noise, low, high)) == pytest.approx(55 - 6, abs=0.5)


def test_the_envelope_is_a_half_wave_sine_so_each_is_silent_while_the_other_peaks(dichotic):
    mixture = dichotic.during(dichotic.named("mixture")[0])
    sine = np.sin(2 * np.pi * 7 * np.arange(len(mixture)) / RATE)
    for ear, wave in enumerate((sine, -sine)):
        assert db_spl(mixture[wave < -0.2, ear]) < 55 - 50
        half, top = (mixture[np.abs(wave - height) < 0.05, ear] for height in (0.5, 1))
        assert db_spl(top) - db_spl(half) == pytest.approx(6, abs=0.5)


def test_a_half_second_of_the_target_cues_alternating_sides_with_four_seconds_of_silence(dichotic):
    cues, mixtures = dichotic.named("cue"), dichotic.named("mixture")
    assert [cue["attend"] for cue in cues] == ["left", "right"] * 2
    assert np.diff([float(cue["onset"]) for cue in cues]).tolist() == [8.5] * 3
    for cue, mixture in zip(cues, mixtures, strict=True):
        ear = int(cue["attend"] == "right")
        assert float(mixture["onset"]) - float(cue["onset"]) == 0.5
        assert db_spl(dichotic.during(cue)[:, ear]) == pytest.approx(55, abs=0.1)
        assert not dichotic.during(cue)[:, 1 - ear].any()
        assert not dichotic.during(mixture, 4, 8).any()
    assert not np.array_equal(dichotic.during(mixtures[0]), dichotic.during(mixtures[2]))
    assert len(trials_of("phase-tag-dichotic")) == len(trials_of("phase-tag-virtual")) == 100


def test_the_control_has_one_source_no_cue_and_asks_for_the_side():
    sound = rendered("phase-tag-dichotic", trials=2, overrides={"mode": "control"})
    assert not sound.named("cue")
    assert [(e["side_answer"], *sound.during(e).any(axis=0)) for e in sound.named("mixture")] == [
        ("left", True, False),
        ("right", False, True),
    ]


def test_through_the_head_each_source_keeps_its_side_and_its_phase():
    sound = rendered("phase-tag-virtual", trials=2)
    for event in sound.named("mixture"):
        for near, band, phase_deg in ((0, (2200, 4800), 0), (1, (8200, 14800), 180)):
            source = in_band(sound.during(event), *band)
            assert db_spl(source[:, near]) - db_spl(source[:, 1 - near]) > 6
            # The head's own delay to the nearer ear, 0.7 ms, is 1.8 degrees of 7 Hz.
            undelayed = np.roll(source[:, near], -round(0.0007 * RATE))
            assert tag_phase_deg(undelayed**2, 7) == pytest.approx(phase_deg, abs=2)


def test_a_modulated_source_straight_ahead_has_its_level():
    ahead = {"left_azimuth": "0 deg", "mode": "control"}
    sound = rendered("phase-tag-virtual", trials=1, overrides=ahead)
    assert db_spl(sound.during(sound.named("mixture")[0])) == pytest.approx(55, abs=0.1)


@pytest.fixture(scope="module")
def hums(tmp_path_factory):
    """A corpus whose "sentences" are steady tones, so that each can be picked out of a mixture."""
    folder = tmp_path_factory.mktemp("hums")
    talkers = {"m500": "male", "f700": "female", "m900": "male", "f1100": "female"}
    for name in talkers:
        wave = np.sin(2 * np.pi * int(name[1:]) * np.arange(round(1.9 * RATE)) / RATE)
        soundfile.write(folder / f"{name}.wav", wave / 4, RATE, "FLOAT")
    rows = [f"{name}.wav,hum {name},{name},{sex}" for name, sex in talkers.items()]
    (folder / "transcripts.csv").write_text("\n".join(["file,transcript,talker,sex", *rows]))
    import_corpus(folder, folder / "corpus")
    return {"corpus": str(folder / "corpus")}


def hum_of(ears, clip):
    """Its tag phase in the louder ear, and by how much the right ear is louder."""
    source = in_band(ears, int(clip[1:]) - 90, int(clip[1:]) + 90)
    levels = [db_spl(ear) for ear in source.T]
    return tag_phase_deg(envelope(source[:, np.argmax(levels)]) ** 2, 5), levels[1] - levels[0]


@pytest.mark.parametrize("azimuths", [(-80, 80), (-30, 30), (30, 80)])
def test_two_sentences_play_alone_and_then_repeat_together_in_opposite_phase(hums, azimuths):
    places = {"left_azimuth": f"{azimuths[0]} deg", "right_azimuth": f"{azimuths[1]} deg"}
    sound = rendered("phase-tag-speech", trials=1, overrides=hums | places)
    left, right, mixture = (
        sound.named(name)[0] for name in ("left_alone", "right_alone", "mixture")
    )
    assert np.diff([float(e["onset"]) for e in (left, right, mixture)]).tolist() == [2, 2]
    assert (left["left_sentence"][0], left["right_sentence"][0]) == ("m", "f")
    for alone, side, azimuth, phase_deg in zip(
        (left, right), ("left", "right"), azimuths, (0, 180), strict=True
    ):
        for ears in (
            sound.during(alone, 0, 1.8),
            sound.during(mixture),
            sound.during(mixture, 3, 4),
        ):
            measured_deg, right_louder_db = hum_of(ears, left[f"{side}_sentence"])
            # The head delays these low tones by about 1 ms, which is 1.8 degrees of 5 Hz.
            assert measured_deg + 1.8 == pytest.approx(phase_deg, abs=2)
            assert np.sign(right_louder_db) == np.sign(azimuth)


def test_the_slider_marks_either_place_at_random_in_80_trials():
    trials = trials_of("phase-tag-speech")
    assert Counter((t["attend"], t["azimuth"]) for t in trials) == {
        ("left", -80): 40,
        ("right", 80): 40,
    }
    assert [t["attend"] for t in trials] != ["left", "right"] * 40


def test_real_sentences_have_their_level_after_modulation():
    sound = rendered("phase-tag-speech", trials=1, overrides={"left_azimuth": "0 deg"})
    assert db_spl(sound.during(sound.named("left_alone")[0], 0, 1.9)) == pytest.approx(55, abs=0.1)


def test_four_sentences_have_four_phases_and_the_answer_is_the_one_at_the_slider(hums):
    sound = rendered("phase-tag-matching", trials=4, overrides=hums)
    for event in sound.named("mixture"):
        for n, phase_deg in enumerate((0, 90, 180, 270), 1):
            measured_deg, right_louder_db = hum_of(sound.during(event), event[f"sentence{n}"])
            assert measured_deg + 1.8 == pytest.approx(phase_deg, abs=2)
            assert (right_louder_db > 0) == (n > 2)
        at_slider = event[f"sentence{[-80, -30, 30, 80].index(int(event['azimuth'])) + 1}"]
        assert event["sentence_options"].split("|")[int(event["sentence_answer"]) - 1] == at_slider
    assert set(Counter(t["location"] for t in trials_of("phase-tag-matching")).values()) == {5}


def test_the_four_directions_are_heard_in_order_from_left_to_right():
    sound = rendered("phase-tag-matching", trials=1)
    places = ("far_left", "left", "right", "far_right")
    leads_s = [
        right_lead_s(sound.during(sound.named("alone", source=place)[0])) for place in places
    ]
    assert leads_s[0] < -600e-6 < leads_s[1] < -200e-6 < 200e-6 < leads_s[2] < 600e-6 < leads_s[3]


def test_sine_modulation_has_its_depth_and_phase():
    am = "{rate: 40 Hz, phase: 90 deg, depth: 50 %}"
    sound = rendered(
        f"steps: {{duration: 1 s, play: {{tone: 2 kHz, level: 70 dB SPL, modulation: {am}}}}}"
    )
    shape = envelope(sound.audio[:, 0])[2400:-2400]
    expected = 1 + 0.5 * np.cos(2 * np.pi * 40 * np.arange(len(shape)) / RATE)
    np.testing.assert_allclose(shape / shape.mean(), expected, atol=0.002)
    assert db_spl(sound.audio[2400:-2400, 0]) == pytest.approx(70, abs=0.02)
    assert len(signal.find_peaks(np.abs(np.fft.rfft(sound.audio[:, 0])), height=10)[0]) == 3
