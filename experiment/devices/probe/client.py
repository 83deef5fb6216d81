"""The caller's side of the probes. These calls wait, so a window makes them from a thread."""

import queue
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from ....common.child import Child
from ....common.errors import CuelineError
from ...rig.audio import AudioRig
from .messages import (
    ListDevices,
    Monitor,
    OpenCard,
    SerialPort,
    ShowNumbers,
    SoundDevice,
    Stream,
    Tone,
)

NUMBERS_S = 5.0
_PATIENCE_S, _CLOSING_S = 60.0, 5.0
_KINDS: dict[Any, str] = {
    "monitors": "monitors",
    "ptb": "sound with ptb",
    "pyo": "sound with pyo",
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


class _Probe:
    def __init__(self, brief: object) -> None:
        self.reports: queue.SimpleQueue[object] = queue.SimpleQueue()
        self.child = Child(__package__ or "", self.reports.put, self._ended)
        self.child.send(brief)

    def _ended(self, last_words: str) -> None:
        self.reports.put(
            CuelineError(f"the device's driver stopped ({last_words}); reconnect the device")
        )

    def answer(self, timeout_s: float = _PATIENCE_S) -> Any:
        try:
            report = self.reports.get(timeout=timeout_s)
        except queue.Empty:
            raise CuelineError(
                f"the device's driver gave no answer in {timeout_s:g} s; reconnect the device"
            ) from None
        if isinstance(report, CuelineError):
            raise report
        return report

    def close(self) -> None:
        self.child.close(_CLOSING_S)


def find_devices() -> Inventory:
    """All that this computer has. LSL streams on other computers are not looked for."""
    notes = []

    def listed(*kinds: Any) -> tuple[Any, ...]:
        found = []
        for kind in kinds:
            try:
                with closing(_Probe(ListDevices(kind))) as probe:
                    found += probe.answer()
            except CuelineError as error:
                notes.append(f"{_KINDS[kind]}: {error}")
        return tuple(found)

    # The back ends take turns: a card that one is trying looks busy to the other.
    groups = [("monitors",), ("ptb", "pyo"), ("ports",), ("streams",)]
    with ThreadPoolExecutor(len(groups)) as pool:
        monitors, sound, ports, streams = pool.map(lambda kinds: listed(*kinds), groups)
    return Inventory(monitors, sound, ports, streams, tuple(sorted(notes)))


def show_numbers(duration_s: float = NUMBERS_S) -> None:
    """Shows on each monitor the number that a rig file knows it by."""
    with closing(_Probe(ShowNumbers(duration_s))) as probe:
        probe.answer(duration_s + _PATIENCE_S)


class TonePlayer:
    """The rig's sound card, open and silent until `play`. It falls silent if its caller dies."""

    def __init__(self, rig: AudioRig) -> None:
        if rig.backend == "none":
            raise CuelineError(
                'this rig has no sound ("backend: none"); choose a sound device in its set-up'
            )
        self._probe = _Probe(OpenCard(rig.model_dump(mode="json")))
        try:
            self._probe.answer()
        except BaseException:
            self.close()
            raise

    def play(self, tone: Tone) -> None:
        """Returns at once."""
        self.check()
        self._probe.child.send(tone)

    def silence(self) -> None:
        self._probe.child.send(Tone(None))

    def check(self) -> None:
        """Raises if the card has failed since it was opened."""
        if not self._probe.reports.empty():
            self._probe.answer()

    def close(self) -> None:
        self._probe.close()
