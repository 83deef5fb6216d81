"""Tuning how memory is reclaimed, for work that makes and frees many arrays or objects."""

import atexit
import ctypes
import gc
import sys
from contextlib import suppress
from functools import cache

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
# The highest values that glibc would come to by itself; see mallopt(3).
_LARGEST_REUSED_BYTES, _KEPT_BYTES = 2**25, 2**26
_OBJECTS_BETWEEN_COLLECTIONS = 20_000


@cache
def reuse_freed_memory() -> None:
    """For the rest of this process. glibc would fault each array's pages in anew."""
    if sys.platform == "linux":
        with suppress(AttributeError):
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_M_MMAP_THRESHOLD, _LARGEST_REUSED_BYTES)
            mallopt(_M_TRIM_THRESHOLD, _KEPT_BYTES)


@cache
def collect_garbage_seldom() -> None:
    """For the rest of this process. Imports and planning make many objects, and little garbage."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # Python would look through them all once more as it ends.
    atexit.register(gc.freeze)
