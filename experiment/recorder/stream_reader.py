"""Drawing on one LSL stream, through its stalls and restarts."""

import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ...common.errors import CuelineError
from .messages import Notice, StreamFacts
from .stream_search import Directory

_POLL_S = 0.05
_OFFSET_EVERY_S = 5.0
_CONNECT_S = 10.0
_BLOCK = 4096
_SAMPLES_MISSED = 3


@dataclass(frozen=True)
class Header:
    xml: str


@dataclass(frozen=True)
class Block:
    samples: Any
    times_s: Any


@dataclass(frozen=True)
class Offset:
    time_s: float
    offset_s: float


Yield = Header | Block | Offset | Notice | Exception


class StreamReader(threading.Thread):
    """Hands all it gets to `put`, so that a slow disk never keeps it from its stream."""

    def __init__(
        self,
        pylsl: Any,
        directory: Directory,
        stream: StreamFacts,
        info: Any,
        stall_s: float,
        put: Callable[["StreamReader", Yield], None],
    ) -> None:
        super().__init__(name=stream.name, daemon=True)
        self.stream = stream
        self.has_samples = self.has_offset = False
        self.stop_wanted = threading.Event()
        self._lsl, self._directory, self._info, self._put = pylsl, directory, info, put
        self._stall_s = max(stall_s, _SAMPLES_MISSED / (stream.rate_hz or math.inf))
        self._faults = (pylsl.util.LostError, pylsl.util.TimeoutError)
        self._inlet: Any = None
        # A namesake that was there from the start is another device, not this one restarted.
        self._rivals = {s.source_id for s in self._namesakes()} - {stream.source_id}
        self._is_stalled = False
        self._heard_s = time.perf_counter()
        self._offset_due_s = 0.0

    def run(self) -> None:
        try:
            try:
                self._put(self, Header(self._connect(self._info)))
            except self._faults:
                raise CuelineError(
                    f"record: the LSL stream {self.stream} is announced but takes no connection; "
                    "restart its program, and let it through the firewall"
                ) from None
            self._heard_s = time.perf_counter()
            while not self.stop_wanted.is_set():
                self._step()
            self._drain()
            self._offset_due_s = 0.0
            self._take_offset()
        except Exception as error:
            self._put(self, error)

    def _connect(self, info: Any, recover: bool = True) -> str:
        inlet = self._lsl.StreamInlet(info, recover=recover, as_numpy=True)
        xml = inlet.info(_CONNECT_S).as_xml()
        inlet.open_stream(_CONNECT_S)
        self._inlet, self._offset_due_s = inlet, 0.0
        return xml

    def _step(self) -> None:
        self.stop_wanted.wait(_POLL_S)
        is_alive = self._drain() or (not self.stream.rate_hz and self._is_announced())
        now_s = time.perf_counter()
        if is_alive:
            if self._is_stalled:
                self._is_stalled, self._offset_due_s = False, 0.0
                gap_s = now_s - self._heard_s
                self._tell("back", f"is being recorded again, after {gap_s:.1f} s")
            self._heard_s = now_s
        elif not self._is_stalled and now_s - self._heard_s > self._stall_s:
            self._is_stalled = True
            self._tell("stalled", "has stalled; check its source")
        if self._is_stalled or self._inlet is None:
            self._reconnect()
        self._take_offset()

    def _drain(self) -> bool:
        n_total, n_samples = 0, _BLOCK
        while self._inlet and n_samples == _BLOCK:
            try:
                samples, times_s = self._inlet.pull_chunk(0.0, _BLOCK)
            except self._faults:
                self._inlet = None
                break
            if n_samples := len(times_s):
                # The copies let go of buffers that are mostly empty.
                self._put(self, Block(samples.copy(), times_s.copy()))
                self.has_samples = True
            n_total += n_samples
        return n_total > 0

    def _take_offset(self) -> None:
        if not self._can_measure() or time.perf_counter() < self._offset_due_s:
            return
        with suppress(*self._faults):
            offset_s = self._measure_offset()
            self._put(self, Offset(self._lsl.local_clock() - offset_s, offset_s))
            self.has_offset, self._offset_due_s = True, time.perf_counter() + _OFFSET_EVERY_S

    def _can_measure(self) -> bool:
        # For a source that has gone, liblsl would repeat its last estimate.
        return self._inlet is not None and not self._is_stalled

    def _measure_offset(self) -> float:
        return self._inlet.time_correction(0.0)

    def _namesakes(self) -> dict[StreamFacts, Any]:
        """On the same computer only: the next booth may have the same make of amplifier."""
        ours = self.stream
        return {
            stream: info
            for stream, info in self._directory.streams().items()
            if (stream.name, stream.type, stream.hostname) == (ours.name, ours.type, ours.hostname)
        }

    def _is_announced(self) -> bool:
        return self._inlet is not None and any(map(self._is_followed, self._namesakes()))

    def _is_followed(self, stream: StreamFacts) -> bool:
        """liblsl itself reconnects to such a stream, and a second inlet would double samples."""
        ours = self.stream
        return stream.uid == ours.uid or (
            bool(ours.source_id)
            and (stream.source_id, stream.shape) == (ours.source_id, ours.shape)
        )

    def _reconnect(self) -> None:
        found = self._namesakes()
        if self._inlet is None:
            found = {s: info for s, info in found.items() if s.uid != self.stream.uid} or found
        found = {s: info for s, info in found.items() if s.source_id not in self._rivals}
        if len(found) != 1:
            return
        ((stream, info),) = found.items()
        if self._inlet and self._is_followed(stream):
            return
        with suppress(*self._faults):
            xml = self._connect(info)
            before, self.stream = self.stream, stream
            if stream.shape != before.shape:
                self._put(self, Header(xml))
                self._tell("changed", f"is now {stream}, and goes on as a new stream of the file")

    def _tell(self, state: Any, words: str) -> None:
        name = self.stream.name
        self._put(self, Notice(name, state, f'the LSL stream "{name}" {words}'))


class OwnStreamReader(StreamReader):
    """For the run's own markers, whose stream ends before the recording does."""

    def _connect(self, info: Any, recover: bool = False) -> str:
        # Recovery could latch on to the next run, which has the same source_id.
        return super()._connect(info, recover)

    def _step(self) -> None:
        if self._inlet is None:
            self.stop_wanted.wait(_POLL_S)
            return
        try:
            # liblsl withholds what it has buffered once the outlet is gone, so take each at once.
            sample, time_s = self._inlet.pull_sample(_POLL_S)
            if sample is not None:
                self._put(self, Block([sample], [time_s]))
        except self._faults:
            self._inlet = None
        self._take_offset()

    def _can_measure(self) -> bool:
        return True

    def _measure_offset(self) -> float:
        # One computer has one LSL clock, and a measurement would only add its error.
        return 0.0
