"""Following an LSL marker stream that comes and goes."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import cycle
from typing import Any, Self

from ..common.lsl import new_inlet

_POLL_S = 0.2
_CONNECT_S = 5.0
# A search's first query reaches only the newest stream of a machine, and the others are asked
# after 0.5 s. Short searches find a new run before its first marker, and long ones an older run.
_SEARCHES_S = (0.7, 0.2, 0.2)


class MarkerFollower:
    """It has a thread of its own, as connecting takes longer than samples can wait."""

    def __init__(self, lsl: Any, name: str, network: bool, tell: Callable[[str], None]) -> None:
        self._lsl, self._name, self._network, self._tell = lsl, name, network, tell
        self._markers: deque[tuple[float, int]] = deque()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._search, name="markers", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join()

    def arrived(self) -> Iterator[tuple[float, int]]:
        """The stamp, on this machine's LSL clock, and the code of each new marker."""
        while self._markers:
            yield self._markers.popleft()

    def _search(self) -> None:
        for timeout_s in cycle(_SEARCHES_S):
            found = self._lsl.resolve_byprop("name", self._name, timeout=timeout_s)
            if found := [info for info in found if info.channel_count() == 1]:
                # pylsl's errors for a lost stream and for a timeout are both RuntimeErrors.
                with suppress(RuntimeError, TimeoutError):
                    self._follow(max(found, key=lambda info: info.created_at()))
            if self._stop.wait(_POLL_S / 10):
                return

    def _follow(self, info: Any) -> None:
        inlet = new_inlet(self._lsl, info, self._network)
        inlet.open_stream(_CONNECT_S)
        self._tell(f'Following the markers of "{self._name}".')
        try:
            while not self._stop.is_set():
                sample, stamp_s = inlet.pull_sample(_POLL_S)
                with suppress(ValueError, OverflowError):
                    if sample and 0 < (code := int(float(sample[0]))) < 2**16:
                        self._markers.append((stamp_s, code))
        except RuntimeError:
            self._tell(f'The markers of "{self._name}" have ended; waiting for the next run.')
