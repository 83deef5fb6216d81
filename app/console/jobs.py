"""Work that must not hold up the window: commands in their own process, and reading in a thread."""

import os
import sys
import threading
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import psutil
from PyQt6.QtCore import QObject, QProcess, QProcessEnvironment, QTimer
from PyQt6.QtWidgets import QProgressBar, QVBoxLayout, QWidget

from ...common.child import python_command
from ...common.errors import CuelineError
from ...common.interrupts import CANCELLABLE
from ...common.progress import AS_LINES, read_progress
from .signals import Signal
from .widgets import Text, button, fill, row

_MAX_LINES = 12
_CLEAN_UP_MS, _DYING_MS = 15_000, 5000


def in_words(error: BaseException) -> str:
    if isinstance(error, CuelineError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename or 'A file'}: {error.strerror}; check the path and its rights"
    traceback.print_exception(error)
    return f"Cueline met a fault of its own ({type(error).__name__}: {error}); please report it"


class Background(QObject):
    """Runs a function in a thread, and hands its result to `done`, or its fault in words to
    `failed`, in the window's thread.

    Only the latest request counts. The function must touch no widget.
    """

    _finished = Signal(int, object, object)

    def __init__(
        self, parent: Any, done: Callable[[Any], object], failed: Callable[[str], object]
    ) -> None:
        super().__init__(parent)
        self._done, self._failed, self._latest, self.is_busy = done, failed, 0, False
        self._one_at_a_time = threading.Lock()
        self._finished.connect(self._deliver)

    def start(self, work: Callable[[], object]) -> None:
        self._latest, self.is_busy = self._latest + 1, True
        threading.Thread(target=self._run, args=(self._latest, work), daemon=True).start()

    def forget(self) -> None:
        self._latest, self.is_busy = self._latest + 1, False

    def _run(self, number: int, work: Callable[[], object]) -> None:
        with self._one_at_a_time:
            if number != self._latest:
                return
            try:
                outcome = work(), None
            except Exception as error:
                outcome = None, in_words(error)
        # The window may have gone meanwhile.
        with suppress(RuntimeError, AttributeError):
            self._finished.emit(number, *outcome)

    def _deliver(self, number: int, result: object, fault: str | None) -> None:
        if number == self._latest:
            self.is_busy = False
            self._done(result) if fault is None else self._failed(fault)


@dataclass(frozen=True)
class Outcome:
    """`status` is None if the job was cancelled. `said` is its standard error, without progress."""

    status: int | None
    printed: str
    said: str


class JobPanel(QWidget):
    """Runs one `cueline` command at a time, with its progress, Cancel, and what came of it.

    `busy` tells when buttons should be disabled. With `shows_output` false, a command that succeeds
    leaves `message` empty.
    """

    busy = Signal(bool)
    finished = Signal(Outcome)

    def __init__(self, shows_output: bool = True) -> None:
        super().__init__()
        self._shows_output, self._is_cancelled, self._said = shows_output, False, []
        self._then: Callable[[Outcome], object] | None = None
        self.message, self._bar = Text(), QProgressBar()
        self._bar.setTextVisible(False)
        self.cancel_button = button("Cancel", self.cancel)
        layout = fill(QVBoxLayout(self), row(self._bar, self.cancel_button), self.message)
        layout.setContentsMargins(0, 0, 0, 0)
        self._overdue = QTimer(self)
        self._overdue.setSingleShot(True)
        self._overdue.timeout.connect(self._kill)
        self._process = QProcess(self)
        self._process.setReadChannel(QProcess.ProcessChannel.StandardError)
        self._process.readyReadStandardError.connect(self._read)
        self._process.finished.connect(self._end)
        self._process.errorOccurred.connect(self._fail)
        self._set_busy(False)

    def start(
        self,
        arguments: Sequence[object],
        doing: str,
        then: Callable[[Outcome], object] | None = None,
    ) -> None:
        """`arguments` are the words after `cueline`, and never pass through a shell."""
        if self.is_busy:
            return
        environment = QProcessEnvironment()
        switches = dict.fromkeys((AS_LINES, CANCELLABLE, "PYTHONUNBUFFERED"), "1")
        for name, value in {**os.environ, **switches, "PYTHONIOENCODING": "utf-8"}.items():
            environment.insert(name, value)
        self._then, self._is_cancelled, self._said = then, False, []
        self._bar.setRange(0, 0)
        self.message.say(f"{doing}…", "faint")
        self._set_busy(True)
        self._process.setProcessEnvironment(environment)
        python, *words = python_command("cueline.app")
        self._process.start(python, [*words, *map(str, arguments)])

    def cancel(self, wait: bool = False) -> None:
        """As Ctrl+C, so that the command clears up. One that takes too long over it is killed."""
        if not self.is_busy:
            return
        if not self._is_cancelled:
            self._is_cancelled = True
            self.message.say("Cancelling…", "faint")
            self._process.write(b"\n")
            self._overdue.start(_CLEAN_UP_MS)
        if wait and not self._process.waitForFinished(_CLEAN_UP_MS):
            self._kill()
            self._process.waitForFinished(_DYING_MS)

    def _kill(self) -> None:
        children = []
        if pid := self._process.processId():
            with suppress(psutil.Error):
                children = psutil.Process(pid).children(recursive=True)
        self._process.kill()
        for child in children:
            # On Linux the engine silences the card and clears the trigger lines on this signal.
            with suppress(psutil.Error):
                child.terminate()

    def _read(self) -> None:
        while self._process.canReadLine():
            line = self._process.readLine().data().decode(errors="replace").rstrip()
            if progress := read_progress(line):
                if self._is_cancelled:
                    continue
                doing, n_done, total = progress
                self._bar.setRange(0, total)
                self._bar.setValue(n_done)
                self.message.say(f"{doing}: {n_done} of {total}", "faint")
            elif line:
                self._said.append(line)

    def _fail(self, error: QProcess.ProcessError) -> None:
        if error == QProcess.ProcessError.FailedToStart:
            self._said.append(f"{sys.executable} does not start; install Cueline again")
            self._end(1, QProcess.ExitStatus.NormalExit)

    def _end(self, status: int, how: QProcess.ExitStatus) -> None:
        self._overdue.stop()
        self._read()
        printed = self._process.readAllStandardOutput().data().decode(errors="replace").strip()
        has_crashed = how != QProcess.ExitStatus.NormalExit
        said = "\n".join(self._said)
        # Work that was finished before it could be cancelled has left its results.
        status = status or int(has_crashed)
        outcome = Outcome(None if self._is_cancelled and status else status, printed, said)
        if outcome.status is None:
            self.message.say("Cancelled.", "warn")
        elif has_crashed or "Traceback (most" in said:
            last = f" ({self._said[-1]})" if self._said else ""
            self.message.say(f"The work ended on a fault{last}; try again, or report it.", "bad")
        elif outcome.status:
            self.message.say(_shortened(f"{printed}\n{said}"), "bad")
        else:
            self.message.say(_shortened(f"{printed}\n{said}") * self._shows_output, "")
        self._set_busy(False)
        if self._then:
            self._then(outcome)
        self.finished.emit(outcome)

    def _set_busy(self, is_busy: bool) -> None:
        self.is_busy = is_busy
        self._bar.setVisible(is_busy)
        self.cancel_button.setVisible(is_busy)
        self.busy.emit(is_busy)


def _shortened(text: str) -> str:
    lines = text.strip().splitlines()
    more = [f"… and {len(lines) - _MAX_LINES} more lines"] * (len(lines) > _MAX_LINES)
    return "\n".join([*lines[:_MAX_LINES], *more])
