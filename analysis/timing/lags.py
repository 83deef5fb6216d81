"""The lags in one recording of a self-test, with what the rig compensated already taken off."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...sessions import Session
from ..arrays import Floats
from .edges import Edges, Trace, find_edges, scatter_s

EVENT = "probe"
# A trigger pulse lasts 5 ms, a click 20 ms, and a flash 100 ms.
_PULSE_S, _BETWEEN_S = (0.004, 0.006), 0.05


@dataclass(frozen=True)
class Spread:
    """`jitter_ms` is the SD."""

    n: int
    median_ms: float
    jitter_ms: float
    min_ms: float
    max_ms: float


def spread(values_s: Floats) -> Spread | None:
    ms = 1000 * values_s[np.isfinite(values_s)]
    if len(ms) < 2:
        return None
    figures = np.median(ms), ms.std(ddof=1), ms.min(), ms.max()
    return Spread(len(ms), *(round(float(figure), 4) for figure in figures))


@dataclass(frozen=True, eq=False)
class Loopback:
    """A recording of the rig's outputs, with `traces` of `sound`, `photodiode` and `trigger`.

    `reference` says what tells an event's time in it: the computer's `clock`, or a kind of marker.
    `known_s` are lags that need no edges found. `caveat` says what the recorder adds of its own.
    """

    name: str
    reference: str
    traces: Mapping[str, Trace]
    caveat: str
    known_s: Mapping[str, Floats] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    simulated: bool = False


def probes(session: Session, column: str) -> Floats:
    """A column of events.tsv for the test's events, with NaN for nothing."""
    return np.array([row.get(column) for row in session.events if row["event"] == EVENT], float)


def edges_of(session: Session, loopback: Loopback, inverted: Collection[str]) -> dict[str, Edges]:
    found, delays_s = {}, probes(session, "picture_delay")
    for role, trace in loopback.traces.items():
        edges = find_edges(trace, role, role in inverted)
        if other := _mistaken_for(role, edges, delays_s):
            fault = f"{trace.name} seems to have {other}, and not the {role}; check the wiring"
            edges = replace(edges, lags_s=edges.lags_s * np.nan, fault=fault)
        found[role] = edges
    return found


def _mistaken_for(role: str, edges: Edges, delays_s: Floats) -> str | None:
    """A signal is known by its width. A box that makes pulses changes that, but only light
    follows each picture's wait for the refresh."""
    from_marker_s, from_flip_s = scatter_s(edges.lags_s), scatter_s(edges.lags_s - delays_s)
    if role == "photodiode":
        is_light = edges.width_s > _BETWEEN_S or 2 * from_flip_s < from_marker_s
        return None if edges.fault or is_light else "the clicks or the trigger pulses"
    if edges.width_s > _BETWEEN_S and from_flip_s <= 2 * from_marker_s:
        return "the flashes"
    if role == "sound" and _PULSE_S[0] <= edges.width_s <= _PULSE_S[1]:
        return "the trigger pulses"
    return None


def lags_of(session: Session, loopback: Loopback, edges: Mapping[str, Edges]) -> dict[str, Floats]:
    """In seconds, for each event. A lag that could not be measured is left out."""
    found = {role: own.lags_s for role, own in edges.items()}
    lags_s = {}
    if "sound" in found:
        lags_s["sound"] = found["sound"]
    if "photodiode" in found:
        # The wait for the nearest refresh is no lag: the journal has it for each picture.
        lags_s["picture"] = found["photodiode"] - probes(session, "picture_delay")
        lags_s["light"] = found["photodiode"]
        if "sound" in found:
            lags_s["light_after_sound"] = found["photodiode"] - found["sound"]
    if "trigger" in found:
        lags_s["trigger"] = found["trigger"] + session.record.rig["audio"]["trigger_lead_ms"] / 1000
        if "sound" in found:
            lags_s["sound_after_trigger"] = found["sound"] - lags_s["trigger"]
    return {name: own for name, own in (lags_s | dict(loopback.known_s)).items() if spread(own)}
