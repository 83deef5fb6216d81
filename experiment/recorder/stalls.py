"""Pausing a run while a stream that it records is away."""

import time

from ..devices.engine.client import Engine
from ..state.controls import Controls
from .messages import Notice

_LOOK_S = 0.02


class Stalls:
    """A stall asks for the usual pause, which with no keyboard ends by itself."""

    def __init__(self, controls: Controls, engine: Engine, has_keyboard: bool) -> None:
        self._controls, self._engine, self._has_keyboard = controls, engine, has_keyboard
        self._away: set[str] = set()
        self._has_asked = False

    @property
    def is_any_away(self) -> bool:
        return bool(self._away)

    def take(self, notice: Notice) -> str:
        """From any thread. Returns what to tell the operator."""
        if notice.state == "back":
            self._away.discard(notice.stream)
        if notice.state != "stalled":
            return notice.text
        self._away.add(notice.stream)
        self._has_asked = True
        self._controls.pause_wanted.set()
        key = " and the space bar is pressed" * self._has_keyboard
        return f"{notice.text}. The run pauses after this trial, until it is back{key}"

    def wait_out(self) -> bool:
        """Whether it has seen the pause through, so that no key is needed to end it."""
        has_asked, self._has_asked = self._has_asked, False
        if self._has_keyboard or not (has_asked or self._away):
            return False
        while self._away:
            self._engine.check()
            self._controls.abort_if_stopped()
            time.sleep(_LOOK_S)
        return not self._controls.is_held
