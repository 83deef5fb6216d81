"""Markers that follow one another faster than a rig's trigger box can send them."""

from collections.abc import Iterator
from dataclasses import dataclass

from ...protocols.planning.plan import Plan
from ...sessions.tables import LATE_MARKER_S
from ..devices.markers.kinds import OUTPUTS
from ..rig.loading import Rig


@dataclass(frozen=True)
class _Wait:
    wait_s: float
    event: str
    after: str
    where: str


def queue_warnings(plan: Plan, rig: Rig) -> Iterator[str]:
    for output in rig.ports:
        busy_s = OUTPUTS[type(output)].busy_s(output)
        if waits := list(_waits(plan, busy_s)):
            worst = max(waits, key=lambda wait: wait.wait_s)
            yield (
                f'{worst.where}: the marker of "{worst.event}" comes too close after that of '
                f'"{worst.after}" for the box on {output.port}, which takes '
                f"{busy_s * 1000:.0f} ms a code. {len(waits)} of the run's markers will be "
                f"queued, and be up to {worst.wait_s * 1000:.0f} ms late in the recording. "
                "Cueline's alignment corrects for that; other software needs marker_delay from "
                "events.tsv"
            )


def _waits(plan: Plan, code_s: float) -> Iterator[_Wait]:
    now_s = free_s = 0.0
    last = ""
    for beat in (beat for part in plan.parts for beat in part.beats):
        for event in sorted((e for e in beat.events if e.code), key=lambda e: e.start_s):
            wait_s = max(free_s - now_s - event.start_s, 0.0)
            if wait_s > LATE_MARKER_S / 3:
                yield _Wait(wait_s, event.name, last, beat.where)
            free_s, last = now_s + event.start_s + wait_s + code_s, event.name
        # The box has all the time it needs while the run waits for the participant.
        now_s = free_s if beat.duration_s is None else now_s + beat.duration_s
