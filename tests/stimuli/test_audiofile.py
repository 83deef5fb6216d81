import os
import wave
from pathlib import Path

import numpy as np
import pytest
import soundfile

from cueline.common import CuelineError
from cueline.stimuli.audiofile import duration_s, read_mono
from planted.media import RATE, tone, write_video


def click(at_s, length_s=1.0):
    samples = np.zeros(round(length_s * RATE), np.float32)
    samples[round(at_s * RATE)] = 0.9
    return samples


@pytest.mark.parametrize("suffix", [".wav", ".flac", ".ogg", ".mp3"])
def test_channels_are_averaged_in_every_format(tmp_path, suffix):
    path = tmp_path / f"größe 1{suffix}"
    soundfile.write(path, np.column_stack([tone(2, amplitude=0.6), tone(2, amplitude=0.2)]), RATE)
    samples = read_mono(path, RATE)
    assert samples.dtype == np.float32
    assert samples[2000:-2000] == pytest.approx(tone(2, amplitude=0.4)[2000:-2000], abs=0.03)
    assert duration_s(path) == 2


@pytest.mark.parametrize(
    ("source", "target", "frequency_hz"),
    [(22050, 48000, 9900), (44100, 48000, 100), (48000, 16000, 7000)],
)
def test_resampling_keeps_a_tones_gain_and_phase(tmp_path, source, target, frequency_hz):
    soundfile.write(tmp_path / "a.wav", tone(1, source, frequency_hz), source, "FLOAT")
    error = read_mono(tmp_path / "a.wav", target) - tone(1, target, frequency_hz)
    assert np.abs(error[200:-200]).max() < 1e-3


def test_a_tone_above_the_new_nyquist_frequency_does_not_alias(tmp_path):
    soundfile.write(tmp_path / "a.wav", tone(frequency_hz=9000), RATE, "FLOAT")
    assert np.abs(read_mono(tmp_path / "a.wav", 16000)[200:-200]).max() < 1e-4


@pytest.mark.parametrize(("picture_ms", "sound_s"), [(0, 0), (0, 0.2), (200, 0), (1000, 1.1)])
@pytest.mark.parametrize(("suffix", "codec"), [(".mkv", "pcm_s16le"), (".mp4", "aac")])
def test_sample_zero_is_the_time_of_the_first_picture(tmp_path, picture_ms, sound_s, suffix, codec):
    path = write_video(
        tmp_path / f"a{suffix}",
        times_ms=range(picture_ms, picture_ms + 1000, 40),
        sounds=[(sound_s, click(0.5))],
        sound_codec=codec,
    )
    shift_s = sound_s - picture_ms / 1000
    assert np.argmax(read_mono(path, RATE)) / RATE == pytest.approx(0.5 + shift_s, abs=0.001)
    assert duration_s(path) == pytest.approx(1 + shift_s, abs=0.03)


def test_sound_after_a_dropout_stays_in_sync(tmp_path):
    path = write_video(tmp_path / "a.mkv", sounds=[(0, tone(0.2)), (0.6, click(0.1, 0.4))])
    assert np.argmax(read_mono(path, RATE)) == 0.7 * RATE


def test_real_speech_equals_what_the_standard_library_reads(shared_data):
    path = shared_data / "speech/cmu_arctic/cmu_arctic_us_aew_a0001.wav"
    with wave.open(str(path)) as file:
        expected = np.frombuffer(file.readframes(file.getnframes()), "<i2") / 2**15
    assert np.array_equal(read_mono(path, 16000), expected)


@pytest.mark.parametrize("read", [duration_s, lambda path: read_mono(path, RATE)])
@pytest.mark.parametrize(
    ("name", "make", "cause"),
    [
        ("a.wav", lambda path: None, "there is no such file"),
        ("a.wav", Path.mkdir, "this is a folder"),
        ("a.wav", Path.touch, "the file is empty"),
        ("a.wav", lambda path: path.write_text("words " * 99), "the file is damaged"),
        ("a.wav", lambda path: soundfile.write(path, [], RATE), "the file holds no samples"),
        ("a.wav", lambda path: soundfile.write(path, np.zeros(36010), 10), ".* limit of 1 hour"),
        ("a.mp4", write_video, "the file has no sound track"),
    ],
)
def test_an_unusable_file_is_named_with_the_cause(tmp_path, read, name, make, cause):
    make(tmp_path / name)
    with pytest.raises(CuelineError, match=f"{name}: {cause}"):
        read(tmp_path / name)


@pytest.mark.parametrize(("name", "cause"), [("a.wav", "cut short"), ("a.flac", "damaged")])
def test_a_half_copied_file_is_refused(tmp_path, name, cause):
    path = tmp_path / name
    soundfile.write(path, tone(), RATE)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(CuelineError, match=f"{name}: the file is {cause}"):
        read_mono(path, RATE)


def test_a_sample_that_is_not_a_number_is_located(tmp_path):
    samples = tone()
    samples[RATE // 4] = np.nan
    soundfile.write(tmp_path / "a.wav", samples, RATE, "FLOAT")
    with pytest.raises(CuelineError, match="the sample at 0.250 s is not a number"):
        read_mono(tmp_path / "a.wav", RATE)


def test_an_address_is_not_opened(tmp_path):
    real = write_video(tmp_path / "a.mkv", sounds=[(0, tone())])
    with pytest.raises(CuelineError, match="no such file"):
        read_mono(Path(real.as_uri()), RATE)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_refused_without_waiting_on_it(tmp_path):
    os.mkfifo(tmp_path / "a.wav")
    with pytest.raises(CuelineError, match="a device or a pipe"):
        read_mono(tmp_path / "a.wav", RATE)
