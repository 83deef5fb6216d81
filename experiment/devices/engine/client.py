"""The presenter's end of the engine."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Self

from ....common.child import Child
from ....common.errors import CuelineError
from ...rig.loading import Rig
from ..audio import AUDIO_ENV
from ..markers.kinds import OUTPUTS
from ..markers.lsl import MarkerStream
from ..markers.output import Sent
from .messages import Alarm, Done, Opened, Play, Prepare, Reached, Ready, Time

_OPEN_TIMEOUT_S = 700
_CLOSE_TIMEOUT_S = 8
# The engine reports the time every 50 ms.
_FRESH_S, _HUNG_S = 0.2, 20.0
_QUEUED_S = 0.05
_NO_ANSWER = "audio: the sound card does not answer; reconnect it"


class Engine:
    """Starts the process on entering. `on_report` is called from a thread, as reports arrive."""

    def __init__(self, rig: Rig) -> None:
        self.on_report: Callable[[Reached | Sent], None] = lambda _: None
        self.planned_start_s = 0.0
        """When the current segment was to start, as first foreseen."""
        self.marker_streams: dict[str, MarkerStream] = {}
        """Its LSL outputs, by uid."""
        self._rig = rig
        self._time = Time(0, 0.0, 0)
        self._segment = self._done = 0
        self._opened = False
        self._ready: Ready | None = None
        self._alarms: list[Alarm] = []
        self._n_reached = 0
        self._has_port = bool(rig.ports)
        self._unsent: dict[int, float] = {}
        """The times of the events that are reported, but whose codes on a port are not."""
        self._heard_s = 0.0
        self._is_closed = False

    def __enter__(self) -> Self:
        self._child = Child(str(__package__), self._rig.as_dict(), self._take, _ended, AUDIO_ENV)
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Stops the sound, and waits for the last markers and their reports."""
        if self._is_closed:
            return
        self._is_closed = True
        self._child.close(_CLOSE_TIMEOUT_S)
        if self._opened and self._child.has_crashed:
            for port in self._rig.ports:
                # Opening clears the lines of a box that holds.
                with suppress(CuelineError):
                    OUTPUTS[type(port)](port).close()

    def wait_until_open(self) -> None:
        self._wait(lambda: self._opened)

    def prepare(self) -> Ready:
        self.send(Prepare())
        self._wait(lambda: self._ready is not None)
        assert self._ready
        self._child.limit_silence(_HUNG_S, _NO_ANSWER)
        return self._ready

    def play(self, message: Play) -> None:
        self._segment += 1
        self._alarms, self._n_reached = message.alarms, 0
        self.send(message)
        self._wait(lambda: self._time.segment == self._segment)

    def send(self, message: object) -> None:
        self._child.send(message)

    @property
    def start_s(self) -> float:
        """When the current segment starts to sound, on `perf_counter`. It follows the card."""
        return self._time.start_s

    @property
    def n_underruns(self) -> int:
        return self._time.n_underruns

    @property
    def is_done(self) -> bool:
        return self._done == self._segment

    def wait_until_done(self) -> None:
        self._wait(lambda: self.is_done)

    def wait_until_past(self, time_s: float) -> None:
        """Until the engine has shown that it played, and reported, what lies before this time.

        As a rule it has already. The presenter's own clock would run on past an engine that hangs.
        """

        def is_past() -> bool:
            n_played = (time_s - self.start_s) * self._rig.audio.rate
            waiting = self._alarms[self._n_reached : self._n_reached + 1]
            is_reported = self.is_done or all(alarm.offset > n_played + 1 for alarm in waiting)
            is_sent = min(self._unsent.copy().values(), default=time_s) > time_s - _QUEUED_S
            return is_reported and is_sent and self._heard_s > time_s - _FRESH_S

        self._wait(is_past)

    def check(self) -> None:
        """Raises whatever has gone wrong with a device."""
        self._child.check()

    def fail(self, error: BaseException) -> None:
        """From any thread: makes `check` raise this, unless something failed before."""
        self._child.fail(error)

    def _wait(self, condition: Callable[[], bool]) -> None:
        self._child.wait(condition, _OPEN_TIMEOUT_S, _NO_ANSWER)

    def _take(self, report: object) -> None:
        match report:
            case Time():
                if report.segment != self._time.segment:
                    self.planned_start_s = report.start_s
                self._time, self._heard_s = report, time.perf_counter()
            case Reached():
                self.on_report(report)
                if self._has_port and self._alarms[self._n_reached].code is not None:
                    self._unsent[report.id] = report.time_s
                self._n_reached += 1
            case Sent():
                self.on_report(report)
                if report.output != "lsl":
                    self._unsent.pop(report.event_id, None)
            case Done():
                self._done = report.segment
            case MarkerStream():
                self.marker_streams[report.uid] = report
            case Opened():
                self._opened = True
            case Ready():
                self._ready = report


def _ended(last_words: str) -> str:
    return (
        "audio: the process that plays sound and sends markers has ended unexpectedly; "
        f"check the sound card and its driver. Its last words: {last_words}"
    )
