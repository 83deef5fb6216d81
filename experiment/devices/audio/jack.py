"""Asking a JACK server about its outputs and its cycle, which pyo and PortAudio cannot do."""

import ctypes
import ctypes.util
import itertools
from collections.abc import Callable
from dataclasses import dataclass

from ....common.errors import CuelineError

N_TRIES = 3
"""Attempts to connect: a busy server may refuse a client, and accept it a moment later."""
_NO_START_SERVER = 1
_PHYSICAL_INPUT = 0x1 | 0x4
_PLAYBACK_LATENCY = 1
# An older cycle means a stall, or a server on another clock. Either way its start tells nothing.
_MAX_AGE_S = 0.001


@dataclass(frozen=True)
class JackServer:
    rate: int
    ports: tuple[str, ...]
    n_latency: int


def _connect(name: bytes) -> tuple[ctypes.CDLL, ctypes.c_void_p]:
    path = ctypes.util.find_library("jack") or ctypes.util.find_library("libjack64")
    if path is None:
        raise CuelineError('audio: JACK is not installed; install it, or name another "device"')
    jack, pointer = ctypes.CDLL(path), ctypes.c_void_p
    jack.jack_client_open.restype = jack.jack_port_by_name.restype = pointer
    jack.jack_get_ports.restype = ctypes.POINTER(ctypes.c_char_p)
    for _ in range(N_TRIES):
        if client := pointer(jack.jack_client_open(name, _NO_START_SERVER, None)):
            return jack, client
    raise CuelineError('audio: no JACK server is running; start it, or name another "device"')


def cycle_age() -> Callable[[], float]:
    """A function that tells how many seconds ago the server's present cycle began.

    Its idle client lasts until the process ends: closing one just after another can hang libjack.
    """
    jack, client = _connect(b"cueline-cycle")
    # PYFUNCTYPE keeps the GIL during the call, so that the answer is not stale when it is used.
    n_frames = ctypes.PYFUNCTYPE(ctypes.c_int32, ctypes.c_void_p)(
        ("jack_frames_since_cycle_start", jack)
    )
    rate = jack.jack_get_sample_rate(client)

    def age_s() -> float:
        found_s = n_frames(client) / rate
        return found_s if 0 <= found_s < _MAX_AGE_S else 0.0

    return age_s


def ask_jack() -> JackServer:
    (jack, client), pointer = _connect(b"cueline-query"), ctypes.c_void_p
    try:
        found = jack.jack_get_ports(client, None, b"audio", ctypes.c_ulong(_PHYSICAL_INPUT))
        names = (
            list(itertools.takewhile(bool, (found[n] for n in itertools.count()))) if found else []
        )
        jack.jack_free(found)
        latency = (ctypes.c_uint32 * 2)()
        if names:
            port = pointer(jack.jack_port_by_name(client, names[0]))
            jack.jack_port_get_latency_range(port, _PLAYBACK_LATENCY, latency)
        ports = tuple(name.decode() for name in names)
        return JackServer(jack.jack_get_sample_rate(client), ports, latency[1])
    finally:
        jack.jack_client_close(client)
