"""Whether a stream is a terminal, and what Windows does to a program when its terminal closes."""

import ctypes
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from typing import IO, Any

from .windows_libraries import library

_FIRST_ENDING_EVENT = 2
"""CTRL_CLOSE_EVENT. Those of logging off and shutting down follow it."""
_BEYOND_WINDOWS_PATIENCE_S = 60.0
_DUPLICATE_HANDLES, _SYNCHRONIZE, _QUERY_JOB = 0x40, 0x100000, 0x4
_HANDLES = range(4, 0x1000, 4)
_LOOK_MS = 50
_THIS_PROCESS = ctypes.c_void_p(-1)
_on_close: list[Callable[[], None]] = []


def is_terminal(stream: IO[Any] | None) -> bool:
    """On Windows `isatty` is also true of NUL, and a program with no console has no streams."""
    if stream is None or not stream.isatty():
        return False
    if sys.platform == "win32":
        import msvcrt

        # A stand-in for a stream has no handle, and is taken at its word.
        with suppress(OSError):
            handle, mode = ctypes.c_void_p(msvcrt.get_osfhandle(stream.fileno())), ctypes.c_uint32()
            return bool(library("kernel32").GetConsoleMode(handle, ctypes.byref(mode)))
    return True


@contextmanager
def outliving_terminal(on_close: Callable[[], None]) -> Iterator[None]:
    """Calls `on_close`, from a thread, when the terminal closes. Windows then allows five seconds.

    Elsewhere this does nothing, as a signal tells of it.
    """
    with ExitStack() as stack:
        if sys.platform == "win32":
            _install_handler()
            _on_close.append(on_close)
            stack.callback(_on_close.remove, on_close)
            if any(map(is_terminal, (sys.__stdin__, sys.__stdout__, sys.__stderr__))):
                stack.enter_context(outliving_launcher(on_close))
        yield


@cache
def _install_handler() -> object:
    """For good: removing a handler waits for a lock that Windows holds while the handler runs."""
    assert sys.platform == "win32"

    @ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint32)
    def handle(event: int) -> bool:
        if event >= _FIRST_ENDING_EVENT and (callbacks := tuple(_on_close)):
            for callback in callbacks:
                callback()
            # Windows ends the process the moment this returns.
            time.sleep(_BEYOND_WINDOWS_PATIENCE_S)
        return False

    library("kernel32").SetConsoleCtrlHandler(handle, True)
    return handle


@contextmanager
def outliving_launcher(on_end: Callable[[], None]) -> Iterator[None]:
    """For Windows: the end of the launcher that started Python calls `on_end`, and kills nothing.

    `cueline.exe` and an environment's `python.exe` put Python in a job that is killed when its last
    handle closes, and some releases of Windows Terminal close those launchers first.
    """
    kernel, is_over = library("kernel32"), threading.Event()
    kernel.OpenProcess.restype = ctypes.c_void_p
    rights = _DUPLICATE_HANDLES | _SYNCHRONIZE
    launcher = ctypes.c_void_p(kernel.OpenProcess(rights, False, os.getppid()))
    job = _our_job(launcher) if launcher else None

    def has_ended(wait_ms: int) -> bool:
        return kernel.WaitForSingleObject(launcher, wait_ms) == 0

    def watch() -> None:
        while job and not is_over.is_set():
            if has_ended(_LOOK_MS):
                return on_end()

    watcher = threading.Thread(target=watch, name="launcher", daemon=True)
    watcher.start()
    try:
        yield
    finally:
        is_over.set()
        watcher.join()
        # To close the last handle would kill this process before it has closed its devices.
        if job and not has_ended(0):
            kernel.CloseHandle(job)
        kernel.CloseHandle(launcher)


def _our_job(launcher: ctypes.c_void_p) -> ctypes.c_void_p | None:
    """A job without a name can be reached only through a copy of its maker's handle."""
    kernel = library("kernel32")
    for number in _HANDLES:
        copy, is_inside = ctypes.c_void_p(), ctypes.c_int()
        source = launcher, ctypes.c_void_p(number)
        if kernel.DuplicateHandle(*source, _THIS_PROCESS, ctypes.byref(copy), _QUERY_JOB, False, 0):
            if kernel.IsProcessInJob(_THIS_PROCESS, copy, ctypes.byref(is_inside)) and is_inside:
                return copy
            kernel.CloseHandle(copy)
    return None
