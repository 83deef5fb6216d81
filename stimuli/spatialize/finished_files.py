"""What an output folder holds, noted as each file is finished so that a rerun can skip it."""

import itertools
import json
import threading
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ...common.errors import check_format
from ...common.files import atomic_path
from ...common.tables import format_tsv

FORMAT = 1
JOURNAL, MANIFEST = ".spatialize.jsonl", "manifest.tsv"
_LAST = ("offset", "notes")


@dataclass(frozen=True, slots=True)
class Entry:
    """`peak` is the output's before the set's gain. The last three are None until it is written."""

    file: str
    stem: str
    source: str
    source_sha256: str
    settings: dict[str, Any]
    match_db: float
    peak: float
    gain_db: float | None = None
    sha256: str | None = None
    facts: dict[str, Any] | None = None


def is_unfinished(folder: Path) -> bool:
    return (folder / JOURNAL).exists() and not (folder / MANIFEST).exists()


class FinishedFiles:
    def __init__(self, folder: Path) -> None:
        self._path, self._lock = folder / JOURNAL, threading.Lock()
        self.is_new = not self._path.exists()
        self.entries: dict[str, Entry] = {}
        lines = [] if self.is_new else self._path.read_bytes().splitlines()
        for line in lines:
            # What a kill tore off is only made again.
            with suppress(ValueError, TypeError, AttributeError):
                record = json.loads(line)
                check_format(record.pop("format", None), FORMAT, str(self._path))
                entry = Entry(**record)
                self.entries[entry.file] = entry

    def note(self, entry: Entry) -> None:
        """Call it before the file is renamed. The manifest is removed until `conclude`."""
        with self._lock, self._path.open("a", encoding="utf-8") as file:
            self._path.with_name(MANIFEST).unlink(missing_ok=True)
            file.write("\n" + _line(entry))
            self.entries[entry.file] = entry

    def conclude(self, entries: list[Entry]) -> None:
        """Writes the manifest of these, and tidies the journal."""
        entries.sort(key=lambda e: (e.stem, e.settings["elevation"], e.settings["azimuth"]))
        columns = list(_row(entries[0])) if entries else ["file", "source", "azimuth"]
        rows = (format_tsv(columns, [_row(entry)], header=False) for entry in entries)
        _write_lines(
            self._path.with_name(MANIFEST), itertools.chain([format_tsv(columns, [])], rows)
        )
        _write_lines(self._path, (_line(entry) + "\n" for entry in self.entries.values()))


def _write_lines(path: Path, lines: Iterable[str]) -> None:
    with atomic_path(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        file.writelines(lines)


def _row(entry: Entry) -> dict[str, Any]:
    facts = entry.facts or {}
    return {
        "file": entry.file,
        "source": entry.source.encode(errors="replace").decode(),
        **entry.settings,
        **{key: value for key, value in facts.items() if key not in _LAST},
        "match_db": entry.match_db,
        "gain_db": entry.gain_db,
        "sha256": entry.sha256,
        "source_sha256": entry.source_sha256,
        **{key: facts.get(key) for key in _LAST},
    }


def _line(entry: Entry) -> str:
    return json.dumps({"format": FORMAT, **asdict(entry)})
