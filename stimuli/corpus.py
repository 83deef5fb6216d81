"""The corpus format: a folder of clips, each with its talker and transcript."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path, PureWindowsPath
from typing import Any

from ..common.errors import CuelineError, Problems, nearest, suggest
from ..common.files import cache_folder, read_json, write_json
from .clip import Clip
from .demo import script

FORMAT = 1
INDEX_FILE = "corpus.json"
BUILT_IN = ("demo", "demo-short")
SEXES = ("female", "male")

_REQUIRED = ("name", "talker", "transcript", "duration_s", "audio")
_OPTIONAL = ("video", "face", "sex")
_MAX_DURATION_S = 3600
_MAX_LISTED = 20


@dataclass(frozen=True)
class Corpus:
    name: str
    clips: tuple[Clip, ...]
    synthetic: bool = False


def open_corpus(name_or_folder: str | Path) -> Corpus:
    """The index of a corpus. No media are read or made: that is for `ensure_media`."""
    if isinstance(name_or_folder, str) and name_or_folder in BUILT_IN:
        return Corpus(name_or_folder, tuple(_built_in(name_or_folder)), synthetic=True)
    index = _find_index(Path(name_or_folder))
    content = read_json(index, FORMAT)
    name, synthetic = content.get("name"), content.get("synthetic", False)
    entries = content.get("clips")
    problems = Problems()
    if not isinstance(name, str) or not name.strip():
        problems.add(f'{index}: "name" is missing or not text; give the corpus a name')
    if not isinstance(synthetic, bool):
        problems.add(f'{index}: "synthetic" is {synthetic!r}; write true or false')
    if not isinstance(entries, list) or not entries:
        problems.add(f'{index}: "clips" is missing or empty; list at least one clip')
        entries = []
    clips: dict[str, Clip] = {}
    for number, entry in enumerate(entries, 1):
        with problems.gather():
            clip = _read_clip(entry, index.parent, f"{index}: clip {number}")
            if clips.setdefault(clip.name, clip) is not clip:
                problems.add(
                    f'{index}: clip {number}: the name "{clip.name}" is used twice; rename one'
                )
    problems.raise_any()
    return Corpus(str(name), tuple(clips.values()), synthetic)


def write_index(corpus: Corpus, folder: Path) -> None:
    """Write `corpus.json` for clips whose files lie in `folder`."""

    def stored(value: object) -> object:
        return value.relative_to(folder).as_posix() if isinstance(value, Path) else value

    clips = [
        {key: stored(value) for key, value in vars(clip).items() if value is not None}
        for clip in corpus.clips
    ]
    head = {"format": FORMAT, "name": corpus.name, "synthetic": corpus.synthetic}
    write_json(folder / INDEX_FILE, {**head, "clips": clips})


def ensure_media(clips: Iterable[Clip]) -> None:
    """Make the files that these clips of built-in corpora lack; refuse if others lack any."""
    lacking = [clip for clip in dict.fromkeys(clips) if not all(map(Path.is_file, clip.files))]
    if not lacking:
        return
    lines = {clip: line for name in BUILT_IN for clip, line in _built_in(name).items()}
    missing = [
        f'{path}: this file of clip "{clip.name}" is missing; restore it or import the corpus again'
        for clip in lacking
        if clip not in lines
        for path in clip.files
        if not path.is_file()
    ]
    if len(missing) > _MAX_LISTED:
        missing[_MAX_LISTED:] = [f"... and {len(missing) - _MAX_LISTED} more missing files"]
    if missing:
        raise CuelineError(*missing)
    from .demo.generate import generate

    generate({clip: lines[clip] for clip in lacking})


def _built_in(name: str) -> dict[Clip, script.Line]:
    return _clips_in(cache_folder().absolute() / "corpora" / f"{name}-v{script.VERSION}", name)


@lru_cache(maxsize=4)
def _clips_in(folder: Path, name: str) -> dict[Clip, script.Line]:
    filmed = name == "demo"
    return {
        Clip(
            name=line.name,
            talker=line.talker.name,
            transcript=line.text,
            duration_s=line.duration_s,
            audio=folder / "audio" / f"{line.name}.wav",
            video=folder / "video" / f"{line.name}.mp4" if filmed else None,
            face=folder / "faces" / f"{line.talker.name}.png" if filmed else None,
            sex=line.talker.sex,
        ): line
        for line in (script.long_lines() if filmed else script.short_lines())
    }


def _find_index(given: Path) -> Path:
    folder = given.parent if given.name == INDEX_FILE else given
    # Unlike pathlib's, these tests answer no for a name that the system cannot hold.
    if os.path.isfile(folder / INDEX_FILE):  # noqa: PTH113
        return folder.resolve() / INDEX_FILE
    if os.path.isdir(folder):  # noqa: PTH112
        raise CuelineError(
            f"{folder}: this folder has no {INDEX_FILE}; make a corpus of it with "
            "`cueline corpus import FOLDER --out DIR`"
        )
    match = nearest(given.name, BUILT_IN)
    cure = f'did you mean "{match}"?' if match else f"name one, or {' or '.join(BUILT_IN)}"
    raise CuelineError(f"{given}: there is no such corpus folder; {cure}")


def _read_clip(entry: Any, folder: Path, where: str) -> Clip:
    if not isinstance(entry, dict):
        raise CuelineError(f"{where}: this is not an object; give it {', '.join(_REQUIRED)}")
    fields = {key: value for key, value in entry.items() if value is not None}
    for key, value in fields.items():
        if key not in _REQUIRED + _OPTIONAL:
            raise CuelineError(
                f'{where}: "{key}" is unknown; {suggest(key, _REQUIRED + _OPTIONAL)}'
            )
        if key != "duration_s" and not (isinstance(value, str) and value.strip()):
            raise CuelineError(f'{where}: "{key}" is empty or not text; write text in quotes')
    if absent := [key for key in _REQUIRED if key not in fields]:
        raise CuelineError(f'{where}: "{absent[0]}" is missing; add it')
    duration_s = fields["duration_s"]
    if type(duration_s) not in (int, float) or not 0 < duration_s <= _MAX_DURATION_S:
        raise CuelineError(
            f'{where}: "duration_s" is {duration_s!r}; write a number of seconds above 0, '
            f"up to {_MAX_DURATION_S}"
        )
    if "sex" in fields and fields["sex"] not in SEXES:
        raise CuelineError(f'{where}: "sex" is "{fields["sex"]}"; write female or male, or omit it')
    for key in fields.keys() & {"audio", "video", "face"}:
        fields[key] = _inside(folder, fields[key], where)
    fields["duration_s"] = float(duration_s)
    return Clip(**fields)


def _inside(folder: Path, relative: str, where: str) -> Path:
    # Windows' rules know both slashes and drive letters, so a corpus means the same everywhere.
    written = PureWindowsPath(relative)
    path = folder.joinpath(*written.parts)
    try:
        inside = not written.anchor and path.resolve().is_relative_to(folder)
    except (OSError, ValueError, RuntimeError):
        inside = False
    if not inside or ".." in written.parts:
        raise CuelineError(
            f'{where}: "{relative}" is not inside the corpus folder; copy the file there and '
            'write a path such as "audio/clip.wav"'
        )
    return path
