"""Building the lab: conda-forge's Windows Python, the Windows wheels, and a Wine prefix."""

import fcntl
import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .layout import IMAGE, LAB, PACKAGES, PYTHON, ROOT, VENV, on_windows
from .pc import WindowsPC, new_pc, program

VERSION = "3.11"
# They check the source, which is the same on every system.
_CHECKERS = ("pyright", "ruff")
# Later releases of Qt need icuuc.dll, which Wine 8 lacks.
_FOR_WINE = ["pip", "pyqt6<6.10"]
# conda adds these to Python. The installer from python.org, which labs use, does not.
_CPP_RUNTIME = ("msvcp140*", "concrt140*", "vcamp140*", "vccorlib140*", "vcomp140*")
# Wheels written in Rust import this function, which Wine 8 has only under an older name.
_RANDOM_BYTES = "LIBRARY bcryptprimitives\nEXPORTS ProcessPrng = advapi32.SystemFunction036\n"


class BuildError(Exception):
    """Its message gives the cause and the cure."""


def download() -> None:
    """The steps that need no Wine, and so can run while it is installed."""
    with _alone(), ThreadPoolExecutor() as beside:
        python = beside.submit(_make, PYTHON, VERSION, _fetch_python)
        _make(VENV, _wheels_state(), _fetch_wheels)
        python.result()


def build() -> None:
    """Makes whatever part is missing, unfinished or out of date."""
    with _alone(), ThreadPoolExecutor() as beside:
        wine = subprocess.run(["wine", "--version"], capture_output=True, text=True).stdout
        others = [
            beside.submit(_make, IMAGE, wine, _install_windows),
            beside.submit(_make, PYTHON, VERSION, _fetch_python),
        ]
        _make(VENV, _wheels_state(), _fetch_wheels)
        for other in others:
            other.result()
        # An environment holds full paths, so a moved checkout needs a new one.
        settings = _settings()
        state = repr([ROOT, settings["project"], settings["tool"]["setuptools"]])
        _make(VENV / "Scripts", state, _install_checkout)


@contextmanager
def _alone() -> Iterator[None]:
    LAB.mkdir(exist_ok=True)
    with (LAB / "lock").open("wb") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def _make(folder: Path, state: str, fill: Callable[[], None]) -> None:
    """The stamp is written last and removed first, so a part that was cut short is made again."""
    stamp, digest = folder / "cueline-made.txt", hashlib.sha256(state.encode()).hexdigest()
    if stamp.is_file() and stamp.read_text(encoding="utf-8") == digest:
        return
    started_s = time.monotonic()
    say(f"making {folder}")
    stamp.unlink(missing_ok=True)
    if folder.exists():
        shutil.rmtree(folder)
    fill()
    stamp.write_text(digest, encoding="utf-8")
    say(f"made {folder} in {time.monotonic() - started_s:.0f} s")


def _fetch_python() -> None:
    with tempfile.TemporaryDirectory(dir=LAB) as downloads:
        _run(
            *("micromamba", "create", "--yes", "--root-prefix", downloads, "--prefix", PYTHON),
            *("--platform", "win-64", "--override-channels", "--channel", "conda-forge"),
            *(f"python={VERSION}", "ucrt", "vc14_runtime"),
        )
    # On Linux micromamba puts pip into lib, and to Windows that is the same folder as Lib.
    shutil.rmtree(PYTHON / "lib", ignore_errors=True)
    for pattern in _CPP_RUNTIME:
        for library in PYTHON.rglob(f"{pattern}.dll"):
            library.unlink()


def _settings() -> dict[str, Any]:
    return tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))


def _requirements() -> list[str]:
    project = _settings()["project"]
    wanted = project["dependencies"] + project["optional-dependencies"]["dev"] + _FOR_WINE
    return [name for name in wanted if not name.startswith(_CHECKERS)]


def _wheels_state() -> str:
    return "\n".join([VERSION, *_requirements()])


def _fetch_wheels() -> None:
    """Unlike pip, uv can choose dependencies for another system than the one that it runs on."""
    with tempfile.TemporaryDirectory(dir=LAB) as folder:
        _run(sys.executable, "-m", "pip", "install", "--target", folder, "uv")
        _run(
            *(Path(folder, "bin", "uv"), "pip", "install", "--cache-dir", Path(folder, "cache")),
            *("--python", sys.executable, "--python-version", VERSION, "--target", PACKAGES),
            *("--python-platform", "x86_64-pc-windows-msvc", "--only-binary", ":all:"),
            *_requirements(),
        )
    # pyserial binds this function as it loads, and Wine 8 lacks it. It only words an error.
    listing = PACKAGES / "serial" / "tools" / "list_ports_windows.py"
    missing, present = b"cfgmgr32.CM_MapCrToWin32Err", b"cfgmgr32.CM_Get_Parent"
    listing.write_bytes(listing.read_bytes().replace(missing, present))


def _install_windows() -> None:
    IMAGE.mkdir()
    with WindowsPC(IMAGE, {}).switched_on() as pc:
        _run_on(pc, "winecfg", "-v", "win10")
    library = IMAGE / "drive_c" / "windows" / "system32" / "bcryptprimitives.dll"
    if not library.exists():
        exports = IMAGE / "exports.def"
        exports.write_text(_RANDOM_BYTES, encoding="utf-8")
        _run("x86_64-w64-mingw32-ld", "--shared", "--entry", "0", "--output", library, exports)


def _install_checkout() -> None:
    """As on a lab's PC, the environment's launcher then stands between a parent and its child."""
    with new_pc() as pc:
        _run_on(pc, PYTHON / "python.exe", "-m", "venv", "--without-pip", on_windows(VENV))
        offline = "--no-deps", "--no-index", "--no-build-isolation"
        _run_on(pc, program("python"), "-m", "pip", "--isolated", "install", *offline, "-e", ".")


def _run(*command: str | Path) -> None:
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True)
    _require_success(command, done.returncode, done.stdout + done.stderr)


def _run_on(pc: WindowsPC, *command: str | Path) -> None:
    with tempfile.TemporaryFile() as output:
        status = pc.call(command, ROOT, output)
        output.seek(0)
        _require_success(command, status, output.read())


def _require_success(command: tuple[str | Path, ...], status: int, output: bytes) -> None:
    if status:
        raise BuildError(
            f"{os.fsdecode(output)}\n{' '.join(map(str, command[:4]))} failed; see its message "
            "above, check the network and run the same command again"
        )


def say(message: str) -> None:
    print(f"Wine lab: {message}", file=sys.stderr, flush=True)
