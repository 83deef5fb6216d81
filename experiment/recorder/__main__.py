"""The recorder as a process. It closes its file when the presenter ends, however that went."""

import queue
import time
from collections import deque
from pathlib import Path

from ...common.errors import CuelineError
from ...common.lsl import import_pylsl
from ...common.parent import Heartbeat, Parent, serve
from ...sessions.xdf import XdfWriter
from ..rig.record import RecordRig
from .messages import Connect, Connected, Finished, Notice, Start, Started
from .stream_reader import Block, Header, Offset, OwnStreamReader, StreamReader, Yield
from .stream_search import Directory, find

_NAP_S = 0.02
_SECURE_EVERY_S = 5.0
_LEAST_WAIT_S = 15.0
# The engine of a killed presenter still sends the markers that the journal has.
_LAST_MARKERS_S = 0.3
_JOIN_S = 2.0
_LAST_RESORT_S = 20.0


class Recording:
    def __init__(self, parent: Parent) -> None:
        self._parent, self._rig = parent, RecordRig.model_validate(parent.brief)
        self._lsl = import_pylsl(self._rig.scope)
        self._directory = Directory(self._lsl)
        self._readers: list[StreamReader] = []
        self._ids: dict[StreamReader, int] = {}
        self._queue: queue.SimpleQueue[tuple[StreamReader, Yield]] = queue.SimpleQueue()
        self._backlog: deque[tuple[StreamReader, Yield]] = deque()

    def run(self) -> None:
        if isinstance(message := self._parent.receive(), Connect):
            self._connect(message.own_uids)
            if isinstance(message := self._parent.receive(), Start):
                self._record(message.path)

    def _is_off(self) -> bool:
        return bool(self._parent.inbox)

    def _connect(self, own_uids: tuple[str, ...]) -> None:
        for stream, info in find(self._directory, self._rig, own_uids, self._is_off).items():
            kind = OwnStreamReader if stream.uid in own_uids else StreamReader
            self._readers.append(
                kind(self._lsl, self._directory, stream, info, self._rig.stall_s, self._put)
            )
            self._readers[-1].start()
        start_s = time.perf_counter()
        while not self._is_off() and (late := [t for t in self._readers if not _is_running(t)]):
            self._collect()
            waited_s = time.perf_counter() - start_s
            for reader in late:
                if reader.has_offset and waited_s > self._rig.wait_s and not _is_running(reader):
                    raise CuelineError(
                        f"record: the LSL stream {reader.stream} sends no samples; start the "
                        "acquisition in its program"
                    )
                if waited_s > max(self._rig.wait_s, _LEAST_WAIT_S):
                    raise CuelineError(
                        f"record: the clock of the LSL stream {reader.stream} cannot be read; "
                        "restart its program, and let UDP through the firewall"
                    )
            time.sleep(_NAP_S)
        self._parent.report(Connected(tuple(reader.stream for reader in self._readers)))

    def _put(self, reader: StreamReader, item: Yield) -> None:
        self._queue.put((reader, item))

    def _collect(self) -> None:
        for _ in range(self._queue.qsize()):
            reader, item = self._queue.get()
            if isinstance(item, Exception):
                raise item
            self._backlog.append((reader, item))

    def _record(self, path: Path) -> None:
        with XdfWriter(path) as xdf:
            self._write(xdf)
            self._parent.report(Started())
            secured_s = time.perf_counter()
            while not self._is_off():
                time.sleep(_NAP_S)
                self._write(xdf)
                if time.perf_counter() - secured_s > _SECURE_EVERY_S:
                    xdf.boundary()
                    xdf.secure()
                    self._parent.report(Heartbeat())
                    secured_s = time.perf_counter()
            time.sleep(_LAST_MARKERS_S)
            for reader in self._readers:
                reader.stop_wanted.set()
            for reader in self._readers:
                reader.join(_JOIN_S)
            self._write(xdf)
        self._parent.report(Finished())

    def _write(self, xdf: XdfWriter) -> None:
        self._collect()
        while self._backlog:
            reader, item = self._backlog.popleft()
            match item:
                case Header():
                    self._ids[reader] = xdf.add_stream(item.xml)
                case Block():
                    xdf.write(self._ids[reader], item.samples, item.times_s)
                case Offset():
                    xdf.clock_offset(self._ids[reader], item.time_s, item.offset_s)
                case Notice():
                    self._parent.report(item)


def _is_running(reader: StreamReader) -> bool:
    return reader.has_offset and (reader.has_samples or not reader.stream.rate_hz)


def main(parent: Parent) -> None:
    try:
        Recording(parent).run()
    except CuelineError:
        raise
    except Exception as error:
        raise CuelineError(
            f"record: the recorder has failed ({error!r}); restart the streams' programs"
        ) from None


if __name__ == "__main__":
    serve(main, _LAST_RESORT_S)
