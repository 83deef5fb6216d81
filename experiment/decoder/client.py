"""The asker's end of the process that receives decisions."""

import time
from collections import deque

from ...common.child import Child
from ...common.decisions import DecisionFormat
from ...common.errors import CuelineError
from .messages import Follow, Received, Searching, Trouble

_N_KEPT = 1024
_CLOSE_TIMEOUT_S = 1.0
_ANSWER_S = 60.0


class DecisionFeed:
    """Follows the stream through its restarts. Only `connect` and `close` wait.

    `form` is that of the stream that is connected, and `trouble` says why no decision comes.
    """

    def __init__(self, wanted: Follow) -> None:
        self.wanted = wanted
        self.arrived: deque[Received] = deque(maxlen=_N_KEPT)
        self.latest: Received | None = None
        self.form: DecisionFormat | None = None
        self.trouble = ""
        self._search: Searching | None = None
        self._has_ended = False
        self._child = Child(str(__package__), wanted, self._take, self._ended)

    def connect(self, wait_s: float) -> DecisionFormat:
        """Raises a `CuelineError` if no stream of decisions appears in this time."""
        since_s = started_s = time.perf_counter()
        while not (form := self.form):
            now_s, search = time.perf_counter(), self._search
            # The time that the process takes to start is not held against the stream.
            since_s = since_s if search else now_s
            is_trying = search and search.is_near and not self.trouble
            is_over = now_s - since_s > wait_s and not is_trying
            if is_over or self._has_ended or now_s - started_s > wait_s + _ANSWER_S:
                raise CuelineError(f"decoder: {self.trouble or self._missing(wait_s)}")
            time.sleep(0.01)
        return form

    def close(self) -> None:
        self._child.close(_CLOSE_TIMEOUT_S)

    def _missing(self, wait_s: float) -> str:
        elsewhere = ', or add "scope: network" there if it is on another computer'
        return (
            f'the protocol asks a decoder, but no LSL stream "{self.wanted.name}" was found in '
            f'{wait_s:g} s; start cueline live, or give its name under the rig\'s "decoder"'
            + elsewhere
            * (self.wanted.scope == "machine")
        )

    def _take(self, report: object) -> None:
        match report:
            case Received():
                self.latest, self.trouble = report, ""
                self.arrived.append(report)
            case DecisionFormat():
                self.form, self.trouble = report, ""
            case Searching():
                self.form, self._search = None, report
            case Trouble():
                self.trouble = report.problem

    def _ended(self, last_words: str) -> None:
        self.form, self._has_ended = None, True
        self.trouble = self.trouble or (
            "the process that receives decisions has ended unexpectedly; stop the run and resume "
            f"it. Its last words: {last_words}"
        )
