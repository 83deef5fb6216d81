"""The sessions of a study, as a list to choose from."""

import itertools
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from ..common.errors import CuelineError
from .attachments import find_recordings
from .folder import JOURNAL
from .record import SessionRecord

_REPORT = "report.html"


@dataclass(frozen=True)
class Entry:
    """A session in the list. `fault` says why it cannot be read, and `record` may then be None."""

    folder: Path
    record: SessionRecord | None
    started: datetime
    n_trials: int = 0
    recordings: tuple[Path, ...] = ()
    report: Path | None = None
    fault: str = ""
    verdict: str = ""

    @property
    def is_unfinished(self) -> bool:
        return self.record is not None and self.record.status != "complete"


def list_sessions(out: Path, participant: str | None = None) -> list[Entry]:
    """The sessions under `out`, of one participant or of all, the latest first."""
    people = [out / f"sub-{participant}"] if participant else out.glob("sub-*")
    found = (path.parent for person in people for path in person.glob("ses-*/*/session.json"))
    return sorted(map(_entry, found), key=lambda entry: entry.started, reverse=True)


def sessions_in(path: Path) -> list[Path]:
    """The session that `path` is or is a file of, or else those of a visit, a participant or a data
    folder. One that has lost its session.json is among them."""
    folder = path.parent if path.is_file() else path
    if _is_session(folder):
        return [folder]
    inside = (found for depth in ("*/", "*/*/", "*/*/*/") for found in path.glob(depth))
    return sorted(
        found
        for found in inside
        if _is_session(found) and not any(p.startswith(".") for p in found.relative_to(path).parts)
    )


def is_study(paths: Sequence[Path]) -> bool:
    """Whether the paths hold several participants' sessions, or a folder above sessions."""
    participants = set()
    for path in paths:
        for folder in sessions_in(path):
            if folder not in (path, path.parent):
                return True
            with suppress(CuelineError, OSError):
                participants.add(SessionRecord.load(folder).participant)
    return len(participants) > 1


def _is_session(folder: Path) -> bool:
    try:
        return (folder / "session.json").is_file() or (folder / JOURNAL).is_file()
    except PermissionError:
        # Skip the likes of lost+found, but keep an unreadable run so that it is reported.
        return "_run-" in folder.name


def free_report_folder(folder: Path) -> Path:
    """The first of report, report-2, ... that does not exist, so that no report is replaced."""
    names = (f"report-{number}" for number in itertools.count(2))
    return next(folder / n for n in itertools.chain(["report"], names) if not (folder / n).exists())


def _entry(folder: Path) -> Entry:
    started = datetime.fromtimestamp(folder.stat().st_mtime).astimezone()
    reports = sorted(folder.glob(f"report*/{_REPORT}"), key=lambda path: path.stat().st_mtime)
    record, n_trials = None, 0
    try:
        record = SessionRecord.load(folder)
        if record.sittings:
            started = datetime.fromisoformat(record.sittings[0].started).astimezone()
        if (table := folder / "trials.tsv").is_file():
            n_trials = max(table.read_bytes().count(b"\n") - 1, 0)
        recordings, fault = find_recordings(folder), ""
    except (CuelineError, OSError, ValueError) as error:
        recordings, fault = (), str(error)
    report = reports[-1] if reports else None
    return Entry(folder, record, started, n_trials, recordings, report, fault, _verdict(report))


def _verdict(report: Path | None) -> str:
    with suppress(OSError, ValueError, LookupError, TypeError):
        if report:
            return str(json.loads(report.with_name("results.json").read_bytes())["verdict"])
    return ""
