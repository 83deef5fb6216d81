"""The installed pyglet's own code for Windows, over a simulated driver and compositor."""

import ast
import math
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import pytest

from cueline.experiment.devices import win32
from cueline.experiment.devices.display.flipping import Flipper
from cueline.experiment.devices.display.pacing import measure_frame_s

FRAME_S = 1 / 60


class Desktop:
    """In virtual time. A swapped picture is taken at the next refresh."""

    def __init__(self):
        self.now_s, self.n_waits = 0.003, 0

    def sleep(self, duration_s):
        self.now_s += duration_s

    def next_refresh_s(self):
        return (math.floor(self.now_s / FRAME_S + 1e-9) + 1) * FRAME_S

    def DwmFlush(self):
        self.now_s, self.n_waits = self.next_refresh_s(), self.n_waits + 1


class Driver:
    def __init__(self, desktop):
        self.desktop, self.interval, self.taken_s = desktop, 0, None

    def set_vsync(self, interval):
        self.interval = interval

    def flip(self):
        self.desktop.sleep(0.0002)
        self.taken_s = self.desktop.next_refresh_s()
        if self.interval:
            self.desktop.DwmFlush()


def window_on(desktop, fullscreen):
    """As PsychoPy leaves it: with vertical sync on."""
    source = Path(find_spec("pyglet").origin).parent / "window" / "win32" / "__init__.py"
    tree = ast.parse(source.read_text("utf-8"))
    (own,) = (node for node in tree.body if getattr(node, "name", "") == "Win32Window")
    methods = [node for node in own.body if getattr(node, "name", "") in ("flip", "set_vsync")]
    # The module itself imports only on Windows.
    names = {"_dwmapi": desktop, "pyglet": SimpleNamespace(options={"vsync": None})}
    exec(compile(ast.Module(methods, []), source, "exec"), names)  # noqa: S102
    handle = type("Win32Window", (SimpleNamespace,), {m.name: names[m.name] for m in methods})(
        fullscreen=fullscreen,
        _fullscreen=fullscreen,
        _always_dwm=True,
        style="borderless",
        context=Driver(desktop),
        draw_mouse_cursor=lambda: None,
    )
    handle.set_vsync(True)
    return SimpleNamespace(winHandle=handle, flip=lambda clearBuffer: handle.flip())


@pytest.fixture
def desktop(monkeypatch):
    desktop = Desktop()
    monkeypatch.setattr(win32, "library", {"dwmapi": desktop}.get)
    return desktop


def test_pyglet_alone_returns_a_frame_before_a_windows_picture_is_taken(desktop):
    handle = window_on(desktop, fullscreen=False).winHandle
    handle.flip()
    assert handle.context.taken_s - desktop.now_s == pytest.approx(FRAME_S, abs=0.001)


@pytest.mark.parametrize("fullscreen", [False, True])
def test_a_waiting_flip_returns_at_the_refresh_that_takes_its_picture(desktop, fullscreen):
    flipper = Flipper(window := window_on(desktop, fullscreen))
    flipper.wait_for_refresh(True)
    for work_s in (0.0, 0.002, 0.012, 0.1):
        desktop.sleep(work_s)
        nearest_s = desktop.next_refresh_s()
        flipper.flip()
        assert desktop.now_s == window.winHandle.context.taken_s == nearest_s
    measured_s = measure_frame_s(flipper.flip, lambda: desktop.now_s, desktop.sleep)
    assert measured_s == pytest.approx(FRAME_S)


@pytest.mark.parametrize("fullscreen", [False, True])
def test_three_windows_wait_once_a_frame(desktop, fullscreen):
    flippers = [Flipper(window_on(desktop, fullscreen)) for _ in range(3)]
    for flipper in flippers:
        flipper.wait_for_refresh(flipper is flippers[0])
    for flipper in flippers * 60:
        flipper.flip()
    assert (desktop.n_waits, desktop.now_s) == (60, pytest.approx(1, abs=0.001))
