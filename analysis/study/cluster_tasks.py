"""What runs on a cluster's workers. It needs few libraries, as a process apart does the work."""

import os
from collections.abc import Sequence

from .installation import fingerprint
from .worker_pool import Reply, WorkerPool

_POOL = WorkerPool()


def analyse(number: int, job: bytes) -> tuple[int, Reply]:
    return number, _POOL.run(job)


def describe(paths: Sequence[str]) -> tuple[dict[str, str], list[str]]:
    """The installation, and those of the files that cannot be read here."""
    # One that an earlier study has left may have been started with other code.
    _POOL.dismiss_idle()
    return fingerprint(), [path for path in paths if not os.access(path, os.R_OK)]


def rest() -> None:
    _POOL.dismiss_idle()
