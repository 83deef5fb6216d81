"""All that a self-test measured, in figures and in words."""

from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...sessions import Session
from ...sessions.folder import JOURNAL
from ...sessions.journal import read_journal
from ..arrays import Floats
from .edges import Edges
from .lags import Loopback, Spread, edges_of, lags_of, probes, spread

LAGS = {
    "sound": "Sound after its marker",
    "picture": "Picture after its logged time",
    "light": "Picture after its marker",
    "light_after_sound": "Picture after sound",
    "trigger": "Trigger pulse after its marker",
    "sound_after_trigger": "Sound after its trigger pulse",
    "box": "Trigger box's code after the LSL marker",
    "marker": "Recorded marker after the fitted clock",
}
STORABLE = ("sound", "picture", "trigger", "box")
LATE_FRAME = 1.5
_HEADLINE = ("sound", "picture", "sound_after_trigger", "box")
_STEADY_MS = {"sound": 1.0, "picture": 2.0}


@dataclass(frozen=True, eq=False)
class Timing:
    session: Session
    frame_intervals_s: Floats
    loopback: Loopback | None = None
    inverted: Collection[str] = ()

    @cached_property
    def edges(self) -> dict[str, Edges]:
        return edges_of(self.session, self.loopback, self.inverted) if self.loopback else {}

    @cached_property
    def lags_s(self) -> dict[str, Floats]:
        return lags_of(self.session, self.loopback, self.edges) if self.loopback else {}

    @cached_property
    def lags(self) -> dict[str, Spread]:
        return {name: found for name, own in self.lags_s.items() if (found := spread(own))}

    @property
    def storable_ms(self) -> dict[str, float]:
        return {name: self.lags[name].median_ms for name in STORABLE if name in self.lags}

    @cached_property
    def delays(self) -> dict[str, Spread]:
        """By the presenter's own clock: how long after its event each marker and picture left."""
        delays_s: dict[str, list[float]] = {}
        for record in read_journal(self.session.folder / JOURNAL):
            if record["type"] in ("marker", "picture"):
                delays_s.setdefault(record.get("output", "picture"), []).append(record["delay"])
        return {name: found for name, own in delays_s.items() if (found := spread(np.array(own)))}

    @property
    def devices(self) -> dict[str, Any]:
        return self.session.record.sittings[0].devices

    @property
    def is_synced(self) -> bool:
        return bool(self.devices.get("display", {}).get("vertical_sync"))

    @property
    def frames(self) -> Spread | None:
        return spread(self.frame_intervals_s)

    @property
    def n_late_frames(self) -> int | None:
        """Against the monitor's own rate, as a display may be late with every frame."""
        if not (self.frames and self.is_synced):
            return None
        rates_hz = [screen["refresh_hz"] for screen in self.devices["display"]["screens"].values()]
        return int(np.sum(self.frame_intervals_s * next(filter(None, rates_hz)) > LATE_FRAME))

    def count(self, column: str) -> int:
        return sum(trial[column] or 0 for trial in self.session.trials)

    @property
    def faults(self) -> list[str]:
        """Of the signals that were asked for, and could not be used."""
        causes = (edges.fault for edges in self.edges.values() if edges.fault)
        found = [f"Not measured: {cause}." for cause in dict.fromkeys(causes)]
        if "light" in self.lags and "picture" not in self.lags:
            found.append("Not measured: the test showed no pictures; give the rig a display.")
        return found

    @property
    def statements(self) -> list[str]:
        lines = [
            f"{LAGS[name]}: {in_ms(lag.median_ms)}, jitter {in_ms(lag.jitter_ms)}."
            for name in _HEADLINE
            if (lag := self.lags.get(name))
        ]
        if (frames := self.frames) and self.is_synced:
            lines.append(
                f"Frames: every {in_ms(frames.median_ms)}, jitter {in_ms(frames.jitter_ms)}; "
                f"{self.n_late_frames} of {frames.n} were late."
            )
        elif frames:
            lines.append(f"Frames: drawn in {in_ms(frames.median_ms)}, with no vertical sync.")
        lines += [
            f"Markers on {name}: sent {in_ms(delay.median_ms)} after their event, at worst "
            f"{in_ms(delay.max_ms)}."
            for name, delay in self.delays.items()
            if name != "picture"
        ]
        if self.session.record.rig["audio"]["backend"] != "none":
            lines.append(f"Audio underruns: {self.count('underruns')}.")
        return lines

    @property
    def unmeasured(self) -> list[str]:
        lacks = {
            "sound": "the sound's lag, which needs a loopback of the sound",
            "photodiode": "the picture's lag, which needs a photodiode",
        }
        found = [words for role, words in lacks.items() if role not in self.edges]
        if not self.frames:
            found.append("frame intervals, as the rig has no display")
        is_coded = self.loopback and self.loopback.reference == "codes"
        has_box = any(out["type"] != "lsl" for out in self.session.record.rig["markers"])
        if has_box and not is_coded and "box" not in self.lags:
            found.append("the trigger box's own delay, which needs its codes in a recording")
        return found

    @property
    def limits(self) -> list[str]:
        """What the figures leave out, and what they hold that is not the rig's."""
        caveat = self.loopback.caveat if self.loopback and self.storable_ms else ""
        return [text for text in (listed(self.unmeasured), caveat, self.uncertainty) if text]

    @property
    def uncertainty(self) -> str:
        """Of the screens whose own refresh is not waited for. A warning covers no sync at all."""
        screens = self.devices["display"]["screens"] if self.is_synced else {}
        found = [
            f"{name} by {in_ms(1000 * screen['uncertainty_s'])}"
            for name, screen in screens.items()
            if screen.get("uncertainty_s")
        ]
        cause = "Logged picture times are uncertain on a screen with no vertical sync of its own"
        return f"{cause}: {', '.join(found)}." if found else ""

    @property
    def warnings(self) -> list[str]:
        found = self.faults
        if self.frames and not self.is_synced:
            found.append(
                "The display has no vertical sync, so pictures may tear and their times are "
                "uncertain; turn it on in the graphics driver."
            )
        if self.n_late_frames or self.count("dropped_frames"):
            found.append("Some frames came late; close other programs, and test again.")
        if self.count("underruns"):
            found.append('The sound had underruns; raise "buffer" in the rig, and test again.')
        sample_ms = max((1000 / edges.rate for edges in self.edges.values()), default=0)
        for name, steady_ms in _STEADY_MS.items():
            if not (lag := self.lags.get(name)):
                continue
            if lag.jitter_ms > max(steady_ms, sample_ms):
                found.append(
                    f"The {name}'s lag varies from {in_ms(lag.min_ms)} to {in_ms(lag.max_ms)}, "
                    "and storing it corrects only its median."
                )
            if n_lost := len(self.lags_s[name]) - lag.n:
                found.append(f"The {name} was not found for {n_lost} of the events.")
        return found

    def values(self) -> dict[str, Any]:
        frames, loopback = self.frames, self.loopback
        return {
            "started": self.session.record.sittings[0].started,
            "n_events": len(probes(self.session, "onset")),
            "source": loopback and loopback.name,
            "reference": loopback and loopback.reference,
            "simulated": bool(loopback and loopback.simulated),
            "lags": {name: asdict(lag) for name, lag in self.lags.items()},
            "delays": {name: asdict(delay) for name, delay in self.delays.items()},
            "frames": frames and asdict(frames) | {"n_late": self.n_late_frames},
            "n_underruns": self.count("underruns"),
            "n_dropped_frames": self.count("dropped_frames"),
            "statements": self.statements,
            "warnings": self.warnings,
            "limits": self.limits,
            "devices": self.devices,
            "rig": self.session.record.rig,
            "versions": self.session.record.versions,
        }


def in_ms(value_ms: float) -> str:
    return f"{round(value_ms, 2) + 0.0:.2f} ms"


def listed(items: Sequence[str]) -> str:
    return f"Not measured: {'; '.join(items)}." if items else ""
