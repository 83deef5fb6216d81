"""Finding and reading the table that says who speaks which words in each file."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from ...common.errors import CuelineError, Problems
from ...common.names import composed
from ...common.tables import RawRow, column_name, read_rows, read_table
from .table_times import find_time_columns, read_span

_SYNONYMS = {
    "file": ("file", "filename", "file_name", "path", "video", "video_file", "audio", "audio_file",
             "sound", "wav", "clip", "stimulus"),
    "transcript": ("transcript", "transcripts", "transcription", "sentence", "text", "words",
                   "utterance", "prompt"),
    "talker": ("talker", "speaker", "talker_id", "speaker_id", "actor", "voice"),
    "sex": ("sex", "gender"),
}  # fmt: skip
_KNOWN = frozenset(name for names in _SYNONYMS.values() for name in names)
_SEXES = {
    **dict.fromkeys(("female", "f", "w", "woman"), "female"),
    **dict.fromkeys(("male", "m", "man"), "male"),
    **dict.fromkeys(("", "n/a", "na", "-", "unknown", "other", "diverse", "non-binary"), None),
}
_TABLE_SUFFIXES = (".tsv", ".csv", ".xlsx", ".txt")
_HEADER_CURE = 'begin the table with a line that names the columns "file" and "transcript"'


@dataclass(frozen=True)
class Entry:
    """`where` is the row's `file:line`. `transcript` is empty if the row gives none.

    `start_s` and `end_s` count from the start of the file.
    """

    where: str = field(compare=False)
    file: str = field(compare=False)
    transcript: str
    talker: str | None = None
    sex: str | None = None
    start_s: float | None = None
    end_s: float | None = None


def find_table(folder: Path, has_side_files: bool) -> Path | None:
    """The table called "transcripts", or else the folder's only table, if one is needed."""
    tables = sorted(
        path
        for path in folder.iterdir()
        if path.suffix.lower() in _TABLE_SUFFIXES
        and path.is_file()
        and not path.name.startswith((".", "~$"))
    )
    found = [path for path in tables if path.stem.lower() in ("transcripts", "transcript")]
    if not found and not has_side_files:
        notes = ("readme", "license", "licence", "copying")
        found = [path for path in tables if path.stem.lower() not in notes]
    if len(found) > 1:
        raise CuelineError(
            f"{folder}: {', '.join(path.name for path in found[:5])} could each hold the "
            "transcripts; choose one with --transcripts"
        )
    return found[0] if found else None


def read_entries(path: Path) -> list[Entry]:
    """From a table with a header, or from two columns without one: file, then transcript."""
    try:
        rows = read_rows(path, _KNOWN)
    except CuelineError:
        # A fault in a title does not matter to a table with a header.
        rows = []
    if rows and not any(map(_is_header, rows[:20])):
        return _read_headerless(path, rows)
    table = read_table(path, _KNOWN)
    columns = {
        role: next((name for name in names if name in table.columns), "")
        for role, names in _SYNONYMS.items()
    }
    if absent := [role for role in ("file", "transcript") if not columns[role]]:
        raise CuelineError(
            f'{path}: there is no "{absent[0]}" column among {", ".join(table.columns)}; '
            "rename the one that is meant"
        )
    times = find_time_columns(path, table.columns)
    problems, entries = Problems(), []
    for row in table.rows:
        where = f"{path}:{row.line}"
        file, transcript, talker, sex = (tidy(row.cells.get(name, "")) for name in columns.values())
        if sex.lower() not in _SEXES:
            problems.add(f'{where}: the sex "{sex}" is unknown; write female, male or nothing', sex)
        with problems.gather():
            span = read_span(row.cells, times, where)
            entries.append(
                Entry(where, file, transcript, talker or None, _SEXES.get(sex.lower()), *span)
            )
    problems.raise_any()
    return entries


def match_files(
    entries: list[Entry], files: list[PurePosixPath]
) -> tuple[dict[PurePosixPath, list[Entry]], list[Entry]]:
    """Each file's rows, one for each part of it, and the rows that name none of `files`."""
    whole: defaultdict[tuple[str, ...], list[PurePosixPath]] = defaultdict(list)
    endings: defaultdict[tuple[str, ...], list[PurePosixPath]] = defaultdict(list)
    for file in files:
        for parts in (_key(str(file)), _key(str(file.with_suffix("")))):
            whole[parts].append(file)
            for n in range(1, len(parts)):
                endings[parts[n:]].append(file)
    matched: defaultdict[PurePosixPath, dict[object, Entry]] = defaultdict(dict)
    problems, unused = Problems(), []
    for entry in entries:
        parts = _key(entry.file)
        found = whole.get(parts) or endings.get(parts) or []
        if not found and re.match(r"[/\\]|\w:|\.\.", entry.file):
            found = next((whole[parts[n:]] for n in range(len(parts)) if parts[n:] in whole), [])
        if len(found) > 1 and entry.talker:
            found = [f for f in found if _key(entry.talker) == _key(f.parts[0])] or found
        if not found:
            unused.append(entry)
        elif len(found) > 1:
            problems.add(
                f'{entry.where}: "{entry.file}" could be {found[0]} or {found[1]}; write its '
                "subfolder and its extension"
            )
        elif (first := matched[found[0]].setdefault((entry.start_s, entry.end_s), entry)) != entry:
            problems.add(
                f"{entry.where}: {found[0]} is described differently at {first.where}; "
                'remove one of the rows, or give each its own "start" and "end"'
            )
    problems.raise_any()
    return {file: list(rows.values()) for file, rows in matched.items()}, unused


def tidy(text: str) -> str:
    """On one line with single spaces; empty for BIDS's "n/a"."""
    return "" if text.lower() == "n/a" else " ".join(text.split())


def _key(name: str) -> tuple[str, ...]:
    """The parts of a path, however Windows, macOS or a typist would spell them."""
    plain = tidy(composed(name)).casefold()
    return PurePosixPath(plain.replace("\\", "/")).parts


def _is_header(row: RawRow) -> bool:
    names = set(map(column_name, row.cells))
    return len(names & _KNOWN) > 1 or not names.isdisjoint(("file", "filename", "transcript"))


def _read_headerless(path: Path, rows: list[RawRow]) -> list[Entry]:
    if all(row.n_filled < 2 for row in rows):
        raise CuelineError(
            f"{path}:{rows[0].line}: the table has only one column; put a tab or a comma "
            "between each file's name and its transcript"
        )
    for row in rows:
        if any(row.cells[2:]):
            raise CuelineError(
                f"{path}:{row.line}: the row has more than two cells and the table has no header; "
                f"{_HEADER_CURE}, and put quotes around text that holds the separator"
            )
    return [
        Entry(f"{path}:{row.line}", tidy(row.cells[0]), tidy("".join(row.cells[1:2])))
        for row in rows
    ]
