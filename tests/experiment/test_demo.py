"""What the demo says of a computer that shows nothing."""

import sys
import types

import pytest

from cueline.experiment.offline import demo
from cueline.experiment.rig.audio import AudioRig
from cueline.experiment.run.sitting import Conduct


@pytest.fixture
def stand_ins(monkeypatch, tmp_path):
    monkeypatch.setattr(demo, "_find_audio", lambda: AudioRig(backend="none"))
    monkeypatch.setattr(demo, "run_session", lambda *_, **__: None)
    return lambda: demo.run_demo(tmp_path, Conduct())[1]


def test_a_display_that_fails_is_reported_with_its_cause(stand_ins, monkeypatch):
    def fail(*_):
        raise RuntimeError("no driver; OpenGL 2.0 is needed")

    windows = types.SimpleNamespace(Windows=fail)
    monkeypatch.setitem(sys.modules, "cueline.experiment.devices.display.windows", windows)
    monkeypatch.setenv("DISPLAY", "never opened")
    (said,) = (text for text in stand_ins() if "display" in text)
    assert said == (
        "The display failed, as no OpenGL window opens (no driver; OpenGL 2.0 is needed): "
        "nothing was shown."
    )


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a desktop")
def test_a_computer_with_no_desktop_is_said_to_have_no_display(stand_ins, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    assert "No display was found: nothing was shown." in stand_ins()
