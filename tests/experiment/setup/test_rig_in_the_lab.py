"""The guided set-up and calibration, typed at a terminal and observed at the devices."""

import json
import os
import sys
from contextlib import ExitStack

import numpy as np
import pytest

from cueline.experiment.rig.loading import load_rig
from support import RATE, db_spl, frequency_hz, write_protocol, write_rig
from virtual_lab import wait_for
from virtual_lab.processes import Process

EARPHONES_DB_SPL = {(0, 500): 108.0, (0, 4000): 112.5, (1, 500): 105.0, (1, 4000): 109.0}


class Terminal:
    def __init__(self, stack, folder, words, env):
        self._keys, stdin = pytest.importorskip("pty").openpty()
        stack.callback(os.close, self._keys)
        stack.callback(os.close, stdin)
        self._log, self._n_read = folder / "screen.txt", 0
        command = [sys.executable, "-u", "-m", "cueline.app", "rig", *words]
        self.process = Process(command, self._log, env, cwd=folder, stdin=stdin)
        stack.callback(self.process.end)

    def see(self, text):
        self.process.wait_for(lambda: text in self._log.read_text()[self._n_read :], 120, text)
        self._n_read = self._log.read_text().index(text, self._n_read) + len(text)

    def answer(self, question, typed=""):
        self.see(question)
        os.write(self._keys, f"{typed}\n".encode())


@pytest.fixture
def terminal(tmp_path):
    with ExitStack() as stack:
        yield lambda *words, env: Terminal(stack, tmp_path, words, env)


def test_the_guided_set_up_numbers_the_monitors_and_offers_what_is_there(
    terminal, monitors, card, tmp_path
):
    keys = terminal("init", "--width-cm", "52", env=monitors.env | card.env)
    keys.answer("How are the screens shown?")
    keys.answer("Show each monitor's number")

    def n_white():
        counts = [(screen.min(axis=2) == 255).sum() for screen in monitors.screens().values()]
        return min(counts) > 200 and counts

    one, two, three = wait_for(n_white, 120)
    assert one < min(two, three) and two != three
    keys.answer("again?", "n")
    for monitor in "321":
        keys.answer("Which monitor", monitor)
    for question, typed in {
        "eyes to the screen": "70",
        "Refresh rate": "",
        "What plays the sound?": "pyo",
        "jack (JACK, 3 outputs, 48000 Hz)": "2",
        "Sample rate": "",
        "Spare output": "1",
        "never reach the ears": "3",
        "trigger box?": "COM3",
        "kind of box": "biosemi",
        "over LSL": "y",
        "record?": "",
    }.items():
        keys.answer(question, typed)
    assert keys.process.wait(120) == 0
    rig = load_rig(tmp_path / "rig.yaml")
    assert rig.display.screens == {"left": 3, "center": 2, "right": 1}
    assert (rig.display.width_cm, rig.display.distance_cm) == (52, 70)
    assert (rig.audio.backend, rig.audio.device, rig.audio.trigger_channel) == ("pyo", "jack", 3)
    assert [output.address for output in rig.markers] == ["COM3", "LSL stream cueline"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can be without a desktop")
def test_devices_are_listed_where_there_is_no_desktop(cueline):
    found = json.loads(cueline.run("rig", "devices", "--json", env={"DISPLAY": ""}).stdout)
    assert found["monitors"] == [] and "no desktop" in " ".join(found["notes"])


def test_after_a_calibration_each_ear_gets_its_level(terminal, cueline, card, tmp_path):
    rig = write_rig(tmp_path, audio="{backend: pyo, device: jack, trigger_channel: 3}")

    def meter_db_spl(ear, tone_hz, level_db_fs):
        last = recording.samples[-RATE // 10 :]
        is_steady = len(last) and np.abs(db_spl(last[:, ear] + 1e-12) - 110 - level_db_fs) < 0.01
        if is_steady and abs(frequency_hz(last[:, ear]) - tone_hz) < 5:
            assert not np.delete(last, ear, axis=1).any()
            return db_spl(last[:, ear]) - 110 + EARPHONES_DB_SPL[ear, tone_hz]

    with card.record() as recording:
        keys = terminal("calibrate", "--frequencies", "500,4000", env=card.env)
        for (ear, tone_hz), start in zip(EARPHONES_DB_SPL, (-50, -50, -53, -53), strict=True):
            if tone_hz == 500:
                keys.answer("press Enter")
            keys.answer(f"{tone_hz} Hz, {start} dB FS", "+")
            reading = wait_for(lambda at=(ear, tone_hz, start + 5): meter_db_spl(*at), 120)
            keys.answer(f"{start + 5} dB FS", f"{reading:.1f}")
        assert keys.process.wait(120) == 0
    assert np.abs(recording.samples).max() == pytest.approx(10 ** (-45 / 20), rel=0.001)

    tones = "[{tone: 500 Hz, level: 60 dB SPL}, {tone: 4 kHz, level: 70 dB SPL}]"
    study = write_protocol(tmp_path, f"trials: 1\nsteps: {{duration: 600 ms, play: {tones}}}")
    with card.record() as recording:
        words = "run", study, "--participant", "P01", "--out", "data", "--rig", rig, "--simulate"
        done = cueline.run(*words, env=card.env)
    assert done.returncode == 0, done.stderr
    onset = np.flatnonzero(recording.samples[:, 0])[0] + RATE // 10
    amplitudes = np.abs(np.fft.rfft(recording.samples[onset : onset + RATE // 10], axis=0))
    heard = [
        full_scale + 20 * np.log10(amplitudes[tone_hz // 10, ear] / (RATE // 20))
        for (ear, tone_hz), full_scale in EARPHONES_DB_SPL.items()
    ]
    assert heard == pytest.approx([60, 70, 60, 70], abs=0.01)
