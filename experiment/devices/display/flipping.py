"""Flipping a PsychoPy window so that a waiting flip returns once its own picture is taken.

For a full-screen window, the driver's swap does the waiting. For any other on Windows, pyglet
(1.4.11 and 1.5.27) waits for the compositor first and swaps afterwards, so the flip would return
a whole frame before the compositor takes the picture.
"""

from typing import Any

from .. import win32


class Flipper:
    def __init__(self, window: Any) -> None:
        self._window, self._waits = window, False
        self._compositor = None if window.winHandle.fullscreen else win32.library("dwmapi")

    def wait_for_refresh(self, waits: bool) -> None:
        """Sets whether flips wait. The window's context must be the current one."""
        self._window.winHandle.set_vsync(waits and not self._compositor)
        # PsychoPy then lets the drawing and the swap finish before its flip returns.
        self._window.waitBlanking = self._waits = waits

    def flip(self) -> None:
        self._window.flip(clearBuffer=False)
        if self._waits and self._compositor:
            self._compositor.DwmFlush()
