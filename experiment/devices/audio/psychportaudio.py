"""Sound through PsychPortAudio, which plays outside Python and has the card's own time stamps."""

import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import psychtoolbox

from ....common.errors import CuelineError
from ....stimuli.synthesis import Samples
from ...rig.audio import AudioRig
from . import card
from .card import Device, Position, Tape

_ptb: Any = psychtoolbox
_PLAYBACK, _FOREVER, _AT_ONCE = 1, 0, 2
_SHARED, _EXCLUSIVE = 1, 2
_MAX_BUFFER = 4096


def list_devices() -> list[Device]:
    """The output devices. Do not call this while a card is open: it shuts PsychPortAudio down."""
    try:
        return _devices()
    finally:
        _shut_down()


def _shut_down() -> None:
    """Closes PsychPortAudio. On Linux only this resumes the sound server that it suspended."""
    with suppress(Exception):
        _ptb.PsychPortAudio("Close")


def _devices() -> list[Device]:
    try:
        found = _ptb.PsychPortAudio("GetDevices") or ()
    except Exception:
        # With no device at all it raises, where it could return none.
        return []
    return [
        Device(
            int(d["DeviceIndex"]),
            d["DeviceName"],
            d["HostAudioAPIName"],
            int(d["NrOutputChannels"]),
            d["DefaultSampleRate"],
        )
        for d in found
        if d["NrOutputChannels"] > 0
    ]


class PsychPortAudioCard:
    stamp_quantile = 0.5
    notes: Sequence[str] = ()

    def __init__(self, rig: AudioRig, tape: Tape) -> None:
        if (rig.buffer or 0) > _MAX_BUFFER:
            raise CuelineError(f'audio: with ptb, "buffer" can be {_MAX_BUFFER} at most; lower it')
        self._n_tape, self._n_reported = len(tape.samples), 0
        self.n_buffer = rig.buffer or 256
        try:
            self._start(rig, tape)
        except BaseException:
            _shut_down()
            raise

    def _start(self, rig: AudioRig, tape: Tape) -> None:
        devices = _devices()
        if not devices:
            raise CuelineError("audio: no sound card was found; connect one, or check its driver")
        device = card.find_device(rig.device, devices, card.PREFERRED_HOSTS) if rig.device else None
        if device is None and any(other.is_wasapi for other in devices):
            # How to open it depends on the device, and only opening tells which is the default.
            self._handle = self._open(AudioRig(), None, 2)
            device = self._opened(devices)
            self._call("Close")
        if device:
            card.check_channels(device, rig)
            self._check_mixer(device, rig)
        self._n_channels = card.n_channels_to_open(device, rig) if device else rig.n_channels
        self._handle = self._open(rig, device, self._n_channels)
        device = device or self._opened(devices)
        self.name = f"{device.name} ({device.host})"
        card.check_channels(device, rig)
        if round(rate := self._call("GetStatus")["SampleRate"]) != rig.rate:
            raise card.wrong_rate(device.name, rate, rig)
        self._call("FillBuffer", self._widened(tape.samples))
        self._call("Start", _FOREVER, 0, 0)

    def _opened(self, devices: Sequence[Device]) -> Device:
        index = self._call("GetStatus")["OutDeviceIndex"]
        return next(device for device in devices if device.index == index)

    def _check_mixer(self, device: Device, rig: AudioRig) -> None:
        """PsychPortAudio lets Windows resample a shared device, and reports the rate asked for."""
        if not device.is_wasapi or rig.exclusive or round(device.rate) == rig.rate:
            return
        if rig.device or rig.trigger_channel:
            raise card.wrong_rate(device.name, device.rate, rig)
        self.notes = (
            f'Windows resamples the sound to {device.rate:.0f} Hz; set "rate" in the rig to that',
        )

    @staticmethod
    def _open(rig: AudioRig, device: Device | None, n_channels: int) -> Any:
        index, sharing = device.index if device else [], _EXCLUSIVE if rig.exclusive else _SHARED
        try:
            return _ptb.PsychPortAudio(
                "Open", index, _PLAYBACK, sharing, rig.rate, n_channels, rig.buffer or []
            )
        except Exception:
            # It raises bare exceptions, and prints the cause instead of passing it on.
            name = device.name if device else "the default device"
            own = f" Its own rate is {device.rate:.0f} Hz." if device else ""
            raise CuelineError(
                f'audio: "{name}" does not open at a rate of {rig.rate} Hz with {n_channels} '
                f'channels; check "device", "rate" and "trigger_channel" in the rig, and close '
                f"other programs that use it.{own}"
            ) from None

    def _call(self, command: str, *arguments: Any) -> Any:
        return _ptb.PsychPortAudio(command, self._handle, *arguments)

    def _widened(self, block: Samples) -> Samples:
        n_spare = self._n_channels - block.shape[1]
        return np.pad(block, ((0, 0), (0, n_spare))) if n_spare else np.ascontiguousarray(block)

    def changed(self, start: int, block: Samples) -> None:
        # Add whole tape lengths: an index behind the play head would be taken for an underflow.
        while start < self._n_reported + self._n_tape // 2:
            start += self._n_tape
        self._call("FillBuffer", self._widened(block), _AT_ONCE, float(start))

    def positions(self) -> Sequence[Position]:
        status = self._call("GetStatus")
        # On Linux its clock is the wall clock, which can step, so it is converted at each reading.
        offset_s = time.perf_counter() - _ptb.GetSecs()
        n_samples = int(status["ElapsedOutSamples"])
        if n_samples == self._n_reported:
            return ()
        self._n_reported, self.n_buffer = n_samples, int(status["BufferSize"]) or self.n_buffer
        return (Position(n_samples, status["CurrentStreamTime"] + offset_s),)

    def n_underruns(self) -> int:
        return int(self._call("GetStatus")["XRuns"])

    def close(self) -> None:
        self._call("Close")
