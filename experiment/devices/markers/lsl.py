"""Markers as a Lab Streaming Layer stream, each stamped with its event's own time."""

import socket
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ....common.errors import CuelineError
from ....common.lsl import clock_offset_s, import_pylsl
from ...rig.markers import LslRig
from .output import Marker, Sent

# liblsl sends from a thread of its own, and drops what is unsent when an outlet goes.
_LINGER_S = 0.3
_WATCH_S = 0.1


@dataclass(frozen=True)
class MarkerStream:
    """`uid` tells this run's stream from any namesake."""

    uid: str
    has_consumers: bool = False


class LslOutput:
    def __init__(self, rig: LslRig) -> None:
        self._rig = rig
        self._sent: list[Sent] = []
        self._is_watched = False
        pylsl = import_pylsl(rig.scope)
        try:
            source_id = f"cueline-{socket.gethostname()}-{rig.name}"
            info = pylsl.StreamInfo(rig.name, "Markers", 1, 0.0, pylsl.cf_string, source_id)
            self._outlet: Any = pylsl.StreamOutlet(info)
        except (OSError, RuntimeError) as error:
            raise CuelineError(
                f'markers: the LSL stream "{rig.name}" does not open ({error}); reinstall '
                "pylsl, or take the stream out of the rig"
            ) from None
        self.stream = MarkerStream(self._outlet.get_info().uid())
        self._offset_s = clock_offset_s(pylsl)

    def watch(self, report: Callable[[MarkerStream], None]) -> None:
        """Reports when it has a consumer, instead of waiting for one that is started later."""

        def follow() -> None:
            while (outlet := self._outlet) and not outlet.have_consumers():
                time.sleep(_WATCH_S)
            if outlet:
                report(MarkerStream(self.stream.uid, has_consumers=True))

        self._is_watched = True
        threading.Thread(target=follow, daemon=True).start()

    def ready(self) -> list[str]:
        if self._is_watched or self._outlet.wait_for_consumers(self._rig.wait_s):
            return []
        cause = f'nothing is recording the LSL stream "{self._rig.name}"'
        if self._rig.required:
            raise CuelineError(f'markers: {cause}; start the recorder, or raise "wait_s"')
        return [f"{cause} as the run starts"]

    def describe(self) -> dict[str, Any]:
        return {"type": "lsl", "name": self._rig.name, "clock_offset_s": self._offset_s}

    def submit(self, marker: Marker) -> None:
        self._outlet.push_sample([str(marker.code)], marker.time_s + self._offset_s)
        self._sent.append(Sent(marker.event_id, "lsl", time.perf_counter() - marker.time_s))

    def service(self) -> list[Sent]:
        sent, self._sent = self._sent, []
        return sent

    def due_s(self) -> float | None:
        return None

    def close(self) -> None:
        if self._outlet.have_consumers():
            time.sleep(_LINGER_S)
        self._outlet = None
