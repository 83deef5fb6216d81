"""The processes in which participants are analysed, one at a time in each.

A pool's own workers would not do. When one dies, joblib gives up on all the work and cannot say
whose fault it was; and a cluster's worker has threads, among which Matplotlib and MNE are not safe.
"""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from dataclasses import dataclass

import psutil

_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_TAIL_BYTES = 2000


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
                process.kill()
        self.dismiss_idle()


class _Process:
    def __init__(self) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self._child = subprocess.Popen(
            # With -P, a user's own random.py in the working folder shadows nothing.
            [sys.executable, "-P", "-m", f"{__package__}.worker", str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=os.environ | dict.fromkeys(_THREADS, "1"),
        )

    def ask(self, job: bytes) -> Reply:
        """Before its reply the process tells of each run that it turns to."""
        child, run, start = self._child, None, self._log.seek(0, os.SEEK_END)
        assert child.stdin and child.stdout
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            child.stdin.write(job)
            child.stdin.flush()
            while not isinstance(said := pickle.load(child.stdout), Reply):
                run = said
            return said
        with suppress(subprocess.TimeoutExpired):
            child.wait(5)
        self._log.seek(max(start, self._log.seek(0, os.SEEK_END) - _TAIL_BYTES))
        last = self._log.read().decode(errors="replace").strip().splitlines()[-1:]
        how = ": ".join([_ending(child.returncode), *last])
        fault = (
            f"the process that analysed it crashed ({how}); check that the recording is whole, "
            "and that it fits in memory"
        )
        return Reply(fault=fault, run=run, crashed=True)

    def kill(self) -> None:
        if self._child.poll() is None:
            kill_descendants(self._child.pid)
            self._child.kill()

    def end(self) -> None:
        self.kill()
        with suppress(OSError), self._log, self._child:
            pass


def kill_descendants(pid: int) -> None:
    with suppress(psutil.Error):
        for child in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                # This one ends by itself, once it has removed the others' temporary files.
                if "resource_tracker" not in " ".join(child.cmdline()):
                    child.kill()


def _ending(status: int | None) -> str:
    with suppress(ValueError):
        return signal.Signals(-(status or 0)).name
    return f"status {status}"
