"""The screens as PsychoPy windows. This is the only module that imports PsychoPy."""

import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import psychopy.logging
import psychopy.monitors
import psychopy.visual.window
import pyglet
from PIL import ImageColor

from ....common.errors import CuelineError
from ....protocols.language.document import Settings
from ....stimuli.pictures import Canvas
from ...rig.display import DisplayRig
from .. import win32
from .arrangement import Rect, WindowPlan, arrange, doubts, physical_monitors
from .flipping import Flipper
from .pacing import REFRESH_TOLERANCE, measure_frame_s, uncertainties_s
from .screens import CLOSE, KeyPress, Sprite, canvas_for
from .textures import Painter

_psychopy: Any = psychopy
_pyglet: Any = pyglet
_PANEL_FRAME = (70, 70, 70)
_IS_X11 = sys.platform == "linux"
_PLACING_S, _SETTLE_S, _PLACE_TOLERANCE_PX = 2.0, 0.1, 8
_WAKE_EVERY_S = 0.5

if _IS_X11:
    # pyglet converts PsychoPy's icon with a regular expression, which delays every window.
    _pyglet.window.Window.set_icon = lambda *_: None


class _Window:
    def __init__(self, plan: WindowPlan, reported: Sequence[Rect], is_panels: bool) -> None:
        self.plan, self._is_panels = plan, is_panels
        self.shown: object = None
        rect = plan.rect
        index = reported.index(rect) if rect in reported else 0
        self.window = _psychopy.visual.window.Window(
            size=(rect.width, rect.height),
            pos=(rect.x - reported[index].x, rect.y - reported[index].y),
            screen=index,
            # Asked for full screen at once, an X11 window manager picks the monitor itself.
            fullscr=plan.fills_monitor and not _IS_X11,
            allowGUI=is_panels,
            color="black",
            units="pix",
            monitor=_psychopy.monitors.Monitor("cueline", autoLog=False),
            winType="pyglet",
            title="Cueline",
            checkTiming=False,
            autoLog=False,
            gammaErrorPolicy="ignore",
        )
        self.handle, self.flipper = self.window.winHandle, Flipper(self.window)
        win32.answer_at_once(self.handle)
        self.window.mouseVisible = is_panels
        ratio = self.window.frameBufferSize[0] / rect.width
        self.select()
        self.painter = Painter((rect.width, rect.height), ratio)
        if not is_panels:
            self._take_place()
        # A driver's first textured draw compiles shaders, which must not fall on a stimulus.
        screen, dots = next(iter(plan.screens)), [np.zeros((1, 1, n), np.uint8) for n in (3, 4)]
        self.paint([Sprite(dot.size, screen, dot, (0, 0, 1, 1)) for dot in dots], (0, 0, 0))

    def _take_place(self) -> None:
        """Puts the window in place, or raises: the wrong monitor would silently swap the sides."""
        self._await_place()
        if _IS_X11:
            # pyglet has no public way to go full screen where the window is, or over the panels.
            state = "FULLSCREEN" if self.plan.fills_monitor else "ABOVE"
            self.handle._set_wm_state(f"_NET_WM_STATE_{state}")
            time.sleep(_SETTLE_S)
        elif not self.plan.fills_monitor:
            win32.cover_taskbar(self.handle)
        if (found := self._await_place()) is not None:
            rect, screens = self.plan.rect, " and ".join(self.plan.screens)
            self.window.close()
            raise CuelineError(
                f"display: the window for {screens} belongs at x={rect.x}, y={rect.y} on the "
                f"desktop, but the system put it at x={found[0]}, y={found[1]}; try another "
                '"layout", an X11 session in place of Wayland, or a display scale of 100 %'
            )

    def _await_place(self) -> tuple[int, int] | None:
        """Waits for the window to reach its place. Returns None, or where it is on timeout."""
        rect, deadline_s = self.plan.rect, time.perf_counter() + _PLACING_S
        while True:
            self.handle.dispatch_events()
            x, y = self.handle.get_location()
            if max(abs(x - rect.x), abs(y - rect.y)) <= _PLACE_TOLERANCE_PX:
                return None
            if time.perf_counter() > deadline_s:
                return x, y
            time.sleep(_SETTLE_S / 4)

    def wait_for_refresh(self, waits: bool) -> None:
        self.select()
        self.flipper.wait_for_refresh(waits)

    def select(self) -> None:
        self.window.backend.setCurrent()

    def paint(self, sprites: Sequence[Sprite], background: tuple[int, ...]) -> None:
        self.select()
        whole = Rect(0, 0, self.plan.rect.width, self.plan.rect.height)
        if list(self.plan.screens.values()) != [whole]:
            self.painter.paint(whole, _PANEL_FRAME if self._is_panels else background)
        for screen, rect in self.plan.screens.items():
            self.painter.paint(rect, background, [s for s in sprites if s.screen == screen])


class Windows:
    """A `Display` whose first window alone waits for the refresh, or each would cost a frame."""

    def __init__(self, rig: DisplayRig, settings: Settings) -> None:
        _psychopy.logging.console.setLevel(_psychopy.logging.CRITICAL)
        self._rig, self._background = rig, ImageColor.getrgb(settings.background)
        self._windows: list[_Window] = []
        self._pressed: list[KeyPress] = []
        self._is_focused: dict[object, bool] = {}
        self._sprites: Sequence[Sprite] = ()
        self._is_exposed, self._woken_s = False, 0.0
        screens = _pyglet.canvas.get_display().get_screens()
        reported = [Rect(s.x, s.y, s.width, s.height) for s in screens]
        monitors = physical_monitors(reported)
        plans = arrange(rig, monitors)
        try:
            for plan in plans:
                self._windows.append(_Window(plan, reported, rig.layout == "single"))
                self._listen(self._windows[-1].handle)
            self._frames_s = [self._measure(window) for window in self._windows]
        except BaseException:
            self.close()
            raise
        self.is_synced = self._frames_s[0] is not None
        self.frame_s = self._frames_s[0] or 1 / rig.refresh_hz
        self._uncertain_s = uncertainties_s(plans, self._frames_s, 1 / rig.refresh_hz)
        self._offsets_s: dict[str, float] = {}
        """How far each screen's last flip was from the time that `show` returned."""
        self._windows[0].wait_for_refresh(self.is_synced)
        self.take_keyboard()
        self.canvases: Mapping[str, Canvas] = {
            screen: canvas_for((rect.width, rect.height), rig, settings)
            for plan in plans
            for screen, rect in plan.screens.items()
        }
        self.notes: Sequence[str] = [*doubts(rig, monitors), *self._notes()]
        self.keys()

    def _measure(self, window: _Window) -> float | None:
        def flip() -> None:
            window.paint((), self._background)
            window.flipper.flip()

        window.wait_for_refresh(True)
        frame_s = measure_frame_s(flip)
        window.wait_for_refresh(False)
        return frame_s

    def _notes(self) -> list[str]:
        if not self.is_synced:
            return [
                "the display has no vertical sync, so the presenter paced itself; picture times "
                "are those of the drawing, not of a refresh"
            ]
        rates_hz = [1 / frame_s for frame_s in self._frames_s if frame_s]
        if max(rates_hz) / min(rates_hz) - 1 > REFRESH_TOLERANCE:
            rates = ", ".join(f"{rate:.1f} Hz" for rate in rates_hz)
            return [f"the monitors refresh at different rates ({rates}); pictures follow the first"]
        return []

    @property
    def areas(self) -> Mapping[str, Rect]:
        places = [(window.handle.get_location(), window.plan.screens) for window in self._windows]
        return {
            screen: replace(rect, x=x + rect.x, y=y + rect.y)
            for (x, y), screens in places
            for screen, rect in screens.items()
        }

    @property
    def has_keyboard(self) -> bool:
        if (is_in_front := win32.is_any_in_front(w.handle for w in self._windows)) is not None:
            return is_in_front
        return any(self._is_focused.values()) or not self._is_focused

    def describe(self) -> dict[str, Any]:
        return {
            "layout": self._rig.layout,
            "vertical_sync": self.is_synced,
            "screens": {
                screen: {
                    "size_px": [rect.width, rect.height],
                    "refresh_hz": frame_s and 1 / frame_s,
                    "uncertainty_s": self._uncertain_s[screen],
                }
                for window, frame_s in zip(self._windows, self._frames_s, strict=True)
                for screen, rect in window.plan.screens.items()
            },
        }

    def _listen(self, handle: Any) -> None:
        def note(symbol: int, is_down: bool) -> bool:
            name: str = _pyglet.window.key.symbol_string(symbol).lower()
            name = name.removeprefix("num").lstrip("_").replace("enter", "return")
            self._pressed.append(KeyPress(name, time.perf_counter(), is_down))
            return True

        def on_close() -> bool:
            self._pressed.append(KeyPress(CLOSE, time.perf_counter()))
            return True

        def on_expose() -> None:
            self._is_exposed = True

        # PsychoPy would keep every typed character in a buffer that nothing empties.
        handle.push_handlers(
            on_close,
            on_expose,
            on_text=lambda _: True,
            on_key_press=lambda symbol, _: note(symbol, True),
            on_key_release=lambda symbol, _: note(symbol, False),
            on_activate=lambda: self._is_focused.update({handle: True}),
            on_deactivate=lambda: self._is_focused.update({handle: False}),
        )

    def load(self, sprite: Sprite) -> None:
        for window in self._windows:
            if sprite.screen in window.plan.screens:
                window.select()
                window.painter.load(sprite)

    def show(self, sprites: Sequence[Sprite]) -> float:
        self._sprites, changed = sprites, []
        for window in self._windows:
            own = [sprite for sprite in sprites if sprite.screen in window.plan.screens]
            content = [(sprite.key, sprite.version) for sprite in own]
            if content != window.shown or (self.is_synced and window is self._windows[0]):
                window.shown = content
                window.paint(own, self._background)
                changed.append(window)
        flipped_s: dict[str, float] = {}
        for window in changed:
            window.flipper.flip()
            flipped_s |= dict.fromkeys(window.plan.screens, time.perf_counter())
        shown_s = min(flipped_s.values()) if self.is_synced else time.perf_counter()
        self._offsets_s = {screen: abs(at_s - shown_s) for screen, at_s in flipped_s.items()}
        return shown_s

    def uncertainty_s(self, screen: str) -> float:
        return self._uncertain_s[screen] + self._offsets_s.get(screen, 0.0)

    def keys(self) -> list[KeyPress]:
        if _IS_X11 and (now_s := time.perf_counter()) > self._woken_s + _WAKE_EVERY_S:
            # X11 blanks the monitors of a participant who only listens, whatever is drawn.
            self._woken_s = now_s
            _pyglet.libs.x11.xlib.XResetScreenSaver(self._windows[0].handle._x_display)
        for window in self._windows:
            window.handle.dispatch_events()
        if self._is_exposed:
            self._is_exposed = False
            for window in self._windows:
                window.shown = None
            self.show(self._sprites)
        pressed, self._pressed = self._pressed, []
        return pressed

    def take_keyboard(self) -> None:
        self._windows[0].handle.activate()

    def close(self) -> None:
        while self._windows:
            with suppress(Exception):
                self._windows.pop().window.close()
