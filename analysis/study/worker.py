"""The program of a process that analyses participants: jobs come in, and replies go out."""

import os
import pickle
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from ...common.errors import CuelineError
from ...protocols.language.analyses import Dct
from ...sessions import read_session
from ..alignment import align
from ..parallel import working
from ..pipeline import analyze_aligned
from ..results import Results
from .cache import FEATURES, pack
from .installation import difference, fingerprint
from .jobs import Job
from .worker_pool import Reply, kill_descendants


def run_job(job: Job, program: dict[str, str], tell: Callable[[int | None], None]) -> Reply:
    """`tell` hears which run is being read, so that even a crash can be laid at its door."""
    at = None
    try:
        if other := difference(program, job.program):
            raise CuelineError(
                f"the worker has another Cueline ({other}); install the same everywhere, and "
                "analyse again"
            )
        sessions, alignments = [], []
        for at, run in enumerate(job.runs):
            tell(at)
            sessions.append(read_session(run.session.path))
            if paths := [own.path for own in run.recordings]:
                alignments.append(align(sessions[-1], *paths, **job.reading))
        tell(at := None)
        named = {name: str(own.path) for name, own in job.named.items()}
        settings = job.settings.model_copy(update=named)
        results = analyze_aligned(sessions, alignments, settings, job.n_cores)
        bundle = pack(_files_of(results), job.paths)
        for own in job.inputs:
            own.require_unchanged()
        return Reply(bundle, _reads_only_inputs(results, job))
    except CuelineError as error:
        return Reply(fault=str(error), run=at)
    # Whatever one participant's data sets off, the others are still to be analysed.
    except Exception as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:300]
        fault = f"the analysis failed ({cause}); analyse this participant alone to see where"
        return Reply(fault=fault, run=at)


def _files_of(results: Results) -> dict[str, bytes]:
    with tempfile.TemporaryDirectory(prefix="cueline-") as folder:
        results.save(folder)
        paths = (path for path in Path(folder).rglob("*") if path.is_file())
        files = {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
    if isinstance(results.settings, Dct) and results.trials:
        from ..dct.stored_features import Features

        with working(1, False):
            files[FEATURES] = Features.of(results.trials, results.settings).to_bytes()
    return files


def _reads_only_inputs(results: Results, job: Job) -> bool:
    known = {file.resolve() for own in job.inputs for file in own.digests}
    read = (Path(name) for r in results.recordings for name in r.raw.filenames if name)
    return all(path.resolve() in known for path in read if path.is_file())


def _leave_with(parent: psutil.Process) -> None:
    """A parent that is killed cannot end this process, which may have hours of work left."""
    with suppress(psutil.Error):
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(1)
    kill_descendants(os.getpid())
    os._exit(1)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = psutil.Process(int(sys.argv[1]))
    threading.Thread(target=_leave_with, args=[parent], daemon=True).start()
    # What a library prints must not get among the replies.
    replies, program = os.fdopen(os.dup(1), "wb"), fingerprint()
    os.dup2(2, 1)

    def tell(message: Any) -> None:
        pickle.dump(message, replies)
        replies.flush()

    while sys.stdin.buffer.peek(1):  # pyright: ignore[reportAttributeAccessIssue]
        tell(run_job(pickle.load(sys.stdin.buffer), program, tell))


if __name__ == "__main__":
    main()
