"""The presenter's end of the recorder's process."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from ...common.child import Child
from ...sessions.xdf import mend
from ..devices.engine.client import Engine
from ..rig.record import RecordRig
from .interface import RecordingRequest
from .messages import Connect, Connected, Finished, Notice, Start, Started, StreamFacts

_CLOSE_TIMEOUT_S = 25
_ANSWER_S = 90
_HUNG_S = 45
_NO_ANSWER = "record: the recorder does not answer; check the drive"


class XdfRecorder:
    def __init__(self, rig: RecordRig, engine: Engine) -> None:
        self._rig, self._engine = rig, engine
        self._streams: tuple[StreamFacts, ...] = ()
        self._request: RecordingRequest | None = None
        self._is_started = self._is_finished = self._is_closing = False
        brief = rig.model_dump(mode="json")
        self._child = Child(str(__package__), brief, self._take, self._ended, None, self._failed)

    def connect(self) -> None:
        self._child.send(Connect(tuple(self._engine.marker_streams)))
        self._wait(lambda: bool(self._streams))

    def start(self, request: RecordingRequest) -> dict[str, Any]:
        self._request = request
        self._child.send(Start((request.folder / request.file_name).absolute()))
        self._wait(lambda: self._is_started)
        self._child.limit_silence(_HUNG_S, _NO_ANSWER)
        streams = [
            {key: value for key, value in asdict(stream).items() if key != "channel_format"}
            | {"own_markers": stream.uid in self._engine.marker_streams}
            for stream in self._streams
        ]
        return {"recorder": "cueline", "file": request.file_name, "streams": streams}

    def finish(self) -> None:
        if not self._child.failure:
            time.sleep(self._rig.after_s)
        self.close()

    def close(self) -> None:
        self._is_closing = True
        self._child.close(_CLOSE_TIMEOUT_S)
        if self._request and self._is_started and not self._is_finished:
            with suppress(OSError):
                mend(self._request.folder / self._request.file_name)

    def _wait(self, condition: Callable[[], bool]) -> None:
        self._child.wait(condition, 2 * self._rig.wait_s + _ANSWER_S, _NO_ANSWER)
        self._child.check()

    def _take(self, report: object) -> None:
        match report:
            case Connected():
                self._streams = report.streams
            case Started():
                self._is_started = True
            case Notice() if self._request:
                self._request.notify(report)
            case Finished():
                self._is_finished = True

    def _ended(self, last_words: str) -> str | None:
        if self._is_closing and (self._is_finished or not self._is_started):
            return None
        return (
            "record: the process that records has ended unexpectedly; check the computer's "
            f"memory and the drive. Its last words: {last_words}"
        )

    def _failed(self, error: BaseException) -> None:
        if self._request:
            self._request.fail(error)
