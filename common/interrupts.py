"""Ctrl+C, a closed terminal and the like as a wish to stop, which tears no write in two."""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager
from typing import BinaryIO, TypeVar

from .terminal import outliving_terminal

T = TypeVar("T")
_LOOK_S = 0.1
CANCELLABLE = "CUELINE_CANCELLABLE"
"""Set in the environment of a command that is to take a byte on standard input for Ctrl+C."""
_CAUSES = {
    "SIGINT": "Ctrl+C",
    "SIGBREAK": "Ctrl+Break",
    "SIGHUP": "the closing of its terminal",
    "SIGTERM": "another program, or a shutdown",
}


@contextmanager
def stopping_on_signals(stop_wanted: threading.Event) -> Iterator[list[str]]:
    """Yields a list that gets the cause of each signal, in the operator's words."""
    causes: list[str] = []

    def stop(name: str) -> None:
        causes.append(_CAUSES[name])
        stop_wanted.set()

    def note(number: int, _: object) -> None:
        stop(signal.Signals(number).name)

    with ExitStack() as stack:
        stack.enter_context(outliving_terminal(lambda: stop("SIGHUP")))
        if threading.current_thread() is threading.main_thread():
            for name in _CAUSES.keys() & vars(signal).keys():
                number = getattr(signal, name)
                # Under nohup the run is meant to outlive its terminal.
                if name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN:
                    stack.callback(signal.signal, number, signal.signal(number, note))
        yield causes


def ignore_terminal() -> None:
    """For a child. A terminal signals every process, but the parent must end them in order."""
    for name in {"SIGINT", "SIGBREAK", "SIGHUP"} & vars(signal).keys():
        signal.signal(getattr(signal, name), signal.SIG_IGN)


def result_of(future: Future[T]) -> T:
    """On Windows `future.result()` would put off Ctrl+C until the work is done."""
    while not wait([future], _LOOK_S).done:
        pass
    return future.result()


def take_input() -> BinaryIO:
    """Standard input as a file of its own, for a thread to wait on.

    On Windows, loading a DLL can block while another thread reads the standard handle itself.
    """
    own = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    return own


def listen_for_cancel() -> None:
    """If `CANCELLABLE` is set. Windows has no signal for a process that shares no terminal."""
    if not os.environ.pop(CANCELLABLE, ""):
        return
    source, main = take_input(), threading.get_ident()

    def listen() -> None:
        if not os.read(source.fileno(), 1):
            return
        # Ctrl+C is ignored for the moment in which worker processes are started.
        while signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
            time.sleep(_LOOK_S)
        if sys.platform == "win32":
            signal.raise_signal(signal.SIGINT)
        else:
            signal.pthread_kill(main, signal.SIGINT)

    # A program that was started in the background has inherited an order to ignore Ctrl+C.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=listen, name="cancel", daemon=True).start()
