"""Writing files so that a crash leaves the old content or the new, and where they are kept."""

import hashlib
import json
import os
import shutil
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import platformdirs

from .errors import CuelineError, check_format
from .text import read_text

MAX_JSON_BYTES = 256 * 2**20
_RETRY_S = 0.05


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """A temporary path, with the same suffix, that becomes `path` if the body succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(_temporary_name() + path.suffix)
    try:
        yield temporary
        move(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """A folder in `parent` for results that will be moved out of it. What is left is removed.

    One from `tempfile` is private, and on Windows what is made there stays so wherever it goes.
    """
    folder = parent / _temporary_name()
    folder.mkdir(parents=True)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _temporary_name() -> str:
    return f".{uuid.uuid4().hex[:12]}.part"


def move(source: Path, target: Path, patience_s: float = 1.0) -> None:
    """Renames a file, over any other, or a folder.

    Windows refuses while either, or a file inside, is open, as it briefly is to a virus scanner.
    """
    for _ in range(round(patience_s / _RETRY_S) if sys.platform == "win32" else 0):
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(_RETRY_S)
    source.replace(target)


def remove_leftovers(folder: Path, suffix: str = ".*") -> None:
    """Of an `atomic_path` whose process was killed. The caller must be the folder's only writer."""
    for leftover in folder.glob(f".{'[0-9a-f]' * 12}.part{suffix}"):
        leftover.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    try:
        with atomic_path(path) as part, part.open("w", encoding="utf-8", newline="") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        # A full disk names no file, and other faults name the temporary one.
        raise OSError(error.errno, error.strerror, str(path)) from None


def write_json(path: Path, content: dict[str, Any]) -> None:
    write_text(path, json.dumps(content, indent=2, ensure_ascii=False) + "\n")


def read_json(path: Path, supported_format: int) -> dict[str, Any]:
    """One of Cueline's own versioned JSON files."""
    try:
        content = json.loads(read_text(path, MAX_JSON_BYTES))
    except (ValueError, RecursionError) as error:
        raise CuelineError(f"{path}: the file is damaged ({error}); restore a copy") from None
    found = content.get("format") if isinstance(content, dict) else None
    check_format(found, supported_format, str(path))
    return content


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def cache_folder() -> Path:
    """Where Cueline keeps what it can make again. `CUELINE_CACHE` moves it."""
    return Path(os.environ.get("CUELINE_CACHE") or platformdirs.user_cache_dir("cueline", False))
