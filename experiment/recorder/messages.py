"""What the presenter and its recorder say to each other."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from ...common.wording import count


@dataclass(frozen=True)
class Connect:
    """Find the rig's streams, and the run's own marker streams by their uids."""

    own_uids: tuple[str, ...]


@dataclass(frozen=True)
class StreamFacts:
    name: str
    type: str
    n_channels: int
    rate_hz: float
    channel_format: int
    source_id: str
    hostname: str
    uid: str

    def __str__(self) -> str:
        channels = count(self.n_channels, "channel")
        rate = f" at {self.rate_hz:g} Hz" if self.rate_hz else ""
        return f'"{self.name}" (type {self.type or "none"}, {channels}{rate}, on {self.hostname})'

    @property
    def shape(self) -> tuple[int, float, int]:
        return self.n_channels, self.rate_hz, self.channel_format


@dataclass(frozen=True)
class Connected:
    streams: tuple[StreamFacts, ...]


@dataclass(frozen=True)
class Start:
    path: Path


@dataclass(frozen=True)
class Started:
    """The file has every stream's header."""


@dataclass(frozen=True)
class Notice:
    stream: str
    state: Literal["stalled", "back", "changed", "unverified"]
    text: str


@dataclass(frozen=True)
class Finished:
    """The file is closed, with its footers."""
