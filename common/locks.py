"""One writer to a folder, where the one before may have been killed a moment ago.

A killed process keeps its locks for as long as one of its threads waits on the disk.
"""

import os
import re
import socket
import time
from contextlib import suppress
from pathlib import Path

import psutil
from filelock import FileLock, Timeout

from .errors import CuelineError

# A process that has just been killed still looks alive for a moment.
_GRACE_S = 0.5
_DYING_S = 120.0
_SIGKILL_BIT = 1 << 8


class WriterLock:
    """`busy` is what to say when a living process has the lock. `with` also makes the folder."""

    def __init__(self, path: Path, busy: str) -> None:
        self._path, self._busy = path, busy
        self._lock = FileLock(path)
        # Windows lets nobody else read the locked file itself.
        self._note = path.with_name(f"{path.name}.holder")

    def __enter__(self) -> None:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self.acquire()

    def __exit__(self, *_: object) -> None:
        self.release()

    def acquire(self) -> None:
        """Refuses promptly if the holder lives, and waits for one that is dying."""
        start_s = dying_s = time.monotonic()
        while not self._try():
            now_s = time.monotonic()
            if self._holder_is_dying():
                dying_s = now_s
            if now_s - dying_s > _GRACE_S:
                raise CuelineError(f"{self._path.parent}: {self._busy}")
            if now_s - start_s > _DYING_S:
                raise CuelineError(
                    f"{self._path.parent}: a process that was killed still waits to write here; "
                    "check the drive, then try again"
                )
        # A full disk is better reported by whatever is written next.
        with suppress(OSError):
            self._note.write_text(f"{os.getpid()} {socket.gethostname()}", encoding="utf-8")

    def release(self) -> None:
        with suppress(OSError):
            self._note.unlink()
        self._lock.release()

    def _try(self) -> bool:
        try:
            self._lock.acquire(timeout=0.05)
        except Timeout:
            return False
        return True

    def _holder_is_dying(self) -> bool:
        try:
            pid, host = self._note.read_text(encoding="utf-8").split(" ", 1)
            return host == socket.gethostname() and _is_dying(int(pid))
        except (OSError, ValueError, OverflowError, psutil.AccessDenied):
            return False


def _is_dying(pid: int) -> bool:
    try:
        if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
            return True
    except psutil.NoSuchProcess:
        return True
    # If it is the main thread that waits, only the pending signal tells, and only on Linux.
    status = Path(f"/proc/{pid}/status").read_bytes()
    return any(int(mask, 16) & _SIGKILL_BIT for mask in re.findall(rb"Pnd:\s*(\w+)", status))
