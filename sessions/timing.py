"""How well a run kept time, by its own journal."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from ..common.files import write_json
from ..common.wording import listed
from .tables import FAULTS, IN_DOUBT, Row, Tables

FORMAT = 1
_MAX_NAMED = 8


@dataclass(frozen=True)
class Delays:
    """How late markers or pictures came. `p95_ms` and `max_ms` are of the absolute delays."""

    n: int
    median_ms: float
    p95_ms: float
    max_ms: float

    def __str__(self) -> str:
        return (
            f"median {self.median_ms:.1f} ms after their events, 95 % within "
            f"{self.p95_ms:.1f} ms, all within {self.max_ms:.1f} ms"
        )


@dataclass(frozen=True)
class Timing:
    """A run's timing. `flagged` lists the trials with each fault, by its column in trials.tsv."""

    n_trials: int
    n_on_time: int
    flagged: dict[str, list[int]]
    serial_markers: Delays | None
    pictures: Delays | None
    input_in_doubt: list[int]
    """The trials in which a press may have been lost, or not be the participant's."""
    n_uncertain_pictures: int = 0
    """Pictures whose time is not that of their own monitor's refresh."""
    picture_uncertainty_ms: float | None = None
    """The most by which a picture's time may be off, if the journal says."""

    def lines(self) -> list[str]:
        """The verdict, and then the details."""
        lines = [f"Timing: {self.n_on_time} of {self.n_trials} trials had no fault."]
        for fault, trials in self.flagged.items():
            if trials:
                lines.append(f"{FAULTS[fault]} in {name_trials(trials)}")
        for name, delays in (("trigger codes", self.serial_markers), ("pictures", self.pictures)):
            if delays:
                lines.append(f"{name} ({delays.n}): {delays}")
        if self.n_uncertain_pictures:
            lines.append(
                f"picture times with no vertical sync of their own ({self.n_uncertain_pictures}): "
                f"uncertain by up to {self.picture_uncertainty_ms:.1f} ms"
            )
        if self.n_on_time < self.n_trials:
            lines.append("to leave these trials out: cueline analyze --set on_time_only=true")
        if self.input_in_doubt:
            lines[0] += f" The input is in doubt in {name_trials(self.input_in_doubt)}."
        return lines


def name_trials(numbers: Sequence[int]) -> str:
    return f"trial{'s' * (len(numbers) > 1)} {listed(numbers, _MAX_NAMED)}"


def summarise_timing(events: Sequence[Row], trials: Sequence[Row]) -> Timing:
    doubts_s = [row["picture_uncertainty"] for row in events if "picture_uncertainty" in row]
    return Timing(
        len(trials),
        sum(trial["on_time"] for trial in trials),
        {fault: [trial["trial"] for trial in trials if trial[fault]] for fault in FAULTS},
        _delays(events, "marker_delay"),
        _delays(events, "picture_delay"),
        [trial["trial"] for trial in trials if trial[IN_DOUBT]],
        sum(doubt_s > 0 for doubt_s in doubts_s),
        round(1000 * max(doubts_s), 3) if doubts_s else None,
    )


def write_timing(folder: Path, tables: Tables) -> None:
    timing = summarise_timing(tables.events, tables.trials)
    write_json(folder / "timing.json", {"format": FORMAT, **asdict(timing)})


def _delays(events: Sequence[Row], column: str) -> Delays | None:
    delays_ms = 1000 * np.array([row[column] for row in events if column in row], float)
    if not len(delays_ms):
        return None
    figures = np.median(delays_ms), *np.percentile(np.abs(delays_ms), (95, 100))
    return Delays(len(delays_ms), *(round(float(figure), 3) for figure in figures))
