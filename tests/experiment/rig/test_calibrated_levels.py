"""A calibration by ear and frequency, judged through earphones whose response is a closed form."""

import datetime

import numpy as np
import pytest
import soundfile

from cueline.experiment.rig.loading import Rig
from cueline.experiment.run.preflight import preflight
from cueline.protocols.planning.plan import PlanRequest
from cueline.protocols.planning.thresholds import Threshold
from support import RATE, checked, db_spl, problems_of, protocol_of, rendered

OCTAVES_HZ = (125, 250, 500, 1000, 2000, 4000, 8000, 16000)


def true_db_spl(frequency_hz):
    """The left earphone gains 3 dB an octave, and the weaker right one loses 2."""
    octaves = np.log2(np.clip(frequency_hz, 125, 16000) / 1000)
    return np.stack([110 + 3 * octaves, 104 - 2 * octaves], axis=-1)


def rig_of(audio=None, **more):
    left, right = (dict(zip(OCTAVES_HZ, ear, strict=True)) for ear in true_db_spl(OCTAVES_HZ).T)
    calibration = {"full_scale_db_spl": 107, "left": left, "right": right} | more
    return Rig.model_validate({"calibration": calibration, "audio": audio})


def heard_db_spl(audio):
    gains = 10 ** ((true_db_spl(np.fft.rfftfreq(len(audio), 1 / RATE)) - 110) / 20)
    ears = np.fft.irfft(np.fft.rfft(audio[:, :2], axis=0) * gains, len(audio), axis=0)
    return [db_spl(ear + 1e-12) for ear in ears.T]


def playing(*sounds):
    listed = ", ".join(f"{{{sound}, rise: 0 ms, fall: 0 ms}}" for sound in sounds)
    return f"trials: 1\nsteps: {{duration: 500 ms, play: [{listed}]}}"


def sent(sound, rig, **options):
    return rendered(playing(sound), rig=rig, **options).audio[:, :2]


@pytest.mark.parametrize(
    "sound",
    [
        "tone: 250 Hz",
        "tone: 3000 Hz",
        "tone: 4000 Hz, modulation: {rate: 40 Hz, shape: transposed}",
        "noise: [2 kHz, 8 kHz]",
        "noise: [100 Hz, 20 kHz]",
    ],
)
def test_a_sound_has_its_level_in_each_ear(sound):
    audio = sent(f"{sound}, level: 70 dB SPL", rig_of())
    assert heard_db_spl(audio) == pytest.approx([70, 70], abs=0.05)


def test_a_placed_sound_keeps_its_natural_difference_between_the_ears():
    sound = "noise: [500 Hz, 6 kHz], from: 45 deg, level: 70 dB SPL"
    natural = [db_spl(ear) for ear in sent(sound, Rig()).T]
    assert heard_db_spl(sent(sound, rig_of())) == pytest.approx(natural, abs=0.05)


def test_ears_that_an_equaliser_has_balanced_are_not_balanced_twice(tmp_path):
    soundfile.write(tmp_path / "phones.wav", np.pad([[0.8, 0.4]], ((8, 247), (0, 0))), RATE)
    rig = rig_of({"headphones": tmp_path / "phones.wav"})
    audio = sent("tone: 1 kHz, from: 0 deg, level: 70 dB SPL", rig)
    assert heard_db_spl(audio) == pytest.approx([70, 70], abs=0.5)


def test_a_click_is_scaled_and_never_smeared():
    audio = sent("click: 100 us, level: 80 dB peSPL", rig_of())
    assert np.array_equal(audio != 0, sent("click: 100 us, level: 80 dB peSPL", Rig()) != 0)


def test_one_number_gives_the_plain_scaled_sine():
    audio = sent("tone: 4 kHz, level: 70 dB SPL", Rig(calibration={"full_scale_db_spl": 100}))
    sine = np.sin(2 * np.pi * 4000 / RATE * np.arange(len(audio))).astype(np.float32)
    assert np.array_equal(audio[:, 1], sine * np.float32(10**-1.5))


def test_the_level_and_dose_are_those_at_the_ears_and_the_peak_that_at_the_card():
    source = playing("tone: 8 kHz, level: 90 dB SPL")
    flat, own = checked(source).exposure, checked(source, rig=rig_of()).exposure
    assert (own.level_db_spl, own.dose) == pytest.approx((flat.level_db_spl, flat.dose), rel=1e-3)
    assert own.peak_db_fs == pytest.approx(90 - 98, abs=1.3)


def test_a_tone_that_the_weaker_earphone_cannot_reach_is_refused_as_clipping():
    checked(playing("tone: 8 kHz, ear: left, level: 100 dB SPL"), rig=rig_of())
    (problem,) = problems_of(playing("tone: 8 kHz, ear: right, level: 100 dB SPL"), rig=rig_of())
    assert "would clip" in problem


def test_a_level_in_db_fs_is_sent_as_written_and_capped_as_heard():
    assert db_spl(sent("tone: 8 kHz, level: -30 dB FS", rig_of())) == pytest.approx(80, abs=0.01)
    checked(playing("tone: 8 kHz, ear: right, level: -5 dB FS"), rig=rig_of())
    (problem,) = problems_of(playing("tone: 8 kHz, level: -15 dB FS"), rig=rig_of())
    assert "104.0 dB SPL at the louder ear" in problem


def test_the_loudest_moment_of_a_recording_is_metered_through_the_earphones(tmp_path):
    time_s = np.arange(RATE // 2) / RATE
    wave = np.sin(2 * np.pi * np.where(time_s < 0.4, 250, 8000) * time_s) / 2
    soundfile.write(tmp_path / "a.wav", wave, RATE)
    sound, options = "file: a.wav, ear: left, level: 70 dB SPL", {"folder": tmp_path}
    audio = sent(sound, rig_of(), **options)
    exposure = checked(playing(sound), rig=rig_of(), **options).exposure
    assert heard_db_spl(audio)[0] == pytest.approx(70, abs=0.05)
    assert exposure.level_db_spl == pytest.approx(heard_db_spl(audio[-4800:])[0], abs=0.2)


def test_sensation_level_counts_from_the_threshold_and_an_older_one_is_pointed_out():
    protocol = protocol_of(playing("tone: 4 kHz, ear: right, level: 50 dB SL"))
    known = Threshold(
        sound="tone 4000 Hz", ear="right", duration_s=0.5, level=12, measured="2026-03-30T10:00"
    )
    run = preflight(protocol, PlanRequest("P01"), rig_of(date=datetime.date(2026, 3, 31)), [known])
    (timed,) = (timed for beat in run.plan.all_beats() for timed in beat.sounds)
    assert heard_db_spl(run.bank.render(timed.source))[1] == pytest.approx(62, abs=0.01)
    assert any("older than the rig's calibration" in warning for warning in run.warnings)


def test_a_tone_beyond_the_measured_frequencies_is_pointed_out():
    warnings = checked(playing("tone: 60 Hz, level: 60 dB SPL"), rig=rig_of()).warnings
    assert any("beyond the calibrated 125 to 16000 Hz" in warning for warning in warnings)
