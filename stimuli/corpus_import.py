"""Making a corpus of a lab's own videos or sounds."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

from ..common.cores import n_cores
from ..common.errors import CuelineError
from ..common.files import move, scratch_folder
from ..common.interrupts import result_of
from ..common.progress import track
from .corpus import Corpus, open_corpus, write_index
from .importing.clips import Importer
from .importing.options import ImportOptions
from .importing.report import REPORT_FILE, Outcome, Status, notes_on, shorten, write_report
from .importing.sound import match_levels
from .importing.sources import Source, find_sources

__all__ = ["REPORT_FILE", "ImportOptions", "ImportReport", "Status", "import_corpus"]

# Each worker holds one recording's whole sound.
_MAX_WORKERS = 8
# A virus scanner may take this long over the last large videos.
_SCANNING_S = 30.0


@dataclass(frozen=True)
class ImportReport:
    """`outcomes` are the rows of `report.tsv`."""

    corpus: Corpus
    outcomes: tuple[Outcome, ...]
    notes: tuple[str, ...]

    @property
    def skipped(self) -> tuple[tuple[str, str], ...]:
        """Each file, relative to the folder, with the reason and cure."""
        return tuple((o.file, o.reason) for o in self.outcomes if o.is_skipped)


def import_corpus(
    folder: Path, out: Path, transcripts: Path | None = None, options: ImportOptions | None = None
) -> ImportReport:
    """Copy the usable clips under `folder` into a new corpus at `out`, whole or not at all."""
    options = options or ImportOptions()
    try:
        _check_folders(folder, out)
        sources, unused = find_sources(folder, transcripts)
        target = out.resolve()
        with scratch_folder(target.parent) as staging:
            outcomes = _import_all(sources, staging, options)
            outcomes += map(Outcome.without_file, unused)
            notes = notes_on(outcomes)
            clips = tuple(outcome.clip for outcome in outcomes if outcome.clip)
            if not clips:
                reasons = [f"{folder / o.file}: {o.reason}" for o in outcomes if o.is_skipped]
                raise CuelineError(
                    f"{folder}: no file could be imported", *shorten(reasons, "files"), *notes
                )
            if options.match_levels:
                outcomes, note = match_levels(outcomes)
                notes.append(note)
            write_index(Corpus(target.name.strip() or "corpus", clips), staging)
            write_report(outcomes, staging)
            if target.exists():
                target.rmdir()
            move(staging, target, _SCANNING_S)
    except OSError as error:
        raise CuelineError(
            f"{error.filename or out}: the import failed ({error.strerror}); check the free "
            "space and the permissions"
        ) from None
    corpus = open_corpus(target)
    moved = {clip.name: clip for clip in corpus.clips}
    outcomes = [replace(o, clip=moved[o.clip.name]) if o.clip else o for o in outcomes]
    return ImportReport(corpus, tuple(outcomes), tuple(notes))


def _check_folders(folder: Path, out: Path) -> None:
    if not folder.is_dir():
        raise CuelineError(f"{folder}: there is no such folder; name the folder of the recordings")
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise CuelineError(f"{out}: this exists and is not an empty folder; choose a new --out")
    if out.resolve() == Path.cwd().resolve():
        raise CuelineError(f"{out}: this is the current folder; choose a new one as --out")


def _import_all(sources: list[Source], staging: Path, options: ImportOptions) -> list[Outcome]:
    n_workers = min(n_cores(), _MAX_WORKERS)
    importer = Importer(staging, options, max(1, n_workers // len(sources)), threading.Event())
    pool = ThreadPoolExecutor(n_workers)
    try:
        futures = [pool.submit(importer.run, source) for source in sources]
        done = track(map(result_of, futures), "Importing files", len(sources))
        return [outcome for outcomes in done for outcome in outcomes]
    finally:
        # After Ctrl+C or a full disk, the workers must leave the folder before it is removed.
        importer.stop.set()
        pool.shutdown(cancel_futures=True)
