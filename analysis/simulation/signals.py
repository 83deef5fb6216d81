"""A whole simulated recording in memory, as the writers take it."""

import math
from dataclasses import dataclass
from datetime import datetime
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...common.errors import CuelineError
from ..arrays import Floats, Ints
from .cap import Cap
from .event_schedule import EventSchedule
from .probe import Probe
from .subject import Subject
from .triggers import TriggerInput

Layout = TypeVar("Layout", bound=Cap | Probe, covariant=True)
_BLOCK_SAMPLES = 8192
_MOST_BYTES = 2**31


@dataclass(frozen=True, eq=False)
class Signals(Generic[Layout]):
    """`data` is channels by samples. Marker times are true seconds from the first sample."""

    layout: Layout
    data: NDArray[np.float32]
    rate_hz: int
    true_rate_hz: float
    codes: Ints
    onsets_s: Floats
    delays_s: Floats
    label: str
    participant: str
    started: datetime

    def triggers(self, is_channel: bool = False) -> list[tuple[int, int]]:
        """Sample and code of each marker, as it comes through a trigger box."""
        return self._put(TriggerInput(self.rate_hz, is_channel))

    def annotations(self) -> list[tuple[float, str]]:
        """The `triggers` as times in the file, with their labels."""
        return [(sample / self.rate_hz, str(code)) for sample, code in self.triggers()]

    def status(self) -> Ints:
        line = TriggerInput(self.rate_hz)
        self._put(line)
        return line.take(self.data.shape[1])

    def _put(self, line: TriggerInput) -> list[tuple[int, int]]:
        positions = (self.onsets_s + self.delays_s) * self.true_rate_hz
        order = np.argsort(positions, kind="stable")
        pairs = zip(positions[order].tolist(), self.codes[order].tolist(), strict=True)
        return [(line.put(position, code), code) for position, code in pairs]


def record(script: EventSchedule, subject: Subject) -> Signals[Cap | Probe]:
    # EDF and BDF hold whole seconds.
    n_samples = math.ceil(script.duration_s * subject.true_rate_hz / subject.rate_hz)
    n_samples *= subject.rate_hz
    n_channels = len(subject.layout.names)
    if (n_bytes := 4 * n_channels * n_samples) > _MOST_BYTES:
        raise CuelineError(
            f"the recording would take {n_bytes / 2**30:.1f} GiB, and the limit is "
            f"{_MOST_BYTES // 2**30}; lower --rate or --channels"
        )
    data = np.empty((n_channels, n_samples), np.float32)
    for first in range(0, n_samples, _BLOCK_SAMPLES):
        block = data[:, first : first + _BLOCK_SAMPLES]
        block[:] = subject.take(block.shape[1])
    coded = script.coded
    return Signals(
        subject.layout,
        data,
        subject.rate_hz,
        subject.true_rate_hz,
        np.array([occurrence.code for occurrence in coded], np.int64),
        np.array([occurrence.onset_s for occurrence in coded]),
        np.array([occurrence.marker_delay_s for occurrence in coded]),
        subject.settings.label,
        script.participant,
        script.started,
    )
