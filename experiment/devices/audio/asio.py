"""Sound through a card's ASIO driver, on Windows. Of our libraries only sounddevice offers it."""

import os
import sys
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

from ....common.errors import CuelineError
from ....stimuli.synthesis import Samples
from ...rig.audio import AudioRig
from . import card
from .card import Device, Position, Tape

HOST = "ASIO"
_DRIVERS_OWN_BUFFER = 0


def _portaudio() -> Any:
    # sounddevice reads this as it is imported, and then loads its other build of PortAudio.
    os.environ["SD_ENABLE_ASIO"] = "1"
    try:
        import sounddevice
    except Exception as error:
        # Its own PortAudioError cannot be named before it has loaded.
        raise CuelineError(f"audio: ASIO does not load ({error}); check the driver") from None
    return sounddevice


def list_devices() -> list[Device]:
    portaudio = _portaudio()
    hosts = [host["name"] for host in portaudio.query_hostapis()]
    return [
        Device(d["index"], d["name"], HOST, d["max_output_channels"], d["default_samplerate"])
        for d in portaudio.query_devices()
        if HOST in hosts[d["hostapi"]] and d["max_output_channels"] > 0
    ]


class AsioCard:
    """Each buffer is stamped as it is asked for: a driver's stamps may be whole milliseconds."""

    # A callback can come late, but never early.
    stamp_quantile = 0.05
    notes: Sequence[str] = ()

    def __init__(self, rig: AudioRig, tape: Tape) -> None:
        self._tape, self._rate, self._n_taken, self._n_underruns = tape, rig.rate, 0, 0
        self._positions: deque[Position] = deque()
        self.n_buffer = 0
        device, portaudio = _chosen(rig), _portaudio()
        self.name = f"{device.name} ({HOST})"
        card.check_channels(device, rig)
        # The buffer that is set in the driver's control panel.
        preferred_s = portaudio.query_devices(device.index)["default_low_output_latency"]
        n_preferred = round(preferred_s * device.rate)
        try:
            self._stream = portaudio.OutputStream(
                rig.rate,
                _DRIVERS_OWN_BUFFER,
                device.index,
                rig.n_channels,
                "float32",
                # PortAudio chooses the driver's buffer by this.
                latency=(rig.buffer or n_preferred) / rig.rate,
                callback=self._fill,
                # The default would add noise to digital silence on a card of 16 bits.
                dither_off=True,
            )
            self._stream.start()
        except portaudio.PortAudioError as error:
            raise CuelineError(
                f'audio: "{device.name}" does not open at a rate of {rig.rate} Hz ({error}); check '
                '"rate" in the rig and in the card\'s control panel, and close other programs '
                "that use it"
            ) from None
        if round(rate := self._stream.samplerate) != rig.rate:
            self.close()
            raise card.wrong_rate(device.name, rate, rig)

    def _fill(self, out: Samples, n_samples: int, times: Any, status: Any) -> None:
        first_s = time.perf_counter() + times.outputBufferDacTime - times.currentTime
        out[:] = self._tape.read(self._n_taken, n_samples)
        self._n_taken += n_samples
        self._n_underruns += status.output_underflow
        self.n_buffer = max(self.n_buffer, n_samples)
        self._positions.append(Position(self._n_taken, first_s + n_samples / self._rate))

    def changed(self, start: int, block: Samples) -> None:
        """Does nothing: `_fill` reads the tape directly."""

    def positions(self) -> Sequence[Position]:
        return [self._positions.popleft() for _ in range(len(self._positions))]

    def n_underruns(self) -> int:
        return self._n_underruns

    def close(self) -> None:
        self._stream.close()


def _chosen(rig: AudioRig) -> Device:
    """ASIO has no default device, so a choice among several is left to the user."""
    if devices := list_devices():
        return card.find_device(rig.device or "", devices, ())
    cure = "connect the card and install its maker's driver"
    if sys.platform != "win32":
        cure = 'it exists on Windows only, so choose another "backend" in the rig'
    raise CuelineError(f"audio: no ASIO device was found; {cure}")
