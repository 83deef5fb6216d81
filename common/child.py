"""Starting, talking to and ending a child process of our own. `parent.py` is the child's end.

They exchange pickled messages over the child's standard input and output.
"""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress

from .errors import CuelineError
from .parent import BROKEN_PIPE, Heartbeat, kill_descendants

_LOOK_S = 0.25
_DYING_S = 30.0


def python_command(module: str) -> list[str]:
    """-P keeps a user's own serial.py in the working folder from shadowing the library."""
    return [sys.executable, "-P", "-m", module]


class Child:
    """Runs `module`, whose first message is `brief`. The callbacks are called from a thread.

    `take` gets each report. When the child ends, `ended` gets the last lines of its error output,
    and returns the problem to tell, or None if it was expected to end. The first such problem, or
    `CuelineError` that the child reports, or exception in `take`, is the child's `failure`.
    """

    def __init__(
        self,
        module: str,
        brief: object,
        take: Callable[[object], None],
        ended: Callable[[str], str | None],
        env: Mapping[str, str] | None = None,
        on_failure: Callable[[BaseException], None] = lambda _: None,
    ) -> None:
        self.failure: BaseException | None = None
        self._take, self._ended, self._on_failure = take, ended, on_failure
        self._sending, self._changed = threading.Lock(), threading.Condition()
        self._is_closing = threading.Event()
        self._silence: tuple[float, str] | None = None
        self._n_silent, self._is_taking = 0, False
        self._log, self._log_start = tempfile.TemporaryFile(), 0  # noqa: SIM115
        self._process = subprocess.Popen(
            python_command(module),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env={**os.environ, **(env or {})},
            # Windows kills all that share a console when it closes, with the trigger lines high.
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._listener = threading.Thread(target=self._listen, name=module, daemon=True)
        self._listener.start()
        threading.Thread(target=self._watch, name=f"{module} watch", daemon=True).start()
        self.send((os.getpid(), brief))

    @property
    def has_crashed(self) -> bool:
        return bool(self._process.poll())

    def exit_cause(self) -> str:
        """The signal or the status with which the child has just ended."""
        with suppress(subprocess.TimeoutExpired, ValueError):
            return signal.Signals(-self._process.wait(5)).name
        return f"status {self._process.returncode}"

    def send(self, message: object) -> None:
        assert self._process.stdin
        # If the child has gone, the listener learns why.
        with self._sending, suppress(OSError, ValueError):
            self._process.stdin.write(pickle.dumps(message))
            self._process.stdin.flush()

    def wait(self, condition: Callable[[], object], timeout_s: float, problem: str = "") -> None:
        """Waits until a report makes `condition` true. Raises the failure, or at last `problem`."""
        deadline_s = time.perf_counter() + timeout_s
        with self._changed:
            while not condition():
                self.check()
                if time.perf_counter() > deadline_s:
                    raise CuelineError(problem)
                self._changed.wait(_LOOK_S)

    def limit_silence(self, limit_s: float, problem: str) -> None:
        """From now on, a child that reports nothing for this long is killed, with this problem."""
        self._n_silent, self._silence = 0, (limit_s, problem)

    def forget_log(self) -> None:
        """Leaves what the child has printed so far out of its last words."""
        self._log_start = os.fstat(self._log.fileno()).st_size

    def check(self) -> None:
        if self.failure:
            raise self.failure

    def fail(self, error: BaseException) -> None:
        """From any thread: makes this the failure, unless there is one already."""
        with self._changed:
            if self.failure:
                return
            self.failure = error
            self._changed.notify_all()
        self._on_failure(error)

    def kill(self) -> None:
        """Also frees whoever is waiting to send to the child."""
        if self._process.poll() is None:
            kill_descendants(self._process.pid)
            self._process.kill()

    def close(self, timeout_s: float) -> None:
        """Asks the child to end, and waits for its last reports. Kills it after `timeout_s`."""
        assert self._process.stdin and self._process.stdout
        self._is_closing.set()
        with self._sending, suppress(OSError):
            self._process.stdin.close()
        try:
            self._process.wait(timeout_s)
        except subprocess.TimeoutExpired:
            self.kill()
            try:
                self._process.wait(_DYING_S)
            except subprocess.TimeoutExpired:
                # A process that is stuck inside a driver outlives even this.
                return
        self._listener.join()
        self._process.stdout.close()
        self._log.close()

    def _listen(self) -> None:
        assert self._process.stdout
        while True:
            try:
                report = pickle.load(self._process.stdout)
            except BROKEN_PIPE:
                break
            self._is_taking = True
            try:
                if isinstance(report, CuelineError):
                    raise report
                if not isinstance(report, Heartbeat):
                    self._take(report)
            except Exception as error:
                self.fail(error)
            self._n_silent, self._is_taking = 0, False
            with self._changed:
                self._changed.notify_all()
        self._log.seek(self._log_start)
        lines = self._log.read().decode(errors="replace").strip().splitlines()
        # liblsl logs its ordinary doings, which explain nothing.
        last_words = " | ".join([line for line in lines if "INFO|" not in line][-3:]) or "none"
        if problem := self._ended(last_words):
            self.fail(CuelineError(problem))

    def _watch(self) -> None:
        # Counted in looks, so that a stall of this process or of its disk is not held against it.
        while not self._is_closing.wait(_LOOK_S):
            self._n_silent = 0 if self._is_taking else self._n_silent + 1
            if (limit := self._silence) and self._n_silent * _LOOK_S > limit[0]:
                self.fail(CuelineError(limit[1]))
                return self.kill()
