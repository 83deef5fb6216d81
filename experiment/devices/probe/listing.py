"""The devices of each kind. Every kind is listed in a process of its own."""

import importlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from ....common.errors import CuelineError
from ....common.lsl import import_pylsl
from .messages import Monitor, SerialPort, SoundDevice, Stream

_RESOLVE_S = 1.2


def _monitors() -> list[Monitor]:
    from .monitor_numbers import monitor_rects

    return [Monitor(n, r.x, r.y, r.width, r.height) for n, r in enumerate(monitor_rects(), 1)]


def _sound_devices(backend: str) -> list[SoundDevice]:
    from ..audio.card import find_device
    from ..audio.jack import ask_jack
    from ..audio.player import BACKENDS

    try:
        module = importlib.import_module(f"..audio.{BACKENDS[backend][0]}", __package__)
    except (ImportError, OSError) as error:
        raise CuelineError(f"it does not load ({error}); install what it lacks") from None
    devices, found = module.list_devices(), []
    for device in devices:
        # Numbers shift when a device is plugged in, so a name is used wherever it is enough.
        setting = str(device.index)
        with suppress(CuelineError):
            is_reserved = device.name.casefold() == "jack"
            if not is_reserved and find_device(device.name, devices, ["WASAPI"]) == device:
                setting = device.name
        facts = device.name, device.host, int(device.n_outputs), round(device.rate)
        found.append(SoundDevice(backend, setting, *facts))
    if backend == "pyo":
        with suppress(CuelineError):
            jack = ask_jack()
            found.insert(0, SoundDevice("pyo", "jack", "jack", "JACK", len(jack.ports), jack.rate))
    return found


def _ports() -> list[SerialPort]:
    from serial.tools.list_ports import comports

    return [
        SerialPort(port.device, "" if port.description == "n/a" else port.description)
        for port in sorted(comports())
    ]


def _streams() -> list[Stream]:
    found = {
        Stream(s.name(), s.type(), s.channel_count(), s.nominal_srate(), s.source_id())
        for s in import_pylsl("machine").resolve_streams(_RESOLVE_S)
    }
    return sorted(found, key=str)


LISTERS: dict[str, Callable[[], Sequence[object]]] = {
    "monitors": _monitors,
    "ptb": partial(_sound_devices, "ptb"),
    "pyo": partial(_sound_devices, "pyo"),
    "asio": partial(_sound_devices, "asio"),
    "ports": _ports,
    "streams": _streams,
}
