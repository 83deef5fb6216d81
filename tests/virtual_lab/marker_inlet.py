"""A recorder of one LSL marker stream."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass

from .isolation import import_pylsl_on_loopback

_FORMATS = ("undefined", "float32", "double64", "string", "int32", "int16", "int8", "int64")


@dataclass(frozen=True)
class StreamFacts:
    type: str
    channel_count: int
    rate: float
    format: str
    source_id: str


class MarkerInlet:
    """Follows the stream called `name`, from one sending process to the next.

    `markers` holds (the sender's time stamp, text), and is complete after exit. `info` is None
    until the first connection, and `connections` counts them. As with any LSL recorder, what is
    sent before the connection is lost. Test runs on one machine see each other's streams, so
    choose a unique name.
    """

    def __init__(self, name):
        self.name = name
        self.markers = []
        self.info = None
        self.connections = 0

    def __enter__(self):
        pylsl = import_pylsl_on_loopback()
        self._lsl = pylsl
        self._leaving = threading.Event()
        self._thread = ThreadPoolExecutor(1)
        self._following = self._thread.submit(self._follow)
        return self

    def __exit__(self, *exception):
        self._leaving.set()
        self._thread.shutdown()
        self._following.result()

    def _follow(self):
        # A short query finds a lone stream soonest, but among several it may reach only one.
        thorough = self._lsl.ContinuousResolver("name", self.name)
        inlet, seen, earlier = None, set(), set()
        while not self._leaving.wait(0.02):
            found = self._lsl.resolve_byprop("name", self.name, timeout=0.1) + thorough.results()
            for stream in found:
                if stream.uid() in seen or (newer := self._open(stream)) is None:
                    continue
                seen.add(stream.uid())
                # The old inlet may have found the new sender by itself and got the same markers.
                self._drain(inlet, earlier)
                inlet, earlier = newer, set(self.markers)
                self.info = StreamFacts(
                    stream.type(),
                    stream.channel_count(),
                    stream.nominal_srate(),
                    _FORMATS[stream.channel_format()],
                    stream.source_id(),
                )
                self.connections += 1
            self._drain(inlet, earlier)
        self._drain(inlet, earlier, timeout=0.2)

    def _open(self, stream):
        # Without recovery, liblsl throws away unread markers when the sender ends.
        inlet = self._lsl.StreamInlet(stream, recover=True)
        try:
            inlet.open_stream(timeout=2)
        except (self._lsl.util.TimeoutError, self._lsl.util.LostError):
            return None
        return inlet

    def _drain(self, inlet, earlier, timeout=0.0):
        with suppress(self._lsl.util.LostError):
            while inlet is not None:
                sample, stamp = inlet.pull_sample(timeout)
                if sample is None:
                    return
                if (stamp, sample[0]) not in earlier:
                    self.markers.append((stamp, sample[0]))
