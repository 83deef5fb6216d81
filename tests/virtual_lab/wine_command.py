"""The Windows `cueline` command, started and watched from Linux."""

import subprocess
import threading

import psutil

from wine_lab.pc import program

from .processes import Logged


class OnWindows(Logged):
    """A program of the Windows environment, handled like a `Process`. It ends with its PC."""

    def __init__(self, pc, args, log, cwd):
        self.args, self._log, self._pc = [str(arg) for arg in args], log, pc
        self._process = pc.start([program(self.args[0]), *self.args[1:]], cwd)
        log.touch()
        self._copier = threading.Thread(target=self._copy, daemon=True)
        self._copier.start()

    def _copy(self):
        with self._process.stdout as pipe, self._log.open("wb", buffering=0) as log:
            while written := pipe.read1():
                log.write(written)

    @property
    def returncode(self):
        return self._process.returncode

    def poll(self):
        return self._process.poll()

    def wait(self, timeout=None):
        """Also waits for its children, which share its output."""
        self._process.wait(timeout)
        self._copier.join(timeout)
        if self._copier.is_alive():
            raise subprocess.TimeoutExpired(f"the children of {self.args}", timeout)
        return self.returncode

    def kill(self):
        """Kills the Python behind the two launchers, as the Task Manager does."""
        (presenter,) = (
            process
            for process in psutil.process_iter(["cmdline", "environ"])
            if (process.info["environ"] or {}).get("WINEPREFIX") == str(self._pc.prefix)
            and _is_behind(process.info["cmdline"], program(self.args[0]))
        )
        presenter.kill()


def _is_behind(words, launcher):
    return launcher in words[1:] and "Scripts" not in words[0]
