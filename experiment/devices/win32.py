"""What Windows must be asked for by a program that presents. Elsewhere these do nothing.

Each request is refused quietly by a Windows that is too old for it, and ends with the process.
"""

import ctypes
import struct
import sys
from collections.abc import Iterable
from typing import Any

from ...common.windows_libraries import library as library

_TIMER_MS = 1
_POWER_THROTTLING, _THROTTLING_VERSION = 4, 1
_SLOW_CORES, _COARSE_TIMERS = 0x1, 0x4
_CONTINUOUS, _SYSTEM_REQUIRED, _DISPLAY_REQUIRED = 0x80000000, 0x1, 0x2
_PER_MONITOR_DPI = 2
_THIS_PROCESS = _TOPMOST = ctypes.c_void_p(-1)
_THIS_THREAD = 0
_NO_SIZE, _NO_MOVE, _NO_ACTIVATE = 0x1, 0x2, 0x10


def _libraries() -> Any:
    return ctypes.windll if sys.platform == "win32" else None


def keep_time() -> None:
    """A thread that waits for a lock or for the interpreter otherwise wakes on a 15.6 ms tick."""
    if not (dlls := _libraries()):
        return
    # Windows 11 slows a process that has no window in view, and ignores its wish for fine timers.
    # One call each, as Windows 10 refuses a call that names the timers.
    for saving in (_SLOW_CORES, _COARSE_TIMERS):
        never = struct.pack("<III", _THROTTLING_VERSION, saving, 0)
        dlls.kernel32.SetProcessInformation(_THIS_PROCESS, _POWER_THROTTLING, never, len(never))
    dlls.winmm.timeBeginPeriod(_TIMER_MS)


def stay_awake() -> None:
    """Until this thread ends. PsychoPy asks only as it flips, and a still picture needs no flip."""
    if dlls := _libraries():
        wish = _CONTINUOUS | _SYSTEM_REQUIRED | _DISPLAY_REQUIRED
        dlls.kernel32.SetThreadExecutionState(ctypes.c_uint32(wish))


def prepare_for_windows() -> None:
    """To be called before pyglet makes a window, which it does when PsychoPy is imported."""
    if dlls := _libraries():
        # At a scale other than 100 %, sizes and places are otherwise false, and pictures stretched.
        dlls.shcore.SetProcessDpiAwareness(_PER_MONITOR_DPI)
        # An input method, as for Chinese or Japanese, would keep the letters and digits to itself.
        dlls.imm32.ImmDisableIME(_THIS_THREAD)


def answer_at_once(window: Any) -> None:
    """Lets a pyglet window handle the messages that another one's `dispatch_events` fetches.

    It would put them off, and Windows sends a request to paint again until it has been handled.
    """
    if _libraries():
        window._enable_event_queue = False


def cover_taskbar(window: Any) -> None:
    """pyglet does so only for a window that fills one monitor."""
    if dlls := _libraries():
        flags = _NO_SIZE | _NO_MOVE | _NO_ACTIVATE
        dlls.user32.SetWindowPos(ctypes.c_void_p(window._hwnd), _TOPMOST, 0, 0, 0, 0, flags)


def is_any_in_front(windows: Iterable[Any]) -> bool | None:
    """Whether one of these pyglet windows has the keyboard. None on another system.

    Windows may refuse the keyboard to a new window, which then never hears of losing it.
    """
    if not (dlls := _libraries()):
        return None
    front = dlls.user32.GetForegroundWindow() or 0
    # Only the lower half of a handle counts, and the call's result is cut to that.
    return any((window._hwnd - front) % 2**32 == 0 for window in windows)
