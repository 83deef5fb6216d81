"""What a probe is asked, and what it answers."""

from dataclasses import dataclass
from typing import Literal

Ear = Literal["left", "right"]
EARS: tuple[Ear, ...] = ("left", "right")


@dataclass(frozen=True)
class Monitor:
    """`number` is the one that a rig file uses."""

    number: int
    x_px: int
    y_px: int
    width_px: int
    height_px: int

    def __str__(self) -> str:
        return f"{self.number}: {self.width_px} x {self.height_px}"


@dataclass(frozen=True)
class SoundDevice:
    """`setting` is what `device` must be in a rig file to choose it."""

    backend: str
    setting: str
    name: str
    host: str
    n_outputs: int
    rate: int

    def __str__(self) -> str:
        return f"{self.name} ({self.host}, {self.n_outputs} outputs, {self.rate} Hz)"


@dataclass(frozen=True)
class SerialPort:
    port: str
    description: str

    def __str__(self) -> str:
        return f"{self.port} ({self.description})" if self.description else self.port


@dataclass(frozen=True)
class Stream:
    name: str
    type: str
    n_channels: int
    rate_hz: float
    source_id: str

    def __str__(self) -> str:
        return f"{self.name} ({self.type}, {self.n_channels} channels, {self.rate_hz:g} Hz)"


@dataclass(frozen=True)
class ListDevices:
    kind: Literal["monitors", "ptb", "pyo", "asio", "ports", "streams"]


@dataclass(frozen=True)
class ShowNumbers:
    duration_s: float


@dataclass(frozen=True)
class OpenCard:
    """`audio` is the rig's section, as JSON values."""

    audio: dict[str, object]


@dataclass(frozen=True)
class Tone:
    """A steady sine that replaces the one before. With no `ear`, silence."""

    ear: Ear | None
    frequency_hz: float = 1000.0
    level_db_fs: float = -100.0
