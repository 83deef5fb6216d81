"""The whole set, over all cores and with one gain.

That gain is known only once every file has been measured. In a new set a short WAV file is written
as soon as it is measured, at the gain that holds so far, and again only if a louder one lowers it.
"""

import gc
import math
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import TypeVar

from ...common.cores import n_cores
from ...common.errors import CuelineError
from ...common.files import atomic_path, remove_leftovers, sha256
from ...common.interrupts import result_of
from ...common.locks import WriterLock
from ...common.progress import track
from ..audiofile import VIDEO_SUFFIXES
from ..levels import gain
from .filtering import Measure, Output, Source, measure
from .finished_files import MANIFEST, Entry, FinishedFiles
from .inputs import Input, find_inputs
from .recipe import Direction, Recipe
from .set_gain import notes_on_gain, set_gain_db
from .writers import open_writer, output_form

T = TypeVar("T")
Work = list[tuple[Direction, Entry]]

# Threads beyond the cores, as some are always waiting until a file is safely on the disk.
_WAITING_FOR_THE_DISK = 2
_DIRECTIONS_AT_ONCE = 12


@dataclass(frozen=True)
class SpatializeReport:
    """`gain_db` is the one gain of the whole set. `failures` name each file that is missing."""

    manifest: Path
    n_written: int
    n_kept: int
    gain_db: float
    notes: tuple[str, ...]
    failures: tuple[str, ...]


def spatialize(
    inputs: Sequence[str | Path],
    recipe: Recipe,
    out: Path,
    *,
    jobs: int | None = None,
    overwrite: bool = False,
) -> SpatializeReport:
    """Places files, folders or patterns at each direction. A bad file does not stop the rest.

    `overwrite` allows replacing files in `out` that Cueline did not make, but never an input.
    """
    with WriterLock(out / ".spatialize.lock", "another spatialize is writing here; wait for it"):
        finished_files = FinishedFiles(out)
        if finished_files.is_new and (out / MANIFEST).exists() and not overwrite:
            raise CuelineError(
                f"{out / MANIFEST} was not made by spatialize; choose another --out, or add "
                "--overwrite"
            )
        n_threads = jobs or n_cores() + _WAITING_FOR_THE_DISK
        return _Batch(recipe, out.resolve(), finished_files, n_threads, overwrite).run(inputs)


class _Batch:
    def __init__(
        self, recipe: Recipe, out: Path, finished_files: FinishedFiles, jobs: int, overwrite: bool
    ) -> None:
        self._recipe, self._out, self._finished_files = recipe, out, finished_files
        self._jobs, self._overwrite = jobs, overwrite
        self._failures: list[str] = []
        self._sources: set[Path] = set()
        self._stop = threading.Event()
        self._settings = cache(
            lambda direction, coding: recipe.settings(direction) | {"coding": coding}
        )
        self._directions = recipe.directions
        self._written: set[str] = set()
        # A finished set is left as it is for as long as the new gain is unknown.
        self._was_finished = (out / MANIFEST).exists()
        self._peak, self._peak_lock = 0.0, threading.Lock()

    def run(self, arguments: Sequence[str | Path]) -> SpatializeReport:
        recipe, earlier = self._recipe, dict(self._finished_files.entries)
        made = {self._out / entry.file for entry in earlier.values() if entry.sha256}
        stems = {entry.source: entry.stem for entry in earlier.values()}
        inputs, self._failures = find_inputs(arguments, made, stems)
        if not inputs:
            raise CuelineError(*self._failures)
        self._sources = {item.path for item in inputs}
        for folder in {(self._out / item.stem).parent for item in inputs}:
            remove_leftovers(folder)

        work = dict(self._each(self._measure, inputs, "Placing"))
        planned = {entry.file: entry for entries in work.values() for _, entry in entries}
        failed = {str(item.path) for item in inputs if item not in work}
        others = [
            entry
            for entry in earlier.values()
            if entry.sha256 and entry.file not in planned and entry.source not in failed
            if (self._out / entry.file).is_file()
        ]
        peak = max((entry.peak for entry in (*planned.values(), *others)), default=0.0)
        gain_db = set_gain_db(recipe, peak)
        notes = list(notes_on_gain(recipe, gain_db, others))
        whole = dict(self._each(lambda i: self._finish(i, work[i], gain_db), [*work], "Finishing"))

        done = [self._finished_files.entries[e.file] for item in whole for _, e in work[item]]
        self._finished_files.conclude([*done, *others])
        n_changed = sum(
            e.file in earlier and earlier[e.file].sha256 not in (None, e.sha256) for e in done
        )
        if n_changed and self._was_finished:
            notes.append(f"another source, setting or gain changed {n_changed} of the files")
        far = (recipe.hrtf.far_warning(d.azimuth_deg, d.elevation_deg) for d in recipe.directions)
        n_written = sum(entry.file in self._written for entry in done)
        return SpatializeReport(
            self._out / MANIFEST,
            n_written,
            len(done) - n_written,
            gain_db,
            (*recipe.hrtf.notes, *filter(None, far), *_notes_on_sources(done), *notes),
            tuple(self._failures),
        )

    def _measure(self, item: Input) -> Work:
        recipe, known = self._recipe, self._finished_files.entries
        suffix, coding = output_form(item.path, recipe)
        digest, work, wanted = sha256(item.path), [], []
        for direction in self._directions:
            file = f"{item.stem}_{direction.tag}{suffix}"
            self._check_target(item, file)
            settings = self._settings(direction, coding)
            entry = known.get(file)
            if not entry or (entry.source_sha256, entry.settings) != (digest, settings):
                entry = Entry(file, item.stem, str(item.path), digest, settings, 0, 0)
            # An entry with no offset may be of a release that read the file wrongly.
            (work if "offset" in (entry.facts or {}) else wanted).append((direction, entry))
        for group in _groups(wanted):
            directions = [direction for direction, _ in group]
            found, output = measure(item.path, recipe, directions, self._stop)
            group = [(d, _measured(e, result)) for (d, e), result in zip(group, found, strict=True)]
            work += group
            gain_db = self._gain_so_far(work)
            # FLAC and video cost more to write twice than to filter twice.
            is_new = not any(entry.sha256 for _, entry in group)
            if output and suffix == ".wav" and is_new and not self._was_finished:
                self._write(item, group, gain_db, output)
        self._gain_so_far(work)
        return work

    def _gain_so_far(self, work: Work) -> float:
        """The set's gain if these and the files before them were all."""
        with self._peak_lock:
            peak = self._peak = max(self._peak, *(entry.peak for _, entry in work))
        return set_gain_db(self._recipe, peak)

    def _check_target(self, item: Input, file: str) -> None:
        target = self._out / file
        if target.resolve() in self._sources:
            raise CuelineError(f"{item.path}: its output {file} is an input; choose another --out")
        if target.exists() and file not in self._finished_files.entries and not self._overwrite:
            raise CuelineError(
                f"{item.path}: its output {file} exists, and was not made by spatialize; choose "
                "another --out, or add --overwrite"
            )

    def _finish(self, item: Input, work: Work, gain_db: float) -> None:
        """Writes the files that are missing, damaged or of another gain."""
        known, wanted = self._finished_files.entries, []
        for direction, entry in work:
            path, is_new = self._out / entry.file, entry.file in self._written
            entry = known[entry.file] if is_new else entry
            if (
                entry.gain_db == gain_db
                and path.is_file()
                and (is_new or sha256(path) == entry.sha256)
            ):
                known[entry.file] = entry
            else:
                wanted.append((direction, entry))
        for group in _groups(wanted):
            source = Source(
                item.path, self._recipe, self._stop, (group[0][1].facts or {})["offset"]
            )
            output = Output(source, source.filtered([direction for direction, _ in group]))
            self._write(item, group, gain_db, output)

    def _write(self, item: Input, group: Work, gain_db: float, output: Output) -> None:
        entries, source = [entry for _, entry in group], output.source
        with ExitStack() as renames:
            paths = [renames.enter_context(atomic_path(self._out / e.file)) for e in entries]
            with ExitStack() as files:
                writers = [
                    files.enter_context(
                        open_writer(item.path, path, e.settings["coding"], source.rate)
                    )
                    for path, e in zip(paths, entries, strict=True)
                ]
                for placed in output.blocks:
                    for write, ears, entry in zip(writers, placed, entries, strict=True):
                        scaled = ears * gain(entry.match_db + gain_db)
                        if max(scaled.max(), -scaled.min()) > 1:
                            raise CuelineError(f"{item.path}: it changed while being read; rerun")
                        write(scaled)
            if paths[0].suffix in VIDEO_SUFFIXES:
                # PyAV's containers are in reference cycles, with buffers that Python cannot see.
                gc.collect()
            # Noted before the rename, or a kill between the two would leave a stranger's file.
            for path, entry in zip(paths, entries, strict=True):
                peak_db_fs = 20 * math.log10(entry.peak) + gain_db if entry.peak else None
                facts = {
                    "rate": source.rate,
                    "duration": source.n_samples / source.rate,
                    "peak_db_fs": peak_db_fs,
                } | {key: (entry.facts or {})[key] for key in ("offset", "notes")}
                self._finished_files.note(
                    replace(entry, gain_db=gain_db, sha256=sha256(path), facts=facts)
                )
                self._written.add(entry.file)

    def _each(
        self, job: Callable[[Input], T], inputs: Sequence[Input], doing: str
    ) -> Iterator[tuple[Input, T]]:
        """Threads do, as decoding, transforms and writing all run outside the interpreter."""
        waiting, running = deque(inputs), deque[tuple[Input, Future[T]]]()
        with ThreadPoolExecutor(self._jobs) as pool:
            try:
                for _ in track(range(len(inputs)), f"{doing} files", len(inputs)):
                    while waiting and len(running) < 64 * self._jobs:
                        item = waiting.popleft()
                        running.append((item, pool.submit(job, item)))
                    item, future = running.popleft()
                    try:
                        yield item, result_of(future)
                    except CuelineError as error:
                        self._failures += error.problems
                    except OSError as error:
                        self._failures.append(f"{item.path}: {error.strerror} ({error.filename})")
            except BaseException:
                self._stop.set()
                pool.shutdown(cancel_futures=True)
                raise


def _measured(entry: Entry, found: Measure) -> Entry:
    """The entry with its measures. It counts as written only if they are what they were."""
    facts = entry.facts or {}
    is_same = not found.offset and facts.get("duration") == found.duration_s
    return replace(
        entry,
        match_db=found.match_db,
        peak=found.peak,
        sha256=entry.sha256 if is_same else None,
        facts=facts | {"offset": found.offset, "notes": ". ".join(found.notes) or None},
    )


def _notes_on_sources(entries: list[Entry]) -> Iterator[str]:
    sources: dict[str, dict[str, None]] = {}
    for entry in entries:
        for note in filter(None, ((entry.facts or {}).get("notes") or "").split(". ")):
            sources.setdefault(note, {})[entry.source] = None
    for note, paths in sources.items():
        others = f" (like {len(paths) - 1} more; see {MANIFEST})" * (len(paths) > 1)
        yield f"{next(iter(paths))}{others} {note}"


def _groups(work: Work) -> Iterator[Work]:
    """So many directions share a reading of the file, and no more files are open at once."""
    return (work[n : n + _DIRECTIONS_AT_ONCE] for n in range(0, len(work), _DIRECTIONS_AT_ONCE))
