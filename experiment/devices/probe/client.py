"""The caller's side of the probes. These calls wait, so a window makes them from a thread."""

import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from ....common.child import Child
from ....common.errors import CuelineError
from ...rig.audio import AudioRig
from ..audio import AUDIO_ENV
from . import messages
from .messages import Monitor, SerialPort, SoundDevice, Stream, Tone

NUMBERS_S = 5.0
_PATIENCE_S, _CLOSING_S = 60.0, 5.0
_KINDS: dict[Any, str] = {
    "monitors": "monitors",
    "ptb": "sound with ptb",
    "pyo": "sound with pyo",
    "asio": "sound with ASIO",
    "ports": "serial ports",
    "streams": "LSL",
}


@dataclass(frozen=True)
class Inventory:
    """`notes` say which kinds could not be listed, and why."""

    monitors: tuple[Monitor, ...] = ()
    sound_devices: tuple[SoundDevice, ...] = ()
    serial_ports: tuple[SerialPort, ...] = ()
    lsl_streams: tuple[Stream, ...] = ()
    notes: tuple[str, ...] = ()


@contextmanager
def _probe(brief: object, timeout_s: float = _PATIENCE_S) -> Iterator[tuple[Child, Any]]:
    """Starts a probe, and yields it with its answer."""
    answers: list[object] = []
    child = Child(str(__package__), brief, answers.append, _ended, AUDIO_ENV)
    try:
        problem = f"the device's driver gave no answer in {timeout_s:g} s; reconnect the device"
        child.wait(lambda: answers, timeout_s, problem)
        yield child, answers[0]
    finally:
        child.close(_CLOSING_S)


def _ended(last_words: str) -> str:
    return f"the device's driver stopped ({last_words}); reconnect the device"


def find_devices() -> Inventory:
    """All that this computer has. LSL streams on other computers are not looked for."""
    notes = []

    def listed(*kinds: Any) -> tuple[Any, ...]:
        found = []
        for kind in kinds:
            try:
                with _probe(messages.ListDevices(kind)) as (_, devices):
                    found += devices
            except CuelineError as error:
                notes.append(f"{_KINDS[kind]}: {error}")
        return tuple(found)

    # The back ends take turns: a card that one is trying looks busy to the other.
    backends = ("ptb", "pyo", "asio") if sys.platform == "win32" else ("ptb", "pyo")
    groups = [("monitors",), backends, ("ports",), ("streams",)]
    with ThreadPoolExecutor(len(groups)) as pool:
        monitors, sound, ports, streams = pool.map(lambda kinds: listed(*kinds), groups)
    return Inventory(monitors, sound, ports, streams, tuple(sorted(notes)))


def show_numbers(duration_s: float = NUMBERS_S) -> None:
    """Shows on each monitor the number that a rig file knows it by."""
    with _probe(messages.ShowNumbers(duration_s), duration_s + _PATIENCE_S):
        pass


class TonePlayer:
    """The rig's sound card, open and silent until `play`. It falls silent if its caller dies."""

    def __init__(self, rig: AudioRig) -> None:
        if rig.backend == "none":
            raise CuelineError(
                'this rig has no sound ("backend: none"); choose a sound device in its set-up'
            )
        self._stack = ExitStack()
        self._child, _ = self._stack.enter_context(
            _probe(messages.OpenCard(rig.model_dump(mode="json")))
        )

    def play(self, tone: Tone) -> None:
        """Returns at once."""
        self.check()
        self._child.send(tone)

    def silence(self) -> None:
        self._child.send(Tone(None))

    def check(self) -> None:
        """Raises if the card has failed since it was opened."""
        self._child.check()

    def close(self) -> None:
        self._stack.close()
