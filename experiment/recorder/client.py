"""The presenter's end of the recorder's process."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from ...common.child import Child
from ...common.errors import CuelineError
from ...sessions.xdf import mend
from ..devices.engine.client import Engine
from ..rig.record import RecordRig
from .interface import RecordingRequest
from .messages import Connect, Connected, Failed, Finished, Notice, Start, Started, StreamFacts

_CLOSE_TIMEOUT_S = 25
_ANSWER_S = 90


class XdfRecorder:
    def __init__(self, rig: RecordRig, engine: Engine) -> None:
        self._rig, self._engine = rig, engine
        self._streams: tuple[StreamFacts, ...] = ()
        self._order: RecordingRequest | None = None
        self._failure: Exception | None = None
        self._is_started = self._is_finished = self._is_closing = False
        self._child = Child(str(__package__), self._take, self._ended)
        self._child.send(rig.model_dump(mode="json"))

    def connect(self) -> None:
        self._child.send(Connect(tuple(self._engine.marker_streams)))
        self._wait(lambda: bool(self._streams))

    def start(self, order: RecordingRequest) -> dict[str, Any]:
        self._order = order
        self._child.send(Start((order.folder / order.file_name).absolute()))
        self._wait(lambda: self._is_started)
        streams = [
            {key: value for key, value in asdict(stream).items() if key != "channel_format"}
            | {"own_markers": stream.uid in self._engine.marker_streams}
            for stream in self._streams
        ]
        return {"recorder": "cueline", "file": order.file_name, "streams": streams}

    def finish(self) -> None:
        if not self._failure:
            time.sleep(self._rig.after_s)
        self.close()

    def close(self) -> None:
        self._is_closing = True
        self._child.close(_CLOSE_TIMEOUT_S)
        if self._order and self._is_started and not self._is_finished:
            with suppress(OSError):
                mend(self._order.folder / self._order.file_name)

    def _wait(self, condition: Callable[[], bool]) -> None:
        deadline_s = time.perf_counter() + 2 * self._rig.wait_s + _ANSWER_S
        while not (self._failure or condition()):
            if time.perf_counter() > deadline_s:
                raise CuelineError("record: the recorder does not answer; check the drive")
            time.sleep(0.005)
        if self._failure:
            raise self._failure

    def _take(self, report: object) -> None:
        match report:
            case Connected():
                self._streams = report.streams
            case Started():
                self._is_started = True
            case Notice() if self._order:
                self._order.notify(report)
            case Finished():
                self._is_finished = True
            case Failed():
                self._fail(CuelineError(*report.problems))

    def _ended(self, last_words: str) -> None:
        if not self._is_closing or (self._is_started and not self._is_finished):
            self._fail(
                CuelineError(
                    "record: the process that records has ended unexpectedly; check the "
                    f"computer's memory and the drive. Its last words: {last_words}"
                )
            )

    def _fail(self, error: Exception) -> None:
        if self._failure is None:
            self._failure = error
            if self._order:
                self._order.fail(error)
