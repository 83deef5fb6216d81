"""A running Windows PC: one Wine server, with a registry and a home folder of its own."""

import os
import select
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from .layout import BYTECODE, IMAGE, LAB, ROOT, VENV, on_windows

# "n" allows only a real Windows library, "n,b" prefers one to Wine's own, and "" allows neither.
_LIBRARIES = {
    # Wine would offer to download .NET and a browser, and add entries to the desktop's menus.
    "mscoree,mshtml,winemenubuilder.exe": "",
    # These would reach this machine's own sound card and USB devices.
    "winealsa.drv,wineoss.drv,winebus.sys,wineusb.sys": "",
    # NumPy calls functions that only Microsoft's C runtime has. It lies beside python.exe.
    "ucrtbase": "n,b",
    # A new PC has no C++ runtime, and Wine's own would hide that.
    "msvcp140,msvcp140_1,msvcp140_2,concrt140,vcomp140": "n",
}
_LOOK_S = 0.5
# Windows programs would take these for their own.
_NOT_PASSED_ON = ("WINE", "PYTHON", "TMP", "DISPLAY", "WAYLAND", "XDG_", "PULSE", "CUELINE_C")


class WindowsPC:
    """Has no screen or sound card unless `env` names a `DISPLAY` or a `PULSE_SERVER`."""

    def __init__(self, prefix: Path, env: Mapping[str, str]) -> None:
        self.prefix = prefix
        self.env = {
            **{name: v for name, v in os.environ.items() if not name.startswith(_NOT_PASSED_ON)},
            "WINEPREFIX": str(prefix),
            # Wine would link Windows' Documents and Desktop to this user's.
            "HOME": str(prefix),
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": ";".join(f"{names}={use}" for names, use in _LIBRARIES.items()),
            # Wine reads file names in this encoding, and gives Windows the code page 1252.
            "LC_ALL": "C.UTF-8",
            "PULSE_SERVER": f"unix:{prefix}/no-sound-card",
            "LSLAPICFG": on_windows(ROOT / "tests/virtual_lab/lsl_loopback.cfg"),
            # Both Pythons would give their compiled files the same names.
            "PYTHONPYCACHEPREFIX": on_windows(BYTECODE),
            # Each new PC would list its fonts again.
            "MPLCONFIGDIR": on_windows(LAB / "matplotlib"),
            # Wine hands these on without "WINE". Qt's plug-in for Windows does not run on it.
            "WINEQT_QPA_PLATFORM": "offscreen",
            "WINEQT_QPA_FONTDIR": on_windows(Path("/usr/share/fonts/truetype/liberation")),
            **env,
        }

    def start(self, command: Sequence[str | Path], cwd: Path) -> "subprocess.Popen[bytes]":
        """Python cannot use a Unix file or terminal as a standard stream, so each is a pipe."""
        process = subprocess.Popen(
            ["wine", *command],
            cwd=cwd,
            env=self.env,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        assert process.stdin
        process.stdin.close()
        return process

    def call(self, command: Sequence[str | Path], cwd: Path, out: IO[bytes] | None = None) -> int:
        """Runs a program to its end, and copies what it writes to `out` or standard output."""
        target, process = out or sys.stdout.buffer, self.start(command, cwd)
        assert process.stdout
        with process.stdout:
            # A program that it left behind may keep the pipe open for good.
            while True:
                has_ended = process.poll() is not None
                if select.select([process.stdout], [], [], _LOOK_S)[0]:
                    if not (written := os.read(process.stdout.fileno(), 65536)):
                        break
                    target.write(written)
                    target.flush()
                elif has_ended:
                    break
        return process.wait()

    def plug(self, port: str, terminal: str) -> None:
        """Makes a pseudo-terminal the serial port of that name, such as COM5."""
        link = self.prefix / "dosdevices" / port.lower()
        link.unlink(missing_ok=True)
        link.symlink_to(terminal)

    @contextmanager
    def switched_on(self) -> Iterator["WindowsPC"]:
        """Leaving ends every program on this PC, and none on another."""
        try:
            # Should this process be killed, the server ends after so many seconds with no program.
            self._quietly("wineserver", "--persistent=900")
            # This starts Windows' services, which would otherwise hold a program's pipes open.
            self._quietly("wine", "wineboot")
            for pattern in ("com*", "lpt*"):
                for own_port in (self.prefix / "dosdevices").glob(pattern):
                    own_port.unlink()
            yield self
        finally:
            self._quietly("wineserver", "--kill", check=False)
            self._quietly("wineserver", "--wait", check=False)

    def _quietly(self, *command: str, check: bool = True) -> None:
        quiet = subprocess.DEVNULL
        # In a session of its own, a second Ctrl+C cannot keep it from ending the PC.
        subprocess.run(
            command,
            env=self.env,
            stdin=quiet,
            stdout=quiet,
            stderr=quiet,
            check=check,
            start_new_session=True,
        )


@contextmanager
def new_pc(env: Mapping[str, str] | None = None) -> Iterator[WindowsPC]:
    """Several can run at once, and none sees what an earlier one left behind."""
    with tempfile.TemporaryDirectory(prefix="cueline-pc-") as folder:
        prefix = Path(folder)
        system = IMAGE / "drive_c" / "windows"
        shutil.copytree(
            IMAGE,
            prefix,
            symlinks=True,
            dirs_exist_ok=True,
            ignore=lambda inside, _: [system.name] if Path(inside) == system.parent else [],
        )
        (prefix / "drive_c" / "windows").symlink_to(system)
        with WindowsPC(prefix, env or {}).switched_on() as pc:
            yield pc


def program(name: str) -> str:
    """One of the Windows environment's programs, such as "python" or "cueline"."""
    return on_windows(VENV / "Scripts" / f"{name}.exe")
