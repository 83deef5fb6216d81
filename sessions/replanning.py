"""The plan of a session, made again from its record."""

from pathlib import Path

from ..common.errors import CuelineError
from ..protocols.language.loading import Protocol
from ..protocols.planning.plan import Plan, PlanRequest
from ..protocols.planning.planner import make_plan
from .record import SessionRecord


def request_of(record: SessionRecord) -> tuple[Protocol, PlanRequest]:
    """The protocol as it was when the run started, and what was asked of it."""
    stored = record.protocol
    request = PlanRequest(
        record.participant,
        record.session,
        record.seed,
        stored.overrides,
        stored.block,
        stored.trials,
        Path(stored.working_folder),
    )
    return Protocol.from_text(stored.text, stored.file, Path(stored.folder)), request


def require_same_plan(plan: Plan, record: SessionRecord) -> None:
    if plan.fingerprint() != record.protocol.fingerprint:
        raise CuelineError(
            "the original plan cannot be made again: a corpus, a trial table, the rig's refresh "
            "rate or Cueline itself has changed since the run started (with version "
            f"{record.versions.get('cueline')}); undo the change, or start a new run"
        )


def plan_of(record: SessionRecord) -> Plan:
    """Makes the session's plan again, or raises a `CuelineError` if it comes out different."""
    refresh_hz = record.rig.get("display", {}).get("refresh_hz", 60.0)
    plan = make_plan(*request_of(record), refresh_hz)
    require_same_plan(plan, record)
    return plan
