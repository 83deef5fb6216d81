"""What the libraries do, or leave undone, to a Linux desktop."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it needs X11 and a shell")

LIST_AND_FAIL = """
import os
from cueline.common import CuelineError
from cueline.experiment.devices.audio import psychportaudio, pyo_server
from cueline.experiment.devices.audio.player import Player
from cueline.experiment.rig.audio import AudioRig

psychportaudio.list_devices()
try:
    Player(AudioRig(device="Fireface"))
except CuelineError:
    print("hosts:", *sorted({device.host for device in pyo_server.list_devices()}), flush=True)
os._exit(0)
"""

LOOK_FOR_LONG = """
import subprocess, time
from PIL import ImageGrab
from cueline.experiment.devices.display.opening import open_display
from cueline.experiment.rig.display import DisplayRig
from cueline.protocols.language.document import Settings

display = open_display(DisplayRig(layout="span"), Settings(format=1, background="red"))
subprocess.run(["xset", "s", "noblank", "s", "2", "s", "reset"], check=True)
end_s = time.perf_counter() + 3
while time.perf_counter() < end_s:
    time.sleep(0.05)
    display.keys()
for _ in range(5):
    display.keys()
    print("seen:", ImageGrab.grab(xdisplay="").getpixel((900, 100)))
"""


def run_python(code, env):
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | env, capture_output=True, timeout=180
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.decode()


def test_the_desktops_sound_server_is_resumed_after_a_listing_and_a_failure(card, tmp_path):
    (tmp_path / "pactl").write_text(f'#!/bin/sh\necho "$@" >> "{tmp_path}/asked"\n', "utf-8")
    (tmp_path / "pactl").chmod(0o755)
    printed = run_python(LIST_AND_FAIL, card.env | {"PATH": f"{tmp_path}:{os.environ['PATH']}"})
    asked = (tmp_path / "asked").read_text("utf-8").splitlines()
    assert [line for line in asked if "sink" in line] == ["suspend-sink 1", "suspend-sink 0"] * 2
    assert "hosts: ALSA" in printed


def test_the_screen_saver_does_not_cover_a_still_picture(monitors):
    assert "seen: (255, 0, 0)" in run_python(LOOK_FOR_LONG, monitors.env)
