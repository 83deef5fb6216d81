"""Loading pylsl so that it stays on this machine, unless the network is asked for."""

import os
import re
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, Literal

from .errors import CuelineError
from .windows_libraries import load_cpp_runtime

Scope = Literal["machine", "network"]

# With no configuration, or a faulty one, liblsl multicasts to the whole network.
MACHINE_ONLY = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
[lab]
KnownPeers = {127.0.0.1}
"""
_VARIABLE = "LSLAPICFG"
_CHECKED = {"ports.IPv6": "disabled?|allow(ed)?|forced?", "log.level": r"-[1-3]|\d"}
_lock = threading.Lock()
_loaded: Scope | None = None


def import_pylsl(scope: Scope) -> Any:
    """The module, with its configuration loaded.

    liblsl reads that once, so this must be the process's first use of it, and a process has one
    scope. With `network` the user's own configuration holds.
    """
    global _loaded
    with _lock:
        if _loaded not in (None, scope):
            raise CuelineError(
                f'LSL is in use with scope "{_loaded}", and a program can have one scope only; '
                f'start another program for scope "{scope}"'
            )
        load_cpp_runtime()
        config = confining_config() if scope == "machine" and _loaded is None else None
        with _as_file(config) if config else nullcontext():
            try:
                import pylsl

                if config:
                    # On Windows liblsl misses a file whose path is outside the system's code page.
                    # The file is for a liblsl that is too old to take the text.
                    with suppress(NotImplementedError):
                        pylsl.set_config_content(config)
                # The import alone leaves the configuration unread.
                pylsl.protocol_version()
            except (ImportError, OSError, RuntimeError) as error:
                raise CuelineError(f"LSL does not load ({error}); reinstall pylsl") from None
        _loaded = scope
    return pylsl


def clock_offset_s(pylsl: Any) -> float:
    """What to add to a time on `perf_counter` to have it on LSL's clock."""

    def read() -> tuple[float, float]:
        before_s, lsl_s, after_s = time.perf_counter(), pylsl.local_clock(), time.perf_counter()
        return after_s - before_s, lsl_s - (before_s + after_s) / 2

    # Both clocks are the system's steady one, so the offset holds. Take the quickest reading.
    return min(read() for _ in range(20))[1]


def new_inlet(pylsl: Any, info: Any, is_remote: bool, buffer_s: int = 360) -> Any:
    """Its stamps are on this machine's clock. It does not hide a restart of its stream."""
    # On one machine there is one clock, and an estimate of the offset could only add error.
    flags = pylsl.proc_clocksync if is_remote else 0
    return pylsl.StreamInlet(info, buffer_s, recover=False, processing_flags=flags)


def confining_config() -> str:
    """The user's own configuration if it keeps LSL on this machine, and otherwise ours.

    liblsl drops a whole file for one fault, such as a byte order mark, a `#` or a repeated key.
    """
    try:
        text = Path(os.environ[_VARIABLE]).read_text(encoding="utf-8", errors="replace")
    except (KeyError, OSError):
        return MACHINE_ONLY
    settings: dict[str, str] = {}
    section = ""
    for line in (line.strip(" \t") for line in text.split("\n")):
        if heading := re.fullmatch(r"\[(\w+)\]", line):
            section = heading[1]
        elif line and not line.startswith(";"):
            setting = re.fullmatch(r"(\w+)[ \t]*=[ \t]*(.+)", line)
            if not setting or f"{section}.{setting[1]}" in settings:
                return MACHINE_ONLY
            settings[f"{section}.{setting[1]}"] = setting[2]
    is_confined = settings.get("multicast.ResolveScope") == "machine" and all(
        re.fullmatch(allowed, settings[key]) for key, allowed in _CHECKED.items() if key in settings
    )
    return text if is_confined else MACHINE_ONLY


@contextmanager
def _as_file(text: str) -> Iterator[None]:
    before = os.environ.get(_VARIABLE)
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "lsl_api.cfg")
        config.write_text(text, encoding="utf-8")
        os.environ[_VARIABLE] = str(config)
        try:
            yield
        finally:
            # A child process must not inherit the name of a file that is gone.
            if before is None:
                del os.environ[_VARIABLE]
            else:
                os.environ[_VARIABLE] = before
