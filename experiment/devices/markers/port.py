"""Codes as pulses on the lines of a port, each queued until the one before has ended."""

import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from ....common.errors import CuelineError
from ...rig.markers import PortRig
from .output import Marker, Sent

R = TypeVar("R", bound=PortRig)
_BITS_PER_BYTE = 10


def _one_byte(code: int) -> bytes:
    return bytes([code])


@dataclass(frozen=True)
class Box:
    """`holds` is true of a box that keeps a code on its lines until it is sent a 0.

    With no `baud`, a byte takes no time.
    """

    baud: int | None
    pulse_ms: float
    holds: bool
    greeting: bytes = b""
    encode: Callable[[int], bytes] = _one_byte

    def sending_s(self, n_bytes: int) -> float:
        return n_bytes * _BITS_PER_BYTE / self.baud if self.baud else 0.0


class Port(Protocol):
    def write(self, data: bytes, /) -> int | None:
        """Returns how many bytes were written, or raises an `OSError`."""

    def close(self) -> None: ...


class PortOutput(ABC, Generic[R]):
    def __init__(self, rig: R, clock: Callable[[], float] = time.perf_counter) -> None:
        self._rig, self._box, self._clock = rig, self.box(rig), clock
        self._queue: deque[Marker] = deque()
        self._free_s = 0.0
        self._is_high = False
        self._port = self._open()
        # A box that holds may have been left high by whatever used it last.
        if opening := b"\0" if self._box.holds else self._box.greeting:
            self._write(opening, rig.gap_ms)

    @staticmethod
    @abstractmethod
    def box(rig: R) -> Box: ...

    @abstractmethod
    def _open(self) -> Port: ...

    @classmethod
    def busy_s(cls, rig: R) -> float:
        """How long after one code the port can take the next."""
        box = cls.box(rig)
        return (box.pulse_ms + rig.gap_ms) / 1000 + box.sending_s(len(box.encode(1)) + box.holds)

    def ready(self) -> list[str]:
        return []

    def describe(self) -> dict[str, Any]:
        speed = {"baud": self._box.baud} if self._box.baud else {}
        return {"type": self._rig.type, "port": self._rig.port, **speed}

    def submit(self, marker: Marker) -> None:
        self._queue.append(marker)

    def due_s(self) -> float | None:
        return self._free_s if self._queue or self._is_high else None

    def service(self) -> list[Sent]:
        now_s, box = self._clock(), self._box
        if now_s < self._free_s or self.due_s() is None:
            return []
        if self._is_high:
            self._write(b"\0", self._rig.gap_ms)
            self._is_high = False
            return []
        marker = self._queue.popleft()
        queued_s = max(self._free_s - marker.time_s, marker.unknown_s)
        self._write(box.encode(marker.code), box.pulse_ms + (0 if box.holds else self._rig.gap_ms))
        self._is_high = box.holds
        return [Sent(marker.event_id, self._rig.port, now_s - marker.time_s, queued_s)]

    def _write(self, data: bytes, busy_ms: float) -> None:
        try:
            # On Windows a write that the driver aborts, as on unplugging, raises nothing.
            if self._port.write(data) != len(data):
                raise OSError("the write was aborted")
        except OSError as error:
            self._queue.clear()
            self._is_high = False
            raise CuelineError(
                f'markers: the {self._rig.type} port "{self._rig.port}" has failed ({error}); '
                "reconnect it"
            ) from None
        self._free_s = self._clock() + busy_ms / 1000 + self._box.sending_s(len(data))

    def close(self) -> None:
        with suppress(OSError):
            if self._is_high:
                self._port.write(b"\0")
            self._port.close()
