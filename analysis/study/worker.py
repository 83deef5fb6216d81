"""The program of a process that analyses participants: jobs come in, and replies go out."""

import pickle
import signal
from collections.abc import Callable
from pathlib import Path

from ...common.errors import CuelineError
from ...common.parent import Parent, serve
from ...protocols.language.analyses import Dct
from ...sessions import read_session
from ..alignment import align
from ..parallel import working
from ..pipeline import analyze_aligned
from ..report.saving import saved_files
from ..results import Results
from .cache import FEATURES, pack
from .installation import difference, fingerprint
from .jobs import Job
from .worker_pool import Reply


def run_job(job: Job, program: dict[str, str], tell: Callable[[int | None], None]) -> Reply:
    """`tell` hears which run is being read, so that a crash can be put down to it."""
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
    files = saved_files(results.save)
    if isinstance(results.settings, Dct) and results.trials:
        from ..dct.stored_features import Features

        with working(1, False):
            files[FEATURES] = Features.of(results.trials, results.settings).to_bytes()
    return files


def _reads_only_inputs(results: Results, job: Job) -> bool:
    known = {file.resolve() for own in job.inputs for file in own.digests}
    read = (Path(name) for r in results.recordings for name in r.raw.filenames if name)
    return all(path.resolve() in known for path in read if path.is_file())


def main(parent: Parent) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    parent.has_heartbeat, program = True, fingerprint()
    while job := parent.receive():
        parent.report(run_job(pickle.loads(job), program, parent.report_now))


if __name__ == "__main__":
    # It has nothing to put in order, and may have hours of work left when its parent goes.
    serve(main, patience_s=0)
