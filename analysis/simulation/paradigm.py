"""What a protocol's `analysis` section says about the effect to plant."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ...common.errors import suggest
from ...common.nodes import Node
from ...protocols.language.expressions import as_text, comparable, resolve
from ...protocols.planning.plan import Plan, cell
from .occurrences import Occurrence

# Beyond any source, so that "left" picks the more leftward of two that are both on the right.
_SIDES_DEG = {"left": -180.0, "right": 180.0, "center": 0.0, "centre": 0.0}


@dataclass(frozen=True)
class Paradigm:
    """`variable` tells the `classes` apart. With no `event`, every coded event counts."""

    method: str = "behaviour"
    event: str | None = None
    variable: str | None = None
    classes: tuple[Hashable, ...] = ()
    window_end_s: float = 0.0
    places_deg: Mapping[str, float] = field(default_factory=dict)
    is_angle: bool = False

    def concerns(self, occurrence: Occurrence) -> bool:
        if self.event:
            return occurrence.name == self.event
        return occurrence.code is not None or self.variable == "event"

    def value(self, occurrence: Occurrence) -> Hashable | None:
        if self.variable == "event":
            return comparable(occurrence.name)
        value = occurrence.variables.get(self.variable or "")
        return None if value is None else comparable(value)

    def class_index(self, occurrence: Occurrence) -> int | None:
        value = self.value(occurrence)
        return self.classes.index(value) if value in self.classes else None

    def attended_deg(self, occurrence: Occurrence) -> float | None:
        """Classes that name no direction are spread from left to right as they are listed."""
        value = self.value(occurrence)
        if self.is_angle and isinstance(value, (int, float)):
            return float(value)
        known = _SIDES_DEG | dict(self.places_deg)
        if isinstance(value, str) and value in known:
            return known[value]
        if (index := self.class_index(occurrence)) is not None:
            return float(np.linspace(-90, 90, len(self.classes))[index])
        if self.variable is None and len(occurrence.sounds) == 1:
            return occurrence.sounds[0].azimuth_deg
        return None

    def laterality(self, occurrence: Occurrence) -> float | None:
        """From -1 for attention at 45 deg or more to the left, to 1 for the right."""
        azimuth_deg = self.attended_deg(occurrence)
        return None if azimuth_deg is None else float(np.clip(azimuth_deg / 45, -1, 1))


def paradigm_of(plan: Plan) -> Paradigm:
    written = plan.protocol.root.get("analysis")
    if written is None or not isinstance(written.value, dict):
        return Paradigm()
    section = resolve(written.only("method", "event", "classes", "window"), plan.parameters)
    method, event = (
        as_text(node.value) if (node := section.get(key)) else None for key in ("method", "event")
    )
    variable, units = next(iter(section.entries("classes")), None), plan.variable_units()
    classes = section.get("classes") or section
    if variable not in (None, "event", *units):
        raise classes.error(f'"{variable}" is no variable; {suggest(str(variable), units)}')
    ends = [_seconds(node) for node in section.listed("window")]
    return Paradigm(
        (method or "behaviour").lower(),
        event,
        variable,
        tuple(comparable(cell(node)[0]) for node in classes.listed(variable)) if variable else (),
        max(ends, default=0.0),
        {name.casefold(): azimuth for name, azimuth in plan.settings.places.items()},
        units.get(variable or "") == "deg",
    )


def _seconds(node: Node) -> float:
    value, unit = cell(node)
    if unit != "s":
        raise node.error(f'"{as_text(node.value)}" is not a time; write a window as [0 s, 1 s]')
    return value
