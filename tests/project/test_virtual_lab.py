"""Each instrument measures a planted truth, with none of Cueline's code involved."""

import os
import subprocess
import sys
import time
import unittest
import uuid

import numpy as np
import pytest
import serial
import soundfile

from virtual_lab import Command, MarkerInlet, Monitors, SoundCard, read_tsv, wait_for
from virtual_lab.marker_inlet import StreamFacts
from virtual_lab.processes import require_program
from virtual_lab.sound_card import PERIOD

PAINT_AND_AWAIT_A_KEY = """
import pyglet
screens = [s for s in pyglet.canvas.get_display().get_screens() if s.width == 640]
windows = []
for index, screen in enumerate(sorted(screens, key=lambda screen: screen.x)):
    windows.append(pyglet.window.Window(640, 360, style="borderless"))
    windows[-1].set_location(screen.x, 0)
    windows[-1].on_key_press = lambda key, _: print("key", pyglet.window.key.symbol_string(key))
while True:
    for index, window in enumerate(windows):
        window.switch_to()
        window.dispatch_events()
        pyglet.gl.glClearColor(index == 0, index == 1, index == 2, 1)
        window.clear()
        window.flip()
"""
PLAY_THROUGH_ALSA = """
import sys, soundfile
from psychtoolbox import audio
(index,) = [d["DeviceIndex"] for d in audio.get_devices() if d["DeviceName"] == "lab"]
stream = audio.Stream(device_id=index, mode=1, latency_class=0, freq=48000, channels=3)
stream.fill_buffer(soundfile.read(sys.argv[1], dtype="float32")[0])
stream.start(wait_for_start=1)
stream.stop(wait_for_end_playback=1)
stream.close()
"""
SEND_MARKERS = """
import os, sys, time
from cueline.common.windows_libraries import load_cpp_runtime
load_cpp_runtime()
import pylsl
name, go, stamp = sys.argv[1:]
outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, "string", name + "-id"))
while not os.path.exists(go):
    time.sleep(0.01)
outlet.push_sample([go], float(stamp))
time.sleep(600)
"""


@pytest.fixture
def python(tmp_path):
    with Command(tmp_path, program=[sys.executable, "-c"]) as command:
        yield command


def test_tests_see_neither_the_developers_screen_nor_the_network(python):
    assert not {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ)
    inherited = python.run("import os; print(open(os.environ['LSLAPICFG']).read())").stdout
    assert "ResolveScope = machine" in inherited


def test_monitors_show_each_window_and_keys_reach_the_program(monitors, python):
    painter = python.start(PAINT_AND_AWAIT_A_KEY, env=monitors.env)
    colours = {"left": (255, 0, 0), "center": (0, 255, 0), "right": (0, 0, 255)}
    painter.wait_for(
        lambda: all((image == colours[name]).all() for name, image in monitors.screens().items()),
        what="red, green and blue",
    )
    monitors.press("Left")
    painter.wait_for(lambda: "key LEFT" in painter.output, what="the key")
    with pytest.raises(RuntimeError, match="No such key name"):
        monitors.press("spacebar")


def test_a_second_set_of_monitors_has_its_own_display_and_size(monitors):
    with Monitors(size=(320, 200), count=1) as other:
        assert other.screenshot().shape == (200, 320, 3)
    assert monitors.screenshot().shape == (360, 1920, 3)


def test_the_card_records_every_sample_of_every_channel(card, python, tmp_path):
    noise = np.random.default_rng(0).uniform(-0.9, 0.9, (24000, 3)).astype(np.float32)
    silence = np.zeros((24000, 3), np.float32)
    soundfile.write(tmp_path / "noise.wav", np.vstack([silence, noise, silence]), 48000, "FLOAT")
    with card.record() as recording:
        played = python.run(PLAY_THROUGH_ALSA, "noise.wav", env=card.env)
        assert played.returncode == 0, played.stdout + played.stderr
    start = np.flatnonzero(recording.samples[:, 0])[0]
    np.testing.assert_allclose(recording.samples[start:][:24000], noise, rtol=0, atol=1e-6)


@pytest.mark.real_time
def test_a_slow_card_falls_behind_the_clock():
    # Load can only slow the card further, so this bound holds on any machine.
    with SoundCard(rate=44100, channels=2, drift_ppm=-500_000) as card:
        start = time.perf_counter()
        with card.record() as recording:
            wait_for(lambda: len(recording.samples) > 22050, what="half a second of sound")
        assert len(recording.samples) / 44100 < 0.55 * (time.perf_counter() - start)
    assert recording.samples.shape[1] == 2
    times_s = recording.times_s(np.arange(0, len(recording.samples), PERIOD))
    assert start < times_s[0] < times_s[-1] < time.perf_counter()
    assert np.median(np.diff(times_s)) > 1.5 * PERIOD / 44100


def test_a_card_that_vanishes_keeps_its_recording(card):
    with card.record() as recording:
        card.stop()
    assert len(recording.samples) > 0
    assert b"system" not in subprocess.run("jack_lsp", env=card.env, capture_output=True).stdout


@pytest.mark.parametrize("baud", [9600, 115200, 2_000_000])
def test_the_serial_port_notes_every_byte_and_the_baud_rate(serial_port, baud):
    before = time.perf_counter()
    with serial.Serial(serial_port.path, baud) as client:
        client.write(bytes(range(256)))
    assert serial_port.data == bytes(range(256))
    assert serial_port.baud == baud
    assert before < serial_port.received[0][0] < time.perf_counter()


def test_an_unplugged_port_fails_the_next_write(serial_port):
    with serial.Serial(serial_port.path) as client:
        client.write(b"\x01")
        serial_port.unplug()
        with pytest.raises(serial.SerialException, match="write failed"):
            client.write(b"\x02")
    assert serial_port.data == b"\x01"


@pytest.mark.real_time
def test_the_inlet_follows_a_stream_from_one_process_to_the_next(python, tmp_path):
    name = uuid.uuid4().hex
    with MarkerInlet(name) as inlet:
        for n, text in enumerate(["first", "second"], 1):
            sender = python.start(SEND_MARKERS, name, text, n + 0.5)
            sender.wait_for(lambda n=n: inlet.connections == n, what="the connection")
            (tmp_path / text).touch()
            sender.wait_for(lambda n=n: len(inlet.markers) >= n, what="the marker")
            sender.end()
    assert inlet.markers == [(1.5, "first"), (2.5, "second")]
    assert inlet.info == StreamFacts("Markers", 1, 0, "string", f"{name}-id")


def test_a_command_left_running_is_ended():
    with Command(program=[sys.executable, "-c"]) as python:
        sleeper = python.start("import time; print('asleep'); time.sleep(600)")
        sleeper.wait_for(lambda: "asleep" in sleeper.output)
    assert sleeper.returncode is not None


def test_waiting_on_a_process_that_died_shows_its_last_words(python):
    with pytest.raises(RuntimeError, match=r"status 1 while waiting for rain:\s+no clouds"):
        python.start("raise SystemExit('no clouds')").wait_for(lambda: False, what="rain")


def test_a_table_is_read_from_text_or_from_a_file(tmp_path):
    text = "trial\tside\n1\tn/a\n"
    (tmp_path / "t.tsv").write_text(text, encoding="utf-8")
    assert read_tsv(text) == read_tsv(tmp_path / "t.tsv") == [{"trial": "1", "side": "n/a"}]


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere it is always a skip")
@pytest.mark.parametrize(("ci", "outcome"), [("", unittest.SkipTest), ("true", RuntimeError)])
def test_a_missing_server_is_a_skip_at_home_and_a_failure_on_ci(monkeypatch, ci, outcome):
    monkeypatch.setenv("CI", ci)
    with pytest.raises(outcome, match="install the Debian package nothing"):
        require_program("no-such-server", "nothing")
