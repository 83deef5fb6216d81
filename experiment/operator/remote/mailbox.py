"""The folder through which a run and its watcher talk: files of JSON lines that only grow.

Unlike a pipe or a socket, a file never makes its writer wait for a reader, and is still there for
a watcher that starts later. Nothing is renamed, which Windows refuses while a file is being read.
"""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

Message = dict[str, Any]

COMMANDS, REPORTS, OUTPUT, PROCESS = "commands.jsonl", "reports.jsonl", "output.txt", "process.json"


def post(path: Path, kind: str, **fields: object) -> None:
    with path.open("ab", buffering=0) as file:
        file.write(json.dumps({"type": kind, **fields}).encode() + b"\n")


class Tail:
    """Reads each whole line of a growing file once."""

    def __init__(self, path: Path) -> None:
        self._path, self._n_read = path, 0

    def read(self) -> list[Message]:
        try:
            with self._path.open("rb") as file:
                file.seek(self._n_read)
                whole, newline, _ = file.read().rpartition(b"\n")
        except OSError:
            return []
        self._n_read += len(whole + newline)
        messages = []
        for line in whole.split(b"\n"):
            with suppress(ValueError):
                messages.append(json.loads(line))
        return [m for m in messages if isinstance(m, dict) and isinstance(m.get("type"), str)]
