"""Sound through pyo, on JACK or PortAudio."""

import io
import re
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from typing import Any

import numpy as np
import pyo

from ....common.errors import CuelineError
from ....stimuli.synthesis import Samples
from ...rig.audio import AudioRig
from . import card
from .card import Device, Position, Tape
from .jack import N_TRIES, ask_jack, cycle_age

_pyo: Any = pyo
_ERRORS_ONLY, _NO_INTERPOLATION = 1, 1
_HOST = re.compile(r"index: (\d+), id: \d+, name: (.*), num devices: .* default out: (-?\d+)")


def _portaudio_outputs() -> dict[int, dict[str, Any]]:
    return _pyo.pa_get_devices_infos()[1]


def _hosts() -> dict[int, tuple[str, int]]:
    """The name and the default output of each host API, which pyo only prints."""
    with redirect_stdout(io.StringIO()) as printed:
        _pyo.pa_list_host_apis()
    return {int(n): (name, int(output)) for n, name, output in _HOST.findall(printed.getvalue())}


def list_devices() -> list[Device]:
    names = {number: name for number, (name, _) in _hosts().items()}
    return [
        Device(
            index,
            info["name"],
            names.get(info["host api index"], f"host {info['host api index']}"),
            _pyo.pa_get_output_max_channels(index),
            info["default sr"],
        )
        for index, info in _portaudio_outputs().items()
    ]


def _default_output() -> int:
    """WASAPI's default output, if any: on Windows PortAudio picks MME, slow and resampling."""
    on_wasapi = (index for name, index in _hosts().values() if "WASAPI" in name and index >= 0)
    return next(on_wasapi, _pyo.pa_get_default_output())


class PyoCard:
    """A `Card` on pyo, which has no time stamps: each buffer is stamped as it is asked for."""

    # A callback can come late, but never early.
    stamp_quantile = 0.05

    def __init__(self, rig: AudioRig, tape: Tape) -> None:
        self._tape, self._n_taken = tape, 0
        self._positions: deque[Position] = deque()
        self.notes: Sequence[str] = ()
        on_jack = (rig.device or "").casefold() == "jack"
        self._server = server = _pyo.Server(
            sr=rig.rate,
            nchnls=rig.n_channels,
            buffersize=rig.buffer or 256,
            duplex=0,
            audio="jack" if on_jack else "portaudio",
            jackname="cueline",
            verbosity=_ERRORS_ONLY,
        )
        server.deactivateMidi()
        self._latency_s = self._choose_jack(rig) if on_jack else self._choose_device(rig)
        for _ in range(N_TRIES if on_jack else 1):
            server.boot()
            if server.getIsBooted():
                break
        else:
            raise CuelineError(
                f'audio: "{self.name}" does not open at a rate of {rig.rate} Hz with '
                f'{rig.n_channels} channels; check "device" and "rate" in the rig, and close other '
                "programs that use it"
            )
        self.n_buffer = server.getBufferSize()
        self._tables = [_pyo.DataTable(self.n_buffer) for _ in range(rig.n_channels)]
        self._views = [np.asarray(table.getBuffer()) for table in self._tables]
        self._readers = [
            _pyo.TableRead(table, rig.rate / self.n_buffer, 1, _NO_INTERPOLATION).out(channel)
            for channel, table in enumerate(self._tables)
        ]
        # JACK's latency counts from the start of its cycle, and the callback comes after that.
        self._waited_s: Callable[[], float] = cycle_age() if on_jack else lambda: 0.0
        server.setCallback(self._fill)
        server.start()

    def _choose_jack(self, rig: AudioRig) -> float:
        jack, self.name = ask_jack(), "JACK"
        card.check_channels(Device(0, self.name, "JACK", len(jack.ports), jack.rate), rig)
        if jack.rate != rig.rate:
            raise card.wrong_rate(self.name, jack.rate, rig)
        self._server.setJackAuto(False, False)
        self._server.setJackAutoConnectOutputPorts([[p] for p in jack.ports[: rig.n_channels]])
        return jack.n_latency / jack.rate

    def _choose_device(self, rig: AudioRig) -> float:
        devices = list_devices()
        if not devices:
            raise CuelineError("audio: no sound card was found; connect one, or check its driver")
        device = card.find_device(rig.device or str(_default_output()), devices, ["WASAPI"])
        self.name = device.name
        card.check_channels(device, rig)
        if device.is_wasapi and round(device.rate) != rig.rate:
            raise card.wrong_rate(device.name, device.rate, rig)
        # pyo reads its buffers at a float32 speed, which is exact only for a power of two.
        if rig.buffer and rig.buffer & (rig.buffer - 1):
            raise CuelineError('audio: with pyo, "buffer" must be a power of two, such as 256')
        self._server.setOutputDevice(device.index)
        self._server.setNchnls(card.n_channels_to_open(device, rig))
        if not rig.latency_ms:
            self.notes = (
                "pyo does not report this device's latency, so markers may lead the sound by a "
                'constant time; measure it and set "latency_ms" in the rig, or use "backend: ptb"',
            )
        return _portaudio_outputs()[device.index]["latency"]

    def _fill(self) -> None:
        now_s = time.perf_counter() - self._waited_s()
        block = self._tape.read(self._n_taken, self.n_buffer)
        for channel, view in enumerate(self._views):
            view[: self.n_buffer] = block[:, channel]
        self._n_taken += self.n_buffer
        buffer_s = self.n_buffer / self._server.getSamplingRate()
        self._positions.append(Position(self._n_taken, now_s + self._latency_s + buffer_s))

    def changed(self, start: int, block: Samples) -> None:
        """Does nothing: `_fill` reads the tape directly."""

    def positions(self) -> Sequence[Position]:
        return [self._positions.popleft() for _ in range(len(self._positions))]

    def n_underruns(self) -> int:
        return 0

    def close(self) -> None:
        if self._server.getIsBooted():
            self._server.stop()
            self._server.shutdown()
