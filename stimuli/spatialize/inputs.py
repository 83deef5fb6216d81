"""Finding the input files, and naming their outputs."""

import itertools
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from ...common.errors import CuelineError
from ...common.patterns import search
from ..audiofile import SOUND_SUFFIXES, VIDEO_SUFFIXES

MAX_FILES = 100_000
_MAX_NAME_BYTES = 180


@dataclass(frozen=True, slots=True)
class Input:
    """`stem` is where its outputs go, from the output folder, less direction and ending."""

    path: Path
    stem: str


def find_inputs(
    arguments: Sequence[str | Path], outputs: Collection[Path], stems: Mapping[str, str]
) -> tuple[list[Input], list[str]]:
    """The files, and a problem for each argument that gives none.

    A search passes over the `outputs` of earlier runs. A file keeps the name that `stems` gave it.
    """
    found: dict[Path, PurePosixPath] = {}
    problems = []
    for argument in arguments:
        is_search = not Path(argument).is_file()
        matches = ((path.resolve(), name) for path, name in _expand(str(argument)))
        matches = (match for match in matches if not (is_search and match[0] in outputs))
        new = list(itertools.islice(matches, MAX_FILES + 1))
        if not new:
            problems.append(f"{argument}: no sound or video file is there; check the name")
        for path, name in new:
            found.setdefault(path, name)
        if len(found) > MAX_FILES:
            raise CuelineError(f"there are more files than the limit of {MAX_FILES:,}")

    taken = {stem.casefold() for stem in stems.values()}
    inputs = []
    for path, name in found.items():
        stem = stems.get(str(path)) or next(s for s in _stems(name) if s.casefold() not in taken)
        taken.add(stem.casefold())
        inputs.append(Input(path, stem))
    return inputs, problems


def _expand(argument: str) -> Iterator[tuple[Path, PurePosixPath]]:
    """Each file, with its path below the folder that was named or where the pattern starts."""
    path = Path(argument)
    if path.is_file():
        yield path, PurePosixPath(path.name)
        return
    root, matches = search(argument)
    for match in matches:
        # Windows would sort paths without regard to letter case.
        for file in sorted(match.rglob("*"), key=lambda p: p.parts) if match.is_dir() else [match]:
            name = PurePosixPath(*(part for part in file.relative_to(root).parts if part != ".."))
            is_media = file.suffix.lower() in SOUND_SUFFIXES | VIDEO_SUFFIXES
            if is_media and not file.is_dir() and not any(p.startswith(".") for p in name.parts):
                yield file, name


def _stems(name: PurePosixPath) -> Iterator[str]:
    """Names to try in turn, as take.wav and take.flac must not share their outputs."""
    short = name.stem.encode(errors="replace")[:_MAX_NAME_BYTES].decode(errors="ignore")
    # In the manifest, a name that starts like a formula would get an apostrophe before it.
    stem = re.sub(r"^(?=[=+@-])", "_", (name.parent / short).as_posix())
    yield stem
    yield from (f"{stem}_{number}" for number in itertools.count(2))
