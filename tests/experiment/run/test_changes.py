"""Files, rigs and programs that change under a session: it stays as planned, or says why not."""

import dataclasses
import json

import numpy as np
import pytest
import soundfile

from cueline.common import CuelineError
from cueline.experiment import Conduct, Rig, resume_session, run_session
from cueline.experiment.state.stage import Aborted
from cueline.hrtf import load_hrtf
from cueline.protocols import PlanRequest
from cueline.stimuli import levels, synthesis
from cueline.stimuli.video import check_whole
from planted.media import grey_steps, tone, write_video
from support import RATE, checked, only_session, protocol_of, write_protocol
from virtual_lab import read_tsv

STUDY = """
    factors: {side: [-30 deg, 30 deg]}
    repeat: 2
    steps:
      - duration: 200 ms
        play: {tone: 1 kHz, level: 60 dB SPL, from: $side}
        show: {cross: white}
      - {duration: 200 ms, play: {file: word.wav, level: 60 dB SPL}}
      - ask: {name: heard, text: Where?, keys: {f: left, j: right}}
    """


def run(path, out, rig=None, **conduct):
    conduct = Conduct(**{"dry": True} | conduct)
    return run_session(protocol_of(path), PlanRequest("1"), rig or Rig(), out, conduct)


@pytest.fixture
def study(tmp_path):
    soundfile.write(tmp_path / "word.wav", tone(0.2), RATE)
    return write_protocol(tmp_path, STUDY)


@pytest.fixture
def stopped(study, tmp_path):
    def stop(take):
        raise Aborted

    return run(study, tmp_path, on_trial=stop).folder


def a_louder_gain(patch):
    gain = levels.gain
    patch.setattr(levels, "gain", lambda level_db: gain(level_db + 0.1))


def another_waveform(patch):
    sine = synthesis.tone
    patch.setattr(synthesis, "tone", lambda *arguments: -sine(*arguments))


def a_mirrored_head(patch):
    head = load_hrtf("kemar")
    mirrored = dataclasses.replace(head, azimuth_deg=-head.azimuth_deg)
    patch.setattr("cueline.experiment.run.preflight.load_hrtf", lambda *_, **__: mirrored)


@pytest.mark.parametrize("change", [a_louder_gain, another_waveform, a_mirrored_head])
def test_a_program_that_renders_otherwise_refuses_to_resume(stopped, monkeypatch, change):
    with monkeypatch.context() as patch:
        change(patch)
        with pytest.raises(CuelineError, match=r"tone 1000 Hz \(.*study.yaml:6\) would sound diff"):
            resume_session(stopped)
    assert len(resume_session(stopped).trials) == 4


def edit(path, change):
    content = json.loads(path.read_text("utf-8"))
    change(content)
    path.write_text(json.dumps(content), "utf-8")


@pytest.mark.parametrize(
    ("old", "new"),
    [("60 dB SPL", "66 dB SPL"), ("1 kHz", "2 kHz"), ("white", "red"), ("f: left", "d: left")],
)
def test_a_program_that_reads_the_protocol_otherwise_refuses_to_resume(stopped, old, new):
    def change(record):
        record["protocol"]["text"] = record["protocol"]["text"].replace(old, new)

    edit(stopped / "session.json", change)
    with pytest.raises(CuelineError, match="is no longer what it was"):
        resume_session(stopped)


def test_a_changed_default_is_named_with_the_version_to_go_back_to(stopped):
    edit(stopped / "session.json", lambda record: record["versions"].update(cueline="0.0.1"))
    edit(stopped / "stimuli.json", lambda old: old["defaults"].update({"Tone.rise": 0.02}))
    with pytest.raises(
        CuelineError, match=r'default of "Tone.rise" has changed \(cueline was 0.0.1'
    ):
        resume_session(stopped)


def test_an_update_or_a_rig_that_keeps_the_stimuli_is_told_and_goes_on(stopped):
    edit(stopped / "session.json", lambda record: record["versions"].update(numpy="1.0"))
    # To the version that began the run, this key was unknown.
    edit(stopped / "stimuli.json", lambda old: old["defaults"].pop("Tone.rise"))
    rig = {"audio": {"rate": 44100}, "calibration": {"full_scale_db_spl": 100, "max_db_spl": 90}}
    told = []
    done = resume_session(stopped, Conduct(tell=told.append), Rig.model_validate(rig))
    assert len(done.trials) == 4
    for notes in (told, done.record.sittings[1].notes):
        assert "numpy was 1.0" in " ".join(notes) and "the rig has changed" in " ".join(notes)


def test_a_session_that_has_no_record_of_its_stimuli_is_resumed(stopped):
    (stopped / "stimuli.json").unlink()
    assert len(resume_session(stopped).trials) == 4


def test_a_changed_file_is_named_even_where_it_would_change_the_plan(stopped, tmp_path):
    (tmp_path / "word.wav").write_bytes(b"RIFF")
    with pytest.raises(CuelineError, match=r"word.wav: the file has changed"):
        resume_session(stopped)


def test_a_changed_headphone_response_is_refused(study, tmp_path):
    response = tmp_path / "phones.wav"
    soundfile.write(response, np.eye(256)[0], RATE, "FLOAT")
    rig = Rig.model_validate({"audio": {"headphones": str(response)}})
    folder = run(study, tmp_path, rig).folder
    edit(folder / "session.json", lambda record: record.update(status="aborted"))
    soundfile.write(response, np.eye(256)[:2].mean(axis=0), RATE, "FLOAT")
    with pytest.raises(CuelineError, match=r"phones.wav: the file has changed"):
        resume_session(folder)


def test_a_sound_is_not_rendered_from_a_file_that_has_changed(study, tmp_path):
    ready = checked(study)
    source = list(ready.plan.trials[0].beats)[1].sounds[0].source
    soundfile.write(tmp_path / "word.wav", tone(0.2, frequency_hz=500), RATE)
    with pytest.raises(CuelineError, match=r"word.wav: the file has changed"):
        ready.bank.render(dataclasses.replace(source, duration_s=0.1))


@pytest.mark.parametrize("spoil", ["replace", "delete"])
def test_a_run_stops_before_the_trial_whose_video_has_changed(tmp_path, spoil):
    clips = [write_video(tmp_path / f"{n}.mp4", grey_steps(3)) for n in range(1, 7)]
    names = [clip.name for clip in clips]
    text = f"factors: {{clip: {names}}}\nsteps: {{mark: a, duration: 1 s, show: {{video: $clip}}}}"
    path = write_protocol(tmp_path, text)
    fifth = tmp_path / checked(path, "1").plan.table()[1][4]["clip"]
    original = fifth.read_bytes()

    def on_trial(take):
        if take.trial == 1:
            write_video(fifth, grey_steps(4)) if spoil == "replace" else fifth.unlink()

    with pytest.raises(CuelineError, match=rf"(?s){fifth.name}: the file has changed.*resume"):
        run(path, tmp_path, on_trial=on_trial)
    assert 1 <= len(read_tsv(only_session(tmp_path) / "trials.tsv")) < 4
    fifth.write_bytes(original)
    assert len(resume_session(only_session(tmp_path)).trials) == 6


@pytest.mark.parametrize(
    ("name", "options"), [("a.mp4", {"movflags": "faststart"}), ("a.mkv", None), ("a.avi", None)]
)
def test_a_video_that_was_copied_in_part_is_refused_before_the_run(tmp_path, name, options):
    noise = np.random.default_rng(0).integers(0, 255, (50, 48, 64, 3), np.uint8)
    clip = write_video(tmp_path / name, list(noise), options=options)
    check_whole(clip)
    clip.write_bytes(clip.read_bytes()[: clip.stat().st_size // 2])
    path = write_protocol(tmp_path, f"steps: {{duration: 2 s, show: {{video: {name}}}}}")
    rig = Rig.model_validate({"audio": {"backend": "none"}, "display": {"layout": "none"}})
    with pytest.raises(CuelineError, match=rf"{name}: the video is cut short"):
        run(path, tmp_path / "data", rig, dry=False)
    assert not (tmp_path / "data").exists()


@pytest.mark.parametrize("suffix", [".mov", ".mkv", ".ts"])
def test_a_whole_video_passes_with_uneven_pictures_and_a_longer_sound(tmp_path, suffix):
    sound = {"sounds": [(0.5, tone(2.0))], "sound_codec": "aac"}
    clip = write_video(tmp_path / f"a{suffix}", grey_steps(3), times_ms=[300, 340, 1200], **sound)
    assert check_whole(clip) is None
