"""The files that a plan needs, and whether they are still the ones that it was checked with."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from ...common.errors import Problems
from ...common.files import sha256
from ...stimuli.clip import Clip
from ...stimuli.corpus import ensure_media
from ..steps.beats import Beat
from .plan import Plan

_Stamp = tuple[int, ...] | None


def gather_media(plan: Plan) -> list[Path]:
    """Every sound, picture and video file. Those of a built-in corpus are made if need be."""
    used = _used([plan.settings.font], plan.all_beats())
    ensure_media(item for item in used if isinstance(item, Clip))
    return _files(used)


def changed_file(path: Path) -> str:
    return f"{path}: the file has changed or moved since the run started; restore it"


class FileHashes:
    """Tells whether files have changed since they were added, at the cost of one `stat` each."""

    def __init__(self) -> None:
        self._stamps: dict[Path, _Stamp] = {}
        self._hashes: Mapping[str, str] = {}

    def add(self, paths: Iterable[Path]) -> None:
        self._stamps |= {path: _stamp(path) for path in paths}

    def set_hashes(self, hashes: Mapping[str, str]) -> None:
        """Stores hashes made since `add`, so that a file that was only touched still passes."""
        self._check(list(self._stamps))
        self._hashes = hashes

    def check(self, media: Clip | Path | None) -> None:
        self._check(_files([media]))

    def check_beats(self, beats: Iterable[Beat]) -> None:
        if self._stamps:
            self._check(_files(_used([], beats)))

    def changes_behind(self, error: Exception) -> list[str]:
        """A message for each changed file that `error` names: such a file can fail in any way."""
        named = (path for path in self._stamps if str(path) in str(error))
        return [changed_file(path) for path in named if not self._is_intact(path)]

    def _check(self, paths: Iterable[Path]) -> None:
        problems = Problems()
        for path in paths:
            if path in self._stamps and not self._is_intact(path):
                problems.add(changed_file(path))
        problems.raise_any()

    def _is_intact(self, path: Path) -> bool:
        if (stamp := _stamp(path)) == self._stamps[path]:
            return True
        with suppress(OSError):
            if path.is_file() and sha256(path) == self._hashes.get(str(path)):
                self._stamps[path] = stamp
                return True
        return False


def _stamp(path: Path) -> _Stamp:
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_size, found.st_mtime_ns, found.st_ctime_ns, found.st_ino


def _used(first: list[Path | None], beats: Iterable[Beat]) -> list[Clip | Path | None]:
    used: dict[Clip | Path | None, None] = dict.fromkeys(first)
    for beat in beats:
        used |= dict.fromkeys(timed.source.sound.media for timed in beat.sounds)
        used |= dict.fromkeys(timed.visual.media for timed in beat.visuals)
        used |= dict.fromkeys(beat.prompt.clips if beat.prompt else ())
    return list(used)


def _files(used: list[Clip | Path | None]) -> list[Path]:
    paths = [item for item in used if isinstance(item, Path)]
    paths += [path for item in used if isinstance(item, Clip) for path in item.files]
    return list(dict.fromkeys(paths))
