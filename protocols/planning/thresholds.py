"""Hearing thresholds, which levels in dB SL count from."""

from collections.abc import Iterable, Sequence
from typing import Literal

from pydantic import BaseModel, Field

from ...common.names import composed
from ...common.units import Quantity
from ..language.document import Staircase
from ..steps.beats import Source
from .plan import Part, Plan

THRESHOLD_PROTOCOL = "hearing-thresholds"
_LOWEST_DB, _HIGHEST_DB, _INSTANT_S = -60, 140, 1e-9


class Threshold(BaseModel, frozen=True):
    """A hearing threshold. `measured` is when (None if assumed), and `source` which session."""

    sound: str
    ear: Literal["left", "right", "both"]
    duration_s: float = Field(gt=0, allow_inf_nan=False)
    level: float = Field(ge=_LOWEST_DB, le=_HIGHEST_DB)
    unit: Literal["dB SPL", "dB peSPL"] = "dB SPL"
    measured: str | None = None
    source: str | None = None
    simulated: bool = False
    calibrated: bool = True

    def __str__(self) -> str:
        return f"{self.sound}, {self.ear} ear{'s' * (self.ear == 'both')}"


def threshold_for(source: Source, level: Quantity) -> Threshold:
    """The source's threshold at `level`, clamped so that a bad sound gets its own error later."""
    return Threshold(
        sound=source.sound.identity,
        ear=source.sound.ear or "both",
        duration_s=source.duration_s or _INSTANT_S,
        level=min(max(level.value, _LOWEST_DB), _HIGHEST_DB),
        unit="dB peSPL" if level.unit == "dB peSPL" else "dB SPL",
    )


def adapted_sounds(part: Part, staircase: Staircase) -> set[Threshold]:
    """The sounds of a trial whose level follows the staircase, as thresholds at its start."""
    others = {t.source for step in part.steps for beat in step.alternatives for t in beat.sounds}
    moved = {(s.where, s.sound.identity) for s in others if s.sound.level != staircase.start}
    return {
        threshold_for(source, staircase.start)
        for source in (timed.source for beat in part.beats for timed in beat.sounds)
        if source.sound.level == staircase.start and (source.where, source.sound.identity) in moved
    }


def threshold_notes(chosen: Sequence[Threshold]) -> list[str]:
    """Warnings about the thresholds that are assumed, or come from a simulated run."""
    notes = []
    if assumed := [t for t in chosen if t.measured is None]:
        notes.append(
            f"a hearing threshold of {assumed[0].level:g} {assumed[0].unit} is assumed for "
            f"{'; '.join(dict.fromkeys(map(str, assumed)))}. A real run needs them measured, with "
            f"{THRESHOLD_PROTOCOL}"
        )
    if any(t.simulated for t in chosen):
        notes.append("levels in dB SL rest on the hearing thresholds of a simulated run")
    return notes


def choose_thresholds(plan: Plan, stored: Sequence[Threshold]) -> list[Threshold]:
    """A threshold for each sound of the plan that is set in dB SL; assumed if none is stored."""
    sources = {timed.source for beat in plan.all_beats() for timed in beat.sounds}
    assumed = plan.settings.assumed_threshold
    needed = {threshold_for(s, assumed) for s in sources if s.sound.level.unit == "dB SL"}
    chosen = [best_match(wanted, stored) or wanted for wanted in needed]
    return sorted(set(chosen), key=lambda t: (t.ear, t.sound, t.duration_s))


def best_match(wanted: Threshold, known: Iterable[Threshold]) -> Threshold | None:
    """The known threshold of the same sound and ear: nearest in duration, then the latest."""
    same = [t for t in known if (composed(t.sound), t.ear) == (composed(wanted.sound), wanted.ear)]
    return min(
        reversed(same), key=lambda t: round(abs(t.duration_s - wanted.duration_s), 4), default=None
    )
