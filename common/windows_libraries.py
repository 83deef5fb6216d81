"""Loading Windows's own libraries, and the C++ runtime that some wheels need and do not carry."""

import ctypes
import os
import struct
import sys
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from .errors import CuelineError

_CPP_RUNTIME = "msvcp140.dll"
# How VS_FIXEDFILEINFO starts. The file's version follows, as two 32-bit halves.
_VERSION_MARK = struct.pack("<II", 0xFEEF04BD, 0x10000)


@cache
def library(name: str) -> Any:
    """A copy of our own, as pyglet declares its own argument types on those of `ctypes.windll`."""
    return ctypes.WinDLL(name) if sys.platform == "win32" else None


@cache
def load_cpp_runtime() -> None:
    """Call this before loading eSpeak or liblsl. On other systems it does nothing.

    A clean PC lacks the runtime, and a used one may have a copy that is too old. Qt's wheel brings
    one too, so the newest is loaded. Whatever asks for it by name then gets that one.
    """
    if sys.platform != "win32" or library("kernel32").GetModuleHandleW(_CPP_RUNTIME):
        return
    qt = find_spec("PyQt6")
    folders = [Path(os.environ.get("SYSTEMROOT", ""), "System32"), Path(sys.base_prefix)]
    folders += [Path(own, "Qt6", "bin") for own in (qt and qt.submodule_search_locations) or ()]
    for path in sorted((folder / _CPP_RUNTIME for folder in folders), key=_version, reverse=True):
        with suppress(OSError):
            library(str(path))
            return
    raise CuelineError(
        f"this PC lacks {_CPP_RUNTIME}, which LSL and the demo's speech need; install the "
        '"Microsoft Visual C++ Redistributable" for x64, which is free from Microsoft'
    )


def _version(path: Path) -> tuple[int, ...]:
    try:
        return struct.unpack_from("<II", path.read_bytes().partition(_VERSION_MARK)[2])
    except (OSError, struct.error):
        return ()
