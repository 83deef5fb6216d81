"""The journal: one JSON record a line, handed to the operating system as it happens."""

import json
import os
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ..common.errors import CuelineError
from .record_types import Record, fault_in

__all__ = ["Journal", "Record", "is_whole", "read_journal"]


class Journal:
    """Appends records from any thread. Each survives a killed process as soon as it is appended."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file = path.open("a+b", buffering=0)
        self._lock = threading.Lock()
        self._wanted = threading.Event()
        self._closing = False
        self._file.seek(max(self._file.seek(0, os.SEEK_END) - 1, 0))
        # A line that a crash tore off is kept, and the next record starts on a line of its own.
        self._is_torn = self._file.read(1) not in (b"", b"\n")
        self._syncer = threading.Thread(target=self._sync, name="journal", daemon=True)
        self._syncer.start()

    def append(self, record: Record) -> None:
        # An undecodable byte in a file name becomes an escape that JSON reads back.
        line = json.dumps(record, ensure_ascii=False).encode(errors="backslashreplace") + b"\n"
        with self._lock:
            line, self._is_torn = b"\n" * self._is_torn + line, True
            try:
                while line:
                    line = line[self._file.write(line) :]
            except OSError as error:
                raise CuelineError(
                    f"{self._path}: the journal cannot be written: {error.strerror}; free some "
                    "space or reconnect the drive, then resume"
                ) from None
            self._is_torn = False

    def secure(self) -> None:
        """Starts a sync to disk without waiting. Once it ends, the records survive a power cut."""
        self._wanted.set()

    def close(self) -> None:
        self._closing = True
        self._wanted.set()
        self._syncer.join()
        self._file.close()

    def _sync(self) -> None:
        last = False
        while not last:
            self._wanted.wait()
            self._wanted.clear()
            last = self._closing
            with suppress(OSError):
                os.fsync(self._file.fileno())


def read_journal(path: Path) -> Iterator[Record]:
    """Yields the records. A half-written line is skipped at a sitting's end, as after a crash."""
    if not path.is_file():
        raise CuelineError(f"{path}: the journal is missing; restore it from a copy")
    torn_at = None
    with path.open("rb") as file:
        for number, line in enumerate(file, 1):
            if not line.strip():
                continue
            record = _parse(line)
            if record is None:
                torn_at = torn_at or number
                continue
            if fault := fault_in(record):
                raise CuelineError(
                    f"{path}:{number}: the journal is damaged ({fault}); restore a copy"
                )
            if torn_at and record["type"] not in ("sitting", "stop"):
                raise CuelineError(f"{path}:{torn_at}: the journal is damaged; restore a copy")
            torn_at = None
            yield record


def _parse(line: bytes) -> Record | None:
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) else None


def is_whole(record: Record) -> bool:
    return fault_in(record) is None
