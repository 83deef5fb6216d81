"""A child process and its parent, exchanging pickled messages over the child's standard streams.

The child learns that its parent has gone, however it went, when its standard input closes or
the parent process is dead, whichever it sees first.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NoReturn

import psutil

from .interrupts import ignore_terminal

_BROKEN = (EOFError, OSError, pickle.UnpicklingError)
_WATCH_S = 0.05
_DYING_S = 30.0


class Child:
    """The parent's end. From a thread, `take` gets each report, and `ended` the last words."""

    def __init__(
        self,
        module: str,
        take: Callable[[object], None],
        ended: Callable[[str], None],
        env: Mapping[str, str] | None = None,
    ) -> None:
        self._take, self._ended = take, ended
        self._sending = threading.Lock()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            # -P keeps a user's own serial.py in the working folder from shadowing the library.
            [sys.executable, "-P", "-m", module],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env={**os.environ, **(env or {})},
            # Windows kills all that share a console when it closes, with the trigger lines high.
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._listener = threading.Thread(target=self._listen, name=module, daemon=True)
        self._listener.start()

    @property
    def has_crashed(self) -> bool:
        """It has ended, but not by `Parent.leave`."""
        return bool(self._process.poll())

    def send(self, message: object) -> None:
        assert self._process.stdin
        # If the child has gone, the listener learns why.
        with self._sending, suppress(OSError, ValueError):
            self._process.stdin.write(pickle.dumps(message))
            self._process.stdin.flush()

    def kill(self) -> None:
        """For one that hangs. It also frees whoever is waiting to send to it."""
        self._process.kill()

    def close(self, timeout_s: float) -> None:
        """Asks the child to end, and waits for its last reports."""
        assert self._process.stdin and self._process.stdout
        with self._sending, suppress(OSError):
            self._process.stdin.close()
        try:
            self._process.wait(timeout_s)
        except subprocess.TimeoutExpired:
            self._process.kill()
            try:
                self._process.wait(_DYING_S)
            except subprocess.TimeoutExpired:
                # A process that is stuck inside a driver outlives even this.
                return
        self._listener.join()
        self._process.stdout.close()
        self._log.close()

    def _listen(self) -> None:
        assert self._process.stdout
        while True:
            try:
                report = pickle.load(self._process.stdout)
            except _BROKEN:
                break
            self._take(report)
        self._log.seek(0)
        lines = self._log.read().decode(errors="replace").strip().splitlines()
        # liblsl logs its ordinary doings, which explain nothing.
        self._ended(" | ".join([line for line in lines if "INFO|" not in line][-3:]) or "none")


class Parent:
    """The child's end. `brief` is the first message, and `inbox` gets the others.

    None in the inbox means that it is time to end. A child whose parent has gone is ended by force
    after `patience_s`.
    """

    def __init__(self, patience_s: float) -> None:
        ignore_terminal()
        # Libraries print to standard output, which must carry nothing but reports.
        self._to_parent = os.fdopen(os.dup(1), "wb")
        self._from_parent = os.fdopen(os.dup(0), "rb")
        os.dup2(2, 1)
        # On Windows, loading a DLL can block while another thread reads standard input.
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        self.brief = pickle.load(self._from_parent)
        self.inbox: deque[object] = deque()
        self._patience_s = patience_s
        self._outbox: queue.SimpleQueue[object] = queue.SimpleQueue()
        signal.signal(signal.SIGTERM, lambda *_: self.inbox.appendleft(None))
        threading.Thread(target=self._listen, daemon=True).start()
        threading.Thread(target=self._watch, args=(os.getppid(),), daemon=True).start()
        self._speaker = threading.Thread(target=self._speak, daemon=True)
        self._speaker.start()

    def report(self, message: object) -> None:
        self._outbox.put(message)

    def leave(self) -> NoReturn:
        self._outbox.put(None)
        self._speaker.join(self._patience_s)
        # Libraries' exit handlers can hang on a device or a stream that has gone.
        os._exit(0)

    def _listen(self) -> None:
        with suppress(*_BROKEN):
            while True:
                self.inbox.append(pickle.load(self._from_parent))
        self._end()

    def _watch(self, pid: int) -> None:
        """A killed parent's pipes stay open for as long as one of its threads waits on the disk."""
        with suppress(psutil.AccessDenied):
            with suppress(psutil.NoSuchProcess):
                parent = psutil.Process(pid)
                if sys.platform == "win32":
                    # It has no zombies, and can wait for a process that is not a child.
                    parent.wait()
                while parent.status() != psutil.STATUS_ZOMBIE:
                    time.sleep(_WATCH_S)
            self._end()

    def _end(self) -> None:
        self.inbox.append(None)
        time.sleep(self._patience_s)
        os._exit(1)

    def _speak(self) -> None:
        """From a thread, so that a parent that is slow to read cannot hold up the child."""
        with suppress(OSError):
            while (report := self._outbox.get()) is not None:
                pickle.dump(report, self._to_parent)
                self._to_parent.flush()
