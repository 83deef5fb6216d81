"""Asking the system to serve a process that has deadlines first."""

import os
import sys
import threading
from contextlib import suppress

import psutil

# The lowest, so that the sound server and its callbacks still come first.
_REAL_TIME_PRIORITY = 1


def raise_priority() -> None:
    with suppress(psutil.Error, OSError):
        psutil.Process().nice(getattr(psutil, "HIGH_PRIORITY_CLASS", -10))


def go_real_time() -> None:
    """On Linux, if this user may. Otherwise a busy core is kept from us for milliseconds.

    It is for each thread, and all of Python's need it: a slow one could hold the interpreter.
    """
    if sys.platform == "linux":
        for number in filter(None, (thread.native_id for thread in threading.enumerate())):
            with suppress(OSError):
                if os.sched_getscheduler(number) == os.SCHED_OTHER:
                    os.sched_setscheduler(
                        number, os.SCHED_FIFO, os.sched_param(_REAL_TIME_PRIORITY)
                    )
