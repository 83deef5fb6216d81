"""A session laid on a recording's time axis."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from ...common.errors import CuelineError
from ...sessions.folder import Session, read_session
from ...sessions.replanning import plan_of
from .occurrences import Occurrence, as_presented
from .paradigm import Paradigm, paradigm_of
from .subject import Settings, Subject

LEAD_S = 5.0
_TAIL_S = 20.0
_LONGEST_GAP_S = 120.0


@dataclass(frozen=True)
class EventSchedule:
    """Onsets count from the recording's first sample."""

    paradigm: Paradigm
    occurrences: list[Occurrence]
    duration_s: float
    participant: str
    started: datetime
    notes: tuple[str, ...]

    @property
    def coded(self) -> list[Occurrence]:
        return [occurrence for occurrence in self.occurrences if occurrence.code is not None]

    def played_to(self, settings: Settings, is_nirs: bool) -> Subject:
        subject = Subject(self.paradigm, settings, self.occurrences, is_nirs)
        for occurrence in self.occurrences:
            subject.meet(occurrence)
        return subject


def script_of(session: Session | str | Path) -> EventSchedule:
    session = session if isinstance(session, Session) else read_session(session)
    if not session.events:
        raise CuelineError(
            f"{session.folder}: the session has no events to simulate; resume it, or name another"
        )
    plan = plan_of(session.record)
    occurrences, notes = [], []
    last = session.events[0]
    origin_s = first_s = last["onset"] - LEAD_S
    for row, occurrence in zip(session.events, as_presented(session.events, plan), strict=True):
        # A run that is resumed the next day must not give a day of samples.
        excess_s = row["onset"] - last["onset"] - _LONGEST_GAP_S
        if row["sitting"] != last["sitting"] and excess_s > 0:
            origin_s += excess_s
            notes.append(f"the gap before sitting {row['sitting']} is cut to {_LONGEST_GAP_S:g} s")
        occurrences.append(replace(occurrence, onset_s=occurrence.onset_s - origin_s))
        last = row
    end_s = max(occurrence.onset_s + occurrence.duration_s for occurrence in occurrences)
    started = datetime.fromisoformat(session.record.sittings[0].started).astimezone(UTC)
    return EventSchedule(
        paradigm_of(plan),
        occurrences,
        end_s + _TAIL_S,
        session.record.participant,
        (started + timedelta(seconds=first_s)).replace(microsecond=0),
        tuple(notes),
    )
