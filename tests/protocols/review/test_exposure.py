"""The level check just either side of each limit, and whatever the order in which it meters."""

import numpy as np
import pytest
import soundfile

from cueline.experiment.rig.loading import Rig
from support import checked, problems_of, rendered

STRONG = Rig(calibration={"full_scale_db_spl": 130})
TALKERS = """
    factors: {other: [b.wav, a.wav, c.wav], first: [c.wav, a.wav, b.wav]}
    steps:
      - duration: 2.6 s
        play:
          - {file: $first, level: LEVEL dB SPL, from: 45 deg}
          - {file: $other, level: LEVEL dB SPL, from: -30 deg, delay: 0.1 s}
      - wait: space
"""


@pytest.fixture
def folder(tmp_path):
    """Each file swells, so that its loudest moment is near 2 s."""
    for seed, name in enumerate("abc"):
        swell = np.interp(np.arange(55125), [0, 44100, 55125], [0.5, 1, 0.5])
        samples = np.random.default_rng(seed).normal(0, 0.05, len(swell)) * swell
        soundfile.write(tmp_path / f"{name}.wav", samples, 22050)
    return tmp_path


def talkers_at(level_db_spl):
    return TALKERS.replace("LEVEL", f"{level_db_spl:.4f}")


def test_a_mix_is_refused_from_its_first_sample_over_full_scale(folder):
    rig = Rig(calibration={"full_scale_db_spl": 90})
    audio = rendered(talkers_at(60), folder=folder, rig=rig).audio[:, :2]
    limit = 60 - 20 * np.log10(float(np.abs(audio).max()))
    below = checked(talkers_at(limit - 0.001), folder=folder, rig=rig)
    assert below.exposure.peak_db_fs == pytest.approx(-0.001, abs=2e-4)
    (problem,) = problems_of(talkers_at(limit + 0.001), folder=folder, rig=rig)
    assert "would clip, 0.0 dB above full scale" in problem


def test_a_mix_is_refused_from_a_tenth_of_a_decibel_over_the_cap(folder):
    audio = rendered(talkers_at(60), folder=folder).audio[:, :2].astype(float)
    powers = np.square(audio[: len(audio) // 48 * 48]).reshape(-1, 48, 2).mean(axis=1)
    window = np.hanning(22)[1:-1]
    highest = max(np.convolve(ear, window / window.sum()).max() for ear in powers.T)
    limit = 60 + 100.1 - (110 + 10 * np.log10(2 * highest))
    checked(talkers_at(limit - 0.001), folder=folder, rig=STRONG)
    (problem,) = problems_of(talkers_at(limit + 0.001), folder=folder, rig=STRONG)
    assert "reaches 100.1 dB SPL at the louder ear, above the rig's cap" in problem


@pytest.mark.parametrize(("more_db", "is_hazard"), [(-0.01, False), (0.01, True)])
def test_half_the_daily_dose_needs_the_operators_word(more_db, is_hazard):
    # Four hours at 85 dB, halved ten times for 30 dB more.
    step = f"{{duration: {14400 / 2**10} s, play: {{tone: 1 kHz, level: {115 + more_db} dB SPL}}}}"
    rig = Rig(calibration={"full_scale_db_spl": 130, "max_db_spl": 120})
    exposure = checked(f"trials: 1\nsteps: {step}", rig=rig).exposure
    assert exposure.dose == pytest.approx(0.5, rel=0.005)
    assert bool(exposure.hazard(is_listening=False)) == is_hazard


def test_clipping_is_told_where_it_first_happens():
    source = """
        trials: 1
        steps:
          - {duration: 0.5 s, play: {tone: 1 kHz, level: 91 dB SPL}}
          - {duration: 0.5 s, play: {tone: 1 kHz, level: 95 dB SPL}}
    """
    first, second = problems_of(source, rig=Rig(calibration={"full_scale_db_spl": 90}))
    assert "study.yaml:4: the mixed sound would clip, 1.0 dB" in first
    assert "study.yaml:5: the mixed sound would clip, 5.0 dB" in second


@pytest.mark.parametrize(("first", "then", "lines"), [("", "whole", [7]), ("whole", "", [])])
def test_a_remark_on_a_file_belongs_to_its_first_use(folder, first, then, lines):
    soundfile.write(folder / "pauses.wav", np.r_[np.sin(np.arange(9000)), np.zeros(9000)], 22050)
    a, b = (f"{{file: {name}.wav, level: 60 dB SPL, duration: 1 s}}" for name in "ab")
    pauses = "{{file: pauses.wav, level: 60 dB SPL, level_of: {}}}".format
    # The last step shares a file with the first, so it is metered before the one between them.
    source = f"""
        trials: 1
        steps:
          - {{duration: 1 s, play: {a}}}
          - wait: space
          - duration: 1 s
            play: [{b}, {pauses(first)}]
          - wait: space
          - {{duration: 1 s, play: [{a}, {pauses(then)}]}}
    """
    warnings = [one for one in checked(source, folder=folder).warnings if "has pauses" in one]
    assert [int(warning.split(":")[1]) for warning in warnings] == lines
