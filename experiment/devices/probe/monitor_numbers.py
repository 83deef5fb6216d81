"""The monitors as the presenter counts them, and a number shown on each."""

import time
from collections.abc import Callable
from typing import Any

from ....common.desktop import has_desktop
from ....common.errors import CuelineError
from .. import win32
from ..display.arrangement import Rect, physical_monitors

_FRAME_S = 0.05


def monitor_rects() -> list[Rect]:
    if not has_desktop():
        raise CuelineError("there is no desktop here; run this on the lab PC's own screen")
    try:
        screens = _pyglet().canvas.get_display().get_screens()
    except Exception as error:
        # pyglet raises many kinds, from the import on, for a missing screen or driver.
        raise CuelineError(f"the desktop does not answer ({error}); log in on it") from None
    return physical_monitors([Rect(s.x, s.y, s.width, s.height) for s in screens])


def show_numbers(duration_s: float, is_off: Callable[[], bool]) -> None:
    rects, pyglet = monitor_rects(), _pyglet()
    try:
        windows = [_open(pyglet, rect) for rect in rects]
    except Exception as error:
        raise CuelineError(
            f"no OpenGL window opens ({error}); install the graphics card's driver"
        ) from None
    end_s = None
    while not is_off() and (end_s is None or time.perf_counter() < end_s):
        for window in windows:
            _draw(pyglet, window, rects)
        end_s = end_s or time.perf_counter() + duration_s
        time.sleep(_FRAME_S)
    for window in windows:
        window.close()


def _pyglet() -> Any:
    win32.prepare_for_windows()
    import pyglet

    pyglet.options["shadow_window"] = False
    return pyglet


def _open(pyglet: Any, monitor: Rect) -> Any:
    side = min(monitor.width, monitor.height) // 2
    style = pyglet.window.Window.WINDOW_STYLE_BORDERLESS
    window = pyglet.window.Window(side, side, "Cueline", style=style, vsync=False)
    win32.answer_at_once(window)
    window.set_location(
        monitor.x + (monitor.width - side) // 2, monitor.y + (monitor.height - side) // 2
    )
    return window


def _draw(pyglet: Any, window: Any, monitors: list[Rect]) -> None:
    window.switch_to()
    window.dispatch_events()
    # The number is that of the monitor where the system has put the window, so it cannot mislead.
    x, y = window.get_location()
    middle = Rect(x + window.width // 2, y + window.height // 2, 1, 1)
    number = next((str(n) for n, rect in enumerate(monitors, 1) if rect.covers(middle)), "?")
    pyglet.gl.glClearColor(0.1, 0.3, 0.7, 1)
    window.clear()
    label = pyglet.text.Label(
        number,
        font_size=window.height // 2,
        x=window.width // 2,
        y=window.height // 2,
        anchor_x="center",
        anchor_y="center",
    )
    label.draw()
    label.delete()
    window.flip()
