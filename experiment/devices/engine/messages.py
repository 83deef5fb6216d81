"""What the presenter and its engine say to each other, pickled over a private pipe.

Offsets count samples from the start of the current segment. Times are on `perf_counter`, which
all processes of a machine share.
"""

from dataclasses import dataclass
from typing import Any

from ....stimuli.synthesis import Samples


@dataclass(frozen=True)
class Alarm:
    """A moment to report, and to send a marker at if it has a code."""

    id: int
    offset: int
    code: int | None


@dataclass(frozen=True)
class Play:
    """Start a segment `n_lead` samples after the earliest sample that can still be written."""

    alarms: list[Alarm]
    first_chunk: Samples
    n_lead: int = 0


@dataclass(frozen=True)
class More:
    """A further chunk of the current segment's sound."""

    offset: int
    chunk: Samples


@dataclass(frozen=True)
class Cut:
    """End the segment at `offset`, dropping the alarms from `alarm_id` on; with None, at once."""

    offset: int | None = None
    alarm_id: int | None = None


@dataclass(frozen=True)
class Prepare:
    """The presenter is about to start: wait for listeners, and report `Ready`."""


@dataclass(frozen=True)
class Opened:
    """All devices are open."""


@dataclass(frozen=True)
class Ready:
    devices: dict[str, Any]
    notes: list[str]


@dataclass(frozen=True)
class Time:
    """When the start of segment number `segment` sounds, by the card's latest report."""

    segment: int
    start_s: float
    n_underruns: int


@dataclass(frozen=True)
class Reached:
    """An alarm is due at `time_s`. Sent a few ms early, so it is journalled before its marker."""

    id: int
    time_s: float


@dataclass(frozen=True)
class Done:
    """Every alarm of segment number `segment` has been reported or dropped."""

    segment: int
