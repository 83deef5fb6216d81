"""A stand-in amplifier: simulated samples over LSL, in real time."""

import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...common.errors import CuelineError
from ...common.lsl import import_pylsl
from ...protocols.planning.plan import Plan
from ..marker_stream import MarkerFollower
from .event_schedule import script_of
from .metadata import STATUS, channel_descriptions, stream_type
from .occurrences import Occurrence, by_code
from .paradigm import paradigm_of
from .subject import Settings, Subject
from .triggers import TriggerInput

# A marker must arrive before the samples of its moment leave.
HOLD_BACK_S = 0.4
_TICK_S = 0.02


@dataclass(frozen=True)
class Broadcast:
    """It ends after `duration_s` of samples, or when `stop` is set. `tell` takes progress."""

    name: str
    network: bool = False
    duration_s: float | None = None
    stop: threading.Event | None = None
    tell: Callable[[str], None] = lambda _: None

    def __post_init__(self) -> None:
        if not self.name.strip():
            raise CuelineError("--stream: the name is empty; give one such as eeg")
        if self.duration_s is not None and not self.duration_s > 0:
            raise CuelineError(f"--duration {self.duration_s}: give a number of seconds above 0")


def replay(session: str | Path, broadcast: Broadcast, settings: Settings) -> None:
    """Streams a session's simulated recording, and its markers as the stream `NAME-markers`."""
    script = script_of(session)
    subject = script.played_to(settings, script.paradigm.method == "fnirs")
    lsl, name = _lsl(broadcast), f"{broadcast.name}-markers"
    info = lsl.StreamInfo(name, "Markers", 1, 0.0, lsl.cf_string, f"cueline-simulated-{name}")
    info.desc().append_child_value("description", settings.label)
    markers, coming = lsl.StreamOutlet(info), deque(script.coded)
    amplifier = _Amplifier(lsl, subject, broadcast)
    for occurrence in sorted(coming, key=lambda o: o.onset_s + o.marker_delay_s):
        amplifier.trigger(occurrence)

    def send_markers(now_s: float) -> None:
        while coming and coming[0].onset_s <= now_s:
            due = coming.popleft()
            markers.push_sample([str(due.code)], amplifier.start_s + due.onset_s)

    amplifier.run(send_markers, min(script.duration_s, broadcast.duration_s or np.inf))


def stand_in(plan: Plan, broadcast: Broadcast, settings: Settings, markers: str) -> None:
    """Streams a participant who responds to the codes on the LSL stream named `markers`."""
    paradigm, known = paradigm_of(plan), by_code(plan)
    is_nirs = paradigm.method == "fnirs"
    subject = Subject(paradigm, settings, list(known.values()), is_nirs, is_later=True)
    lsl = _lsl(broadcast)
    amplifier = _Amplifier(lsl, subject, broadcast)
    with MarkerFollower(lsl, markers, broadcast.network, broadcast.tell) as follower:

        def follow(_: float) -> None:
            for stamp_s, code in follower.arrived():
                onset_s = stamp_s - amplifier.start_s
                amplifier.trigger(Occurrence(onset_s, "", code))
                if code in known:
                    subject.meet(replace(known[code], onset_s=onset_s))

        amplifier.run(follow, broadcast.duration_s or np.inf)


def _lsl(broadcast: Broadcast) -> Any:
    return import_pylsl("network" if broadcast.network else "machine")


class _Amplifier:
    def __init__(self, lsl: Any, subject: Subject, broadcast: Broadcast) -> None:
        self._lsl, self._subject, self._broadcast = lsl, subject, broadcast
        self._line = TriggerInput(subject.rate_hz)
        self._outlet = lsl.StreamOutlet(self._info())
        self.start_s: float = lsl.local_clock()

    def trigger(self, occurrence: Occurrence) -> None:
        at_s = occurrence.onset_s + occurrence.marker_delay_s
        self._line.put(at_s * self._subject.true_rate_hz, occurrence.code or 0)

    def run(self, on_tick: Callable[[float], None], duration_s: float) -> None:
        subject, stop = self._subject, self._broadcast.stop or threading.Event()
        where = "the network" if self._broadcast.network else "this machine"
        self._broadcast.tell(
            f'Streaming "{self._broadcast.name}" to {where}: {len(subject.layout.names)} channels '
            f"and Status at {subject.rate_hz} Hz, {subject.settings.label}."
        )
        ready_s = 0.0
        while ready_s < duration_s and not stop.is_set():
            # Waiting on `stop` would hold its lock at times, and a signal handler may set it.
            time.sleep(_TICK_S)
            now_s = self._lsl.local_clock() - self.start_s
            on_tick(now_s)
            ready_s = min(now_s - HOLD_BACK_S, duration_s)
            self._send_until(ready_s)
        if self._outlet.have_consumers():
            # liblsl sends from a thread of its own, and drops what is unsent when an outlet goes.
            time.sleep(HOLD_BACK_S)

    def _send_until(self, time_s: float) -> None:
        subject = self._subject
        while (n_due := int(time_s * subject.true_rate_hz) - subject.n_taken) > 0:
            n_samples = min(n_due, subject.rate_hz)
            stamps_s = (
                self.start_s + (subject.n_taken + np.arange(n_samples)) / subject.true_rate_hz
            )
            rows = np.vstack([subject.take(n_samples), self._line.take(n_samples)])
            self._outlet.push_chunk(np.ascontiguousarray(rows.T, np.float32), stamps_s.tolist())

    def _info(self) -> Any:
        subject, name = self._subject, self._broadcast.name
        channels = [*channel_descriptions(subject.layout), STATUS]
        info = self._lsl.StreamInfo(
            name,
            stream_type(subject.layout),
            len(channels),
            subject.rate_hz,
            self._lsl.cf_float32,
            f"cueline-simulated-{name}",
        )
        info.desc().append_child_value("description", subject.settings.label)
        listing = info.desc().append_child("channels")
        for channel in channels:
            entry = listing.append_child("channel")
            for key, value in channel.items():
                entry.append_child_value(key, value)
        return info
