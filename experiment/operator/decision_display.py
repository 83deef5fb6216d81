"""The newest decision, as an operator is shown it."""

from dataclasses import dataclass

from ...common.wording import cause_and_cure
from ..decoder.client import Received
from .remote.status import Grade

_STALE_S, _N_MISSED = 2.0, 3


@dataclass(frozen=True)
class DecisionDisplay:
    figure: str
    remark: str
    grade: Grade


def display_decision(latest: Received | None, trouble: str, now_s: float) -> DecisionDisplay | None:
    """None if no decoder has been heard of."""
    cause = cause_and_cure(trouble)[0] if trouble else ""
    if latest is None:
        return DecisionDisplay("–", cause, "bad") if cause else None
    decision, age_s = latest.decision, max(now_s - latest.decision.time_s, 0.0)
    figure = f"{decision.choice}  {100 * decision.probability:.0f} %" if decision.choice else "none"
    if cause or age_s > max(_STALE_S, _N_MISSED * latest.form.interval_s):
        return DecisionDisplay("stale", f"{age_s:.0f} s ago: {figure}. {cause}".strip(), "bad")
    if decision.choice is None:
        return DecisionDisplay(figure, latest.reason or "The signal allows no decision.", "warn")
    return DecisionDisplay(figure, f"From the last {latest.form.window_s:g} s of signal.", "faint")
