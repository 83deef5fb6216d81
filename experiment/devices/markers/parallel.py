"""The eight data lines of a parallel port, through PsychoPy's driver."""

import ctypes
import sys
from typing import Any

from ....common.errors import CuelineError
from ...rig.markers import ParallelRig
from .port import Box, PortOutput

_NO_PORT = 0xFF
"""What is read from an address where nothing answers."""
_DRIVER = (
    "put inpoutx64.dll, from highrez.co.uk, into Windows's System32 folder, and run its "
    "InstallDriver.exe once as an administrator"
)


class ParallelOutput(PortOutput[ParallelRig]):
    @staticmethod
    def box(rig: ParallelRig) -> Box:
        return Box(None, rig.pulse_ms, holds=True)

    def _open(self) -> "_Lines":
        return _Lines(self._rig.port)


class _Lines:
    def __init__(self, port: str) -> None:
        if sys.platform == "win32":
            _require_windows_driver(port)
            cure = 'take "port" from the first I/O range under Resources in the Device Manager'
        elif sys.platform == "linux" and port.startswith("/"):
            cure = 'check "port" in the rig, join the group lp, and unload the module lp'
        elif sys.platform == "linux":
            raise _fault(port, "an address serves on Windows only", "name it as /dev/parport0")
        else:
            raise _fault(port, "there is no driver for this system", "use a serial trigger box")
        try:
            from psychopy import parallel

            driver: Any = parallel.ParallelPort
            self._port: Any = driver(port)
            self._port.setData(0)
            is_missing = self._port.readData() & _NO_PORT == _NO_PORT
        except Exception as error:
            # PsychoPy raises a bare Exception too.
            raise _fault(port, str(error), cure) from None
        # Windows takes a write to any address without complaint.
        if is_missing:
            raise _fault(port, "no port answers there", cure)

    def write(self, data: bytes, /) -> int:
        for code in data:
            self._port.setData(code)
        return len(data)

    def close(self) -> None:
        # The driver lets go of the port only when it is deleted.
        self._port = None


def _require_windows_driver(port: str) -> None:
    """Without its kernel driver the library still loads, and drops every code."""
    if sys.platform != "win32":
        return
    if port.startswith("/"):
        raise _fault(port, "Windows knows it by its address", "write that, such as 0xD050")
    try:
        inpout = ctypes.windll.inpoutx64
    except (OSError, AttributeError):
        raise _fault(port, "its driver is missing", _DRIVER) from None
    if not inpout.IsInpOutDriverOpen():
        raise _fault(port, "its driver is not running", _DRIVER)
    # It returns less than a C int, and PsychoPy's arithmetic overflows on what else is there.
    inpout.Inp32.restype = ctypes.c_ubyte


def _fault(port: str, cause: str, cure: str) -> CuelineError:
    return CuelineError(f'markers: the parallel port "{port}" does not open ({cause}); {cure}')
