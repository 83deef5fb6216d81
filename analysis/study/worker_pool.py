"""The processes in which participants are analysed, one at a time in each.

A pool's own workers would not do. When one dies, joblib gives up on all the work and cannot say
whose fault it was; and a cluster's worker has threads, among which Matplotlib and MNE are not safe.
"""

import math
import threading
from dataclasses import dataclass
from typing import Any

from ...common.child import Child
from ...common.errors import CuelineError

HUNG_S = 600.0
"""A process that computes nothing for this long is waiting for something that will not come."""
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}


@dataclass(frozen=True)
class Reply:
    """A `bundle` of files, or else a `fault`, which may be that of one `run`, counted from 0.

    A result that is not `reusable` rests on a file that its key does not cover.
    """

    bundle: bytes = b""
    reusable: bool = True
    fault: str = ""
    run: int | None = None
    crashed: bool = False


class WorkerPool:
    """Processes are started when they are needed, and used again."""

    def __init__(self) -> None:
        self._idle: list[_Process] = []
        self._busy: set[_Process] = set()
        self._lock = threading.Lock()
        self._is_closed = False

    def run(self, job: bytes) -> Reply:
        """`job` is a pickled `Job`, which only the process needs the libraries for."""
        with self._lock:
            if self._is_closed:
                return Reply(fault="the study was stopped")
            process = self._idle.pop() if self._idle else _Process()
            self._busy.add(process)
        reply = Reply(crashed=True)
        try:
            reply = process.ask(job)
        finally:
            with self._lock:
                self._busy.remove(process)
                if reply.crashed or self._is_closed:
                    process.end()
                else:
                    self._idle.append(process)
        return reply

    def dismiss_idle(self) -> None:
        with self._lock:
            while self._idle:
                self._idle.pop().end()

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            for process in self._busy:
                process.child.kill()
        self.dismiss_idle()


class _Process:
    def __init__(self) -> None:
        self._run: int | None = None
        self._reply: Reply | None = None
        self.child = Child(f"{__package__}.worker", None, self._take, self._ended, _ONE_THREAD)

    def ask(self, job: bytes) -> Reply:
        self._run = self._reply = None
        self.child.forget_log()
        self.child.limit_silence(
            HUNG_S,
            f"the process that analysed it did nothing for {HUNG_S:g} s, and was ended; check "
            "that the recording's drive can be read",
        )
        self.child.send(job)
        try:
            self.child.wait(lambda: self._reply, math.inf)
        except CuelineError as error:
            return Reply(fault=str(error), run=self._run, crashed=True)
        self.child.limit_silence(math.inf, "")
        assert self._reply
        return self._reply

    def end(self) -> None:
        self.child.kill()
        self.child.close(0)

    def _take(self, report: Any) -> None:
        """Before its reply, the process reports each run that it reads, and then None."""
        if isinstance(report, Reply):
            self._reply = report
        else:
            self._run = report

    def _ended(self, last_words: str) -> str:
        how = self.child.exit_cause() + f": {last_words}" * (last_words != "none")
        return (
            f"the process that analysed it crashed ({how}); check that the recording is whole, "
            "and that it fits in memory"
        )
