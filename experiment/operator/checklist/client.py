"""The asker's end of the checks. A driver that crashes or hangs takes only the child with it."""

import threading
import time
from dataclasses import dataclass

from ....common.child import Child
from ..remote.run_request import RunRequest
from .ear_check import Ear
from .items import TITLES, Item

_CLOSE_TIMEOUT_S = 0.2
_LOOK_S = 0.1
LIMIT_S = 90.0
"""For one check, unless the child asks for more."""


@dataclass(frozen=True)
class Task:
    """Check everything, or with an `ear` only play a tone to it."""

    order: RunRequest
    ear: Ear | None = None


@dataclass(frozen=True)
class Slow:
    """The next check may take this much longer than others."""

    extra_s: float


@dataclass(frozen=True)
class Done:
    """Every item has been reported."""


class CheckProcess:
    """No method waits. `items` grows, and `is_over` is set once the devices are free again.

    The work starts only when `after`, an earlier one that it cancels, has let go of them.
    """

    def __init__(self, task: Task, after: "CheckProcess | None" = None) -> None:
        self.task = task
        self.items: tuple[Item, ...] = ()
        self.is_over, self._is_ending = threading.Event(), threading.Event()
        self._is_done, self._last_words = False, "none"
        self._since_s, self._limit_s = time.monotonic(), LIMIT_S
        self._taking = threading.Lock()
        if after:
            after.cancel()
        threading.Thread(target=self._work, args=(after,), daemon=True).start()

    def cancel(self) -> None:
        self._is_ending.set()

    def _work(self, after: "CheckProcess | None") -> None:
        if after:
            after.is_over.wait()
        try:
            if not self._is_ending.is_set():
                env = {"JACK_NO_START_SERVER": "1", "PYO_GUI_WX": "0"}
                self._since_s = time.monotonic()
                child = Child(str(__package__), self._take, self._ended, env)
                child.send(self.task)
                while not self._is_ending.wait(_LOOK_S):
                    if time.monotonic() - self._since_s > self._limit_s:
                        self._give_up(f"This check gave no answer in {self._limit_s:g} s.")
                        break
                child.close(_CLOSE_TIMEOUT_S)
        except OSError as error:
            self._last_words = str(error)
        finally:
            self._give_up(f"This check ended unexpectedly. Its last words: {self._last_words}")
            self.is_over.set()

    def _take(self, report: object) -> None:
        with self._taking:
            if self._is_done:
                return
            if isinstance(report, Item):
                self.items += (report,)
            extra_s = report.extra_s if isinstance(report, Slow) else 0.0
            self._since_s, self._limit_s = time.monotonic(), LIMIT_S + extra_s
            self._is_done = isinstance(report, Done)

    def _give_up(self, finding: str) -> None:
        with self._taking:
            if not self._is_done:
                self.items += self._unreported(finding)
            self._is_done = True

    def _ended(self, last_words: str) -> None:
        self._last_words = last_words
        self._is_ending.set()

    def _unreported(self, finding: str) -> tuple[Item, ...]:
        reported = {item.key for item in self.items}
        keys = [key for key in (["ears"] if self.task.ear else TITLES) if key not in reported]
        cure = "Reconnect the device, if there is one, and check again."
        return (
            *(Item(key, "red", finding, cure) for key in keys[:1]),
            *(Item(key, "unused", "This was not reached.") for key in keys[1:]),
        )
