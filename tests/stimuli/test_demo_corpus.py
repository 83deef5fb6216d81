import hashlib
import itertools
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
import soundfile
from PIL import Image

from cueline.common import CuelineError
from cueline.stimuli.corpus import ensure_media, open_corpus
from cueline.stimuli.demo import script
from cueline.stimuli.demo.espeak import RATE
from cueline.stimuli.demo.looks import look_of
from cueline.stimuli.demo.portrait import Portrait, Pose
from cueline.stimuli.demo.voices import say
from cueline.stimuli.video import VideoInfo, probe_video, read_frames

TALKERS = [line.talker for line in script.long_lines()[::5]]


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("CUELINE_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.mark.parametrize(
    ("name", "n_talkers", "seconds"), [("demo", 72, 3), ("demo-short", 24, 1.9)]
)
def test_every_talker_has_five_sentences_that_nobody_else_says(name, n_talkers, seconds):
    clips = open_corpus(name).clips
    assert list(Counter(clip.talker for clip in clips).values()) == [5] * n_talkers
    assert Counter(clip.sex for clip in clips) == dict.fromkeys(["female", "male"], len(clips) / 2)
    assert len({c.transcript for c in clips}) == len({c.name for c in clips}) == len(clips)
    assert {clip.duration_s for clip in clips} == {seconds}
    assert {clip.video is None for clip in clips} == {name == "demo-short"}


def test_the_index_does_not_change_without_a_new_version():
    clips = open_corpus("demo").clips + open_corpus("demo-short").clips
    text = "\n".join(f"{c.name} {c.talker} {c.sex} {c.transcript}" for c in clips)
    assert (script.VERSION, hashlib.sha256(text.encode()).hexdigest()[:12]) == (2, "2cebfa122592")


@pytest.mark.slow
def test_every_voice_nearly_fills_its_clip_without_being_cut_or_clipped():
    for line in script.long_lines()[::5] + script.short_lines()[::5]:
        speech = say(line)
        sounding_s = np.flatnonzero(np.abs(speech) > 0.002) / RATE
        assert len(speech) == round(line.duration_s * RATE)
        assert sounding_s[0] > 0.05 and sounding_s[-1] < line.duration_s - 0.05, line
        assert np.ptp(sounding_s) > 0.7 * line.duration_s, line
        assert np.abs(speech).max() < 1, line


def test_no_two_talkers_say_a_sentence_alike():
    sounds = {say(script.Line("x", talker, "Hello.", 1.0)).tobytes() for talker in TALKERS}
    assert len(sounds) == 72


def test_any_two_faces_differ_over_much_of_a_thumbnail():
    faces = [Portrait(look_of(talker)).draw(Pose()).reduce(10) for talker in TALKERS]
    for one, other in itertools.combinations(np.array(faces, dtype=int), 2):
        assert np.mean(np.abs(one - other).max(axis=2) > 30) > 0.2


def test_a_clip_is_three_seconds_of_a_face_whose_mouth_follows_the_sound():
    clip = open_corpus("demo").clips[0]
    ensure_media([clip])
    assert probe_video(clip.video) == VideoInfo(320, 320, 3, 25)
    frames = np.array([frame.pixels for frame in read_frames(clip.video)], dtype=float)
    assert np.abs(frames[0] - np.array(Image.open(clip.face))).mean() < 4
    speech, rate = soundfile.read(clip.audio)
    assert len(speech) == 3 * rate
    level = speech.reshape(75, -1).std(axis=1)
    darkness = -frames[:, 185:220, 135:185].mean(axis=(1, 2, 3))
    match = {lag: np.corrcoef(np.roll(darkness, lag), level)[0, 1] for lag in range(-3, 4)}
    assert max(match, key=match.get) == 0
    assert match[0] > 0.85


def test_only_what_is_missing_is_made_and_then_nothing_is_said(cache, capsys):
    clip = open_corpus("demo").clips[7]
    ensure_media([clip, clip])
    made = contents(cache)
    assert {cache / path for path in made} == set(clip.files)
    clip.face.unlink()
    ensure_media([clip])
    assert contents(cache) == made
    assert "Making demo clips" in capsys.readouterr().err
    ensure_media([clip])
    assert capsys.readouterr() == ("", "")


@pytest.mark.slow
def test_two_processes_in_any_order_make_the_same_files(cache, tmp_path, monkeypatch):
    code = "from cueline.stimuli.corpus import *; ensure_media(open_corpus('demo').clips[3:7])"
    processes = [subprocess.Popen([sys.executable, "-c", code]) for _ in range(2)]
    assert [process.wait() for process in processes] == [0, 0]
    monkeypatch.setenv("CUELINE_CACHE", str(tmp_path / "other"))
    for clip in reversed(open_corpus("demo").clips[3:7]):
        ensure_media([clip])
    assert contents(tmp_path / "other") == contents(cache)


def test_a_cache_that_cannot_be_written_is_explained(cache):
    cache.touch()
    with pytest.raises(CuelineError, match="cannot be written here .* set CUELINE_CACHE"):
        ensure_media(open_corpus("demo-short").clips[:1])
