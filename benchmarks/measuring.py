"""Timing a whole `cueline` command from outside."""

import os
import subprocess
import sys
import time
from contextlib import suppress

import psutil

# A user's commands find their modules compiled.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


def run_command(*arguments: str) -> tuple[float, float]:
    """Its duration in seconds, and the peak resident memory of it and its children, in MB.

    Where the system can tell, a page that several of them share is counted once.
    """
    start_s, peak, quiet = time.perf_counter(), 0, subprocess.DEVNULL
    process = psutil.Popen(
        [sys.executable, "-m", "cueline.app", *arguments], stdout=quiet, stderr=quiet
    )
    in_children, looked_s = 0, start_s
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            # Looking at the children is slow enough to disturb the timing.
            if time.perf_counter() > looked_s + 0.5:
                sizes = [child.memory_full_info() for child in process.children(recursive=True)]
                in_children = sum(getattr(size, "pss", size.rss) for size in sizes)
                looked_s = time.perf_counter()
            peak = max(peak, process.memory_info().rss + in_children)
        time.sleep(0.01)
    if process.returncode:
        raise RuntimeError(f"cueline {' '.join(arguments)} failed")
    return time.perf_counter() - start_s, peak / 1e6
