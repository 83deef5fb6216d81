"""Keeping this process and its children off the network and the developer's own devices."""

import os
import runpy
import sys
from pathlib import Path

LSL_CONFIG = Path(__file__).resolve().with_name("lsl_loopback.cfg")
_UNPLUGGED = LSL_CONFIG.with_name("unplugged")


def isolate(cache: Path) -> None:
    """Call before anything imports pylsl or opens a window."""
    keep_lsl_on_loopback()
    os.environ.pop("DISPLAY", None)
    os.environ.pop("WAYLAND_DISPLAY", None)
    os.environ.update(
        CUELINE_CACHE=str(cache),
        JACK_NO_START_SERVER="1",
        JACK_DEFAULT_SERVER="cueline-no-such-server",
    )
    if sys.platform != "linux":
        paths = str(_UNPLUGGED), os.environ.get("PYTHONPATH")
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
        runpy.run_path(str(_UNPLUGGED / "sitecustomize.py"))


def keep_lsl_on_loopback() -> None:
    # liblsl reads its settings once, and without them it multicasts to the whole network.
    if "pylsl" in sys.modules and "LSLAPICFG" not in os.environ:
        raise RuntimeError("pylsl was imported with no LSLAPICFG; call virtual_lab.isolate first")
    if not LSL_CONFIG.is_file():
        raise RuntimeError(f"{LSL_CONFIG} is missing; restore it from git")
    os.environ["LSLAPICFG"] = str(LSL_CONFIG)


def import_pylsl_on_loopback():
    """For the instruments. A new Windows PC lacks a library that liblsl needs."""
    keep_lsl_on_loopback()
    if sys.platform == "win32":
        from cueline.common.windows_libraries import load_cpp_runtime

        load_cpp_runtime()
    import pylsl

    return pylsl
