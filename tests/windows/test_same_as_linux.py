"""A plan and its sound do not depend on the system that makes them."""

import numpy as np
import pytest
import soundfile

from virtual_lab import read_tsv


def test_a_plan_is_the_same_table(cueline, open_desk):
    words = "plan", "av-cue-eeg", "--participant=Юля", "--session=2"
    on_windows = read_tsv(open_desk().run(*words))
    assert len(on_windows) == 300
    assert on_windows == read_tsv(cueline.run(*words).stdout)


def test_speech_placed_around_the_head_is_the_same_sound(cueline, open_desk, tmp_path):
    """The PC has no C++ runtime, and eSpeak needs one."""
    desk = open_desk()
    words = "render", "av-cue-eeg", "--participant=Юля", "--trials=2", "--out=звук"
    desk.run(*words)
    assert cueline.run(*words).returncode == 0
    ours, theirs = tmp_path / "звук", desk.folder / "звук"
    assert (theirs / "events.tsv").read_bytes() == (ours / "events.tsv").read_bytes()
    on_linux, on_windows = (soundfile.read(folder / "audio.wav")[0] for folder in (ours, theirs))
    assert abs(on_linux[:, :2]).max() > 0.001
    np.testing.assert_allclose(on_windows, on_linux, rtol=0, atol=1e-6)


@pytest.mark.slow
def test_the_demo_runs_to_its_report_on_a_pc_with_no_devices(open_desk):
    desk = open_desk()
    desk.run("demo", "--no-open", "--out=показ")
    assert list((desk.folder / "показ").rglob("report.html"))
