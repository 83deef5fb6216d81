"""Bringing a study's reports up to date, without ever replacing what is somebody's own.

Each folder has a note of what was asked, and of the files that were written for it. The same
request may replace those of them that nobody has changed since.
"""

import hashlib
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from ...common.errors import CuelineError
from ...common.files import atomic_path, read_json, sha256, write_json
from ..report.saving import REPORT, RESULTS, require_room

_NOTE = ".written.json"
_FORMAT = 1
_OF_A_REPORT = re.compile(r"[^/\\:]+\.(html|json)|figures/[^/\\:]+\.svg|tables/[^/\\:]+\.tsv")
_CURE = "choose another --out, or add --overwrite"


class _Note(BaseModel):
    format: int = _FORMAT
    asked: dict[str, Any] | None = None
    participants: list[str] = []
    files: dict[str, list[str]] = {}
    """The SHA-256 of each, and while it is being replaced also that of its successor."""


@dataclass(frozen=True)
class ReportFolders:
    """`asked` is what makes two analyses the same one, whoever has taken part."""

    asked: dict[str, Any]
    overwrite: bool

    def require_room(
        self, folder: Path, participants: Sequence[str] = (), names: Iterable[str] = ()
    ) -> None:
        """To be called before the long work too."""
        require_room(folder, True)
        if self.overwrite:
            return
        note = _read_note(folder)
        there = [n for n in (RESULTS, REPORT, *note.files, *names) if (folder / n).exists()]
        for name in there:
            if name not in note.files:
                raise CuelineError(f"{folder / name} exists already; {_CURE}")
            if not _is_as_written(folder, name, note):
                raise CuelineError(f"{folder / name} was changed since it was written; {_CURE}")
        if there and note.asked != self.asked:
            other = [key for key in self.asked if (note.asked or {}).get(key) != self.asked[key]]
            raise CuelineError(
                f"{folder} holds an analysis that differs in its {' and '.join(other)}; {_CURE}"
            )
        if there and (gone := [name for name in note.participants if name not in participants]):
            raise CuelineError(
                f"{folder} holds a study with {', '.join(gone)}, whom this one lacks; {_CURE}"
            )

    def write(
        self, folder: Path, files: Mapping[str, bytes], participants: Sequence[str] = ()
    ) -> None:
        for name in (name for name in files if not _OF_A_REPORT.fullmatch(name)):
            raise CuelineError(f'"{name}" is no file of a report; delete the cache')
        self.require_room(folder, participants, files)
        old = _read_note(folder)
        digests = {name: [hashlib.sha256(data).hexdigest()] for name, data in files.items()}
        new = _Note(asked=self.asked, participants=[*participants], files=digests)
        if new == old and all(_is_as_written(folder, name, new) for name in files):
            return
        either = {n: old.files.get(n, []) + digests.get(n, []) for n in old.files | digests}
        between = _Note(asked=old.asked or self.asked, participants=old.participants, files=either)
        write_json(folder / _NOTE, between.model_dump())
        # Written last, so that it never stands beside the files of another analysis.
        (folder / RESULTS).unlink(missing_ok=True)
        for name in old.files.keys() - files.keys():
            if _is_as_written(folder, name, old):
                (folder / name).unlink()
        for name in sorted(files, key=RESULTS.__eq__):
            with atomic_path(folder / name) as part:
                part.write_bytes(files[name])
        write_json(folder / _NOTE, new.model_dump())


def _read_note(folder: Path) -> _Note:
    with suppress(CuelineError, ValidationError, OSError):
        note = _Note.model_validate(read_json(folder / _NOTE, _FORMAT))
        if all(map(_OF_A_REPORT.fullmatch, note.files)):
            return note
    return _Note()


def _is_as_written(folder: Path, name: str, note: _Note) -> bool:
    return (folder / name).is_file() and sha256(folder / name) in note.files[name]
