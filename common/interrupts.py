"""Ctrl+C, a closed terminal and the like as a wish to stop, which tears no write in two."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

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

    def note(number: int, _: object) -> None:
        causes.append(_CAUSES[signal.Signals(number).name])
        stop_wanted.set()

    with ExitStack() as stack:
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
