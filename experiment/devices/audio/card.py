"""What every audio back end is: a card that plays a looping tape, and says where it is."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ....common.errors import CuelineError
from ....stimuli.synthesis import Samples
from ...rig.audio import AudioRig

TAPE_S = 16
PREFERRED_HOSTS = ("WASAPI", "Core Audio", "JACK", "ALSA")

# These spread or fold channels as they see fit, which could put a trigger pulse in the ears.
_MIXERS = ("pulse", "pipewire", "microsoft sound mapper", "primary sound driver")
_ALSA_ALIASES = ("default", "sysdefault", "dmix")
_PLUG_IN_CHANNELS = 32
_MIXING_HOSTS = ("MME", "DirectSound")


class Tape:
    """A ring of samples with the card's channels, addressed by samples since the card started."""

    def __init__(self, rig: AudioRig) -> None:
        self.samples = np.zeros((TAPE_S * rig.rate, rig.n_channels), np.float32)

    def read(self, start: int, n_samples: int) -> Samples:
        return self.samples.take(range(start, start + n_samples), axis=0, mode="wrap")

    def write(self, start: int, block: Samples) -> None:
        at = start % len(self.samples)
        n_first = min(len(block), len(self.samples) - at)
        self.samples[at : at + n_first] = block[:n_first]
        self.samples[: len(block) - n_first] = block[n_first:]


@dataclass(frozen=True)
class Position:
    """The card has taken `n_samples`, and the next will sound at `time_s` on `perf_counter`."""

    n_samples: int
    time_s: float


class Card(Protocol):
    name: str
    n_buffer: int
    stamp_quantile: float
    """The quantile of its time stamps' errors that is taken as zero: 0.5 if they err both ways."""
    notes: Sequence[str]

    def changed(self, start: int, block: Samples) -> None:
        """Tells the card that `block` has just been written to the tape at `start`."""

    def positions(self) -> Sequence[Position]:
        """The positions that the card has reported since the last call."""
        ...

    def n_underruns(self) -> int: ...

    def close(self) -> None: ...


@dataclass(frozen=True)
class Device:
    index: int
    name: str
    host: str
    n_outputs: int
    rate: float

    @property
    def is_wasapi(self) -> bool:
        """Whether its host API is WASAPI, in which case `rate` is that of Windows's mixer."""
        return "WASAPI" in self.host

    def __str__(self) -> str:
        return f'{self.index}: "{self.name}" ({self.host}, {self.n_outputs} outputs)'


def find_device(wanted: str, devices: Sequence[Device], preferred_hosts: Sequence[str]) -> Device:
    """Finds a device by number, name or part of one. `preferred_hosts` settle a tie of APIs."""
    text = wanted.casefold()
    matches = (
        [d for d in devices if str(d.index) == wanted]
        or [d for d in devices if text == "jack" and "JACK" in d.host and d.name == "system"]
        or [d for d in devices if d.name.casefold() == text]
        or [d for d in devices if text in d.name.casefold()]
    )
    for host in preferred_hosts:
        if on_host := [device for device in matches if host in device.host]:
            matches = on_host
            break
    if len(matches) == 1:
        return matches[0]
    listing = "; ".join(map(str, matches or devices)) or "none"
    cause = "several sound devices match" if matches else "no sound device matches"
    raise CuelineError(f'audio: {cause} "{wanted}"; set "device" in the rig to one of: {listing}')


def check_channels(device: Device, rig: AudioRig) -> None:
    if device.n_outputs < rig.n_channels:
        raise CuelineError(
            f'audio: "{device.name}" has {device.n_outputs} output channels, but the rig needs '
            f'{rig.n_channels}; choose another device, or change "trigger_channel" in the rig'
        )
    name = device.name.casefold()
    converts = name in _ALSA_ALIASES and device.n_outputs >= _PLUG_IN_CHANNELS
    if rig.trigger_channel and (converts or name.startswith(_MIXERS)):
        raise CuelineError(
            f'audio: "{device.name}" is a system mixer, which may fold the trigger channel into '
            'the ears; name the sound card itself as "device" in the rig'
        )
    if rig.n_channels > 2 and device.host.endswith(_MIXING_HOSTS):
        raise CuelineError(
            f'audio: "{device.name}" on {device.host} goes through a system mixer, which may fold '
            "further channels into the first two; choose its WASAPI entry, as cueline rig devices "
            "lists it"
        )


def n_channels_to_open(device: Device, rig: AudioRig) -> int:
    """The number of channels that the rig needs, or on WASAPI all, if it needs more than two.

    WASAPI maps channels to loudspeakers (the third of three is the subwoofer) unless all are open.
    """
    return device.n_outputs if device.is_wasapi and rig.n_channels > 2 else rig.n_channels


def wrong_rate(name: str, actual: float, rig: AudioRig) -> CuelineError:
    return CuelineError(
        f'audio: "{name}" runs at a rate of {actual:.0f} Hz, but the rig says {rig.rate} Hz; '
        'change "rate" in the rig, or the device\'s setting'
    )
