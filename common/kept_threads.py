"""Threads that are kept from one job to the next, so that a long run's memory stays level."""

import os
import threading
from collections.abc import Callable
from queue import SimpleQueue

_Job = tuple[Callable[[], None], threading.Event]


class KeptThreads:
    """Starts each job at once, on a thread that is idle or else on a new one.

    A thread for each job would make memory grow for an hour: the C library gives new threads
    other heaps, and each heap keeps the most that it has ever held. Unlike the threads of a
    `ThreadPoolExecutor`, these let the program end while a job still waits.
    """

    def __init__(self, name: str) -> None:
        self._name = name
        self._idle: list[SimpleQueue[_Job]] = []
        if hasattr(os, "register_at_fork"):
            # A forked process has none of its parent's threads.
            os.register_at_fork(after_in_child=self._idle.clear)

    def start(self, job: Callable[[], None]) -> threading.Event:
        """Returns an event that is set when the job has ended. The job handles its own errors."""
        try:
            inbox = self._idle.pop()
        except IndexError:
            inbox = SimpleQueue[_Job]()
            threading.Thread(target=self._work, args=(inbox,), name=self._name, daemon=True).start()
        ended = threading.Event()
        inbox.put((job, ended))
        return ended

    def _work(self, inbox: SimpleQueue[_Job]) -> None:
        while True:
            job, ended = inbox.get()
            try:
                job()
                # An idle thread must not keep the job's data alive.
                del job
                self._idle.append(inbox)
            finally:
                ended.set()
