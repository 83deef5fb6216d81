"""A child process's end of the link that `child.py` sets up.

The child learns that its parent has gone, however it went, when its standard input closes or
the parent process is dead, whichever it sees first.
"""

import os
import pickle
import queue
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn

import psutil

from .errors import CuelineError
from .interrupts import ignore_terminal, take_input

BROKEN_PIPE = (EOFError, OSError, pickle.UnpicklingError)
_LOOK_S, _NAP_S = 0.05, 0.02
# Waiting for a pool of processes takes some of a core too, but far less than this share.
_HEARTBEAT_S, _WORKING_SHARE = 1.0, 0.05


class Heartbeat:
    """Tells the parent that the child is at work."""


def serve(work: Callable[["Parent"], None], patience_s: float) -> NoReturn:
    """The whole of a child's program. A `CuelineError` in `work` becomes the child's failure."""
    parent = Parent(patience_s)
    try:
        work(parent)
    except CuelineError as error:
        parent.report(error)
    parent.leave()


class Parent:
    """`brief` is the parent's first message, and `inbox` gets the others.

    None in the inbox means that it is time to end. A child whose parent has gone is ended by force
    after `patience_s`. With `has_heartbeat`, computing counts as reporting, so that a long piece
    of work is not taken for a hang.
    """

    def __init__(self, patience_s: float) -> None:
        ignore_terminal()
        # Libraries print to standard output, which must carry nothing but reports.
        self._to_parent = os.fdopen(os.dup(1), "wb")
        self._from_parent = take_input()
        os.dup2(2, 1)
        pid, self.brief = pickle.load(self._from_parent)
        self.inbox: deque[object] = deque()
        self.has_heartbeat = False
        self._patience_s, self._writing = patience_s, threading.Lock()
        self._outbox: queue.SimpleQueue[object] = queue.SimpleQueue()
        signal.signal(signal.SIGTERM, lambda *_: self.inbox.appendleft(None))
        threading.Thread(target=self._listen, daemon=True).start()
        threading.Thread(target=self._watch, args=(pid,), daemon=True).start()
        self._speaker = threading.Thread(target=self._speak, daemon=True)
        self._speaker.start()

    def receive(self) -> Any:
        """Waits for the next message."""
        while not self.inbox:
            time.sleep(_NAP_S)
        return self.inbox.popleft()

    def report(self, message: object) -> None:
        """Returns at once, so that a parent that is slow to read cannot hold up the child."""
        self._outbox.put(message)

    def report_now(self, message: object) -> None:
        """Returns when the message is on its way, so that a crash cannot lose it."""
        with self._writing, suppress(OSError):
            pickle.dump(message, self._to_parent)
            self._to_parent.flush()

    def leave(self) -> NoReturn:
        self._outbox.put(None)
        self._speaker.join(self._patience_s)
        kill_descendants(os.getpid())
        # Libraries' exit handlers can hang on a device or a stream that has gone.
        os._exit(0)

    def _listen(self) -> None:
        with suppress(*BROKEN_PIPE):
            while True:
                self.inbox.append(pickle.load(self._from_parent))
        self._end()

    def _watch(self, pid: int) -> None:
        """A killed parent's pipes stay open for as long as one of its threads waits on the disk."""
        due_s = worked_s = 0.0
        with suppress(psutil.AccessDenied):
            with suppress(psutil.NoSuchProcess):
                parent = psutil.Process(pid)
                while _outlasts(parent, _LOOK_S):
                    if self.has_heartbeat and time.monotonic() > due_s:
                        before_s, worked_s = worked_s, _family_cpu_s()
                        due_s = time.monotonic() + _HEARTBEAT_S
                        if worked_s - before_s > _WORKING_SHARE * _HEARTBEAT_S:
                            self.report(Heartbeat())
            self._end()

    def _end(self) -> None:
        self.inbox.append(None)
        time.sleep(self._patience_s)
        kill_descendants(os.getpid())
        os._exit(1)

    def _speak(self) -> None:
        while (report := self._outbox.get()) is not None:
            self.report_now(report)


def _family_cpu_s() -> float:
    """Of this process and its descendants, less the calling thread, which only looks."""
    total_s = time.process_time() - time.thread_time()
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            total_s += sum(child.cpu_times()[:2])
    return total_s


def _outlasts(process: psutil.Process, wait_s: float) -> bool:
    if sys.platform != "win32":
        time.sleep(wait_s)
        return process.status() != psutil.STATUS_ZOMBIE
    # Windows has no zombies, and can wait for a process that is not a child.
    try:
        process.wait(wait_s)
    except psutil.TimeoutExpired:
        return True
    return False


def kill_descendants(pid: int) -> None:
    with suppress(psutil.Error):
        for child in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                # This one ends by itself, once it has removed the others' temporary files.
                if "resource_tracker" not in " ".join(child.cmdline()):
                    child.kill()
