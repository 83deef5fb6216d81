"""When each of a session's markers reached the amplifier, by the session's own clock."""

from typing import Any

import numpy as np
import pandas as pd

from ...common.errors import CuelineError
from ...sessions import Session
from .marker_trains import Train

UNPULSED = ("response", "timeout", "continue")
"""These are not known ahead, so they have no pulse in the sound."""


def sent_trains(session: Session, events: pd.DataFrame, kind: str) -> dict[int, Train]:
    """The markers that each sitting sent, by its number. The `ids` are rows of `events`."""
    if events.empty or not events["code"].notna().to_numpy().any():
        raise CuelineError(f"{session.folder}: the run sent no markers, so nothing can be aligned")
    is_sent = events["code"].notna().to_numpy()
    times_s = events["onset"].to_numpy(float, copy=True)
    if kind == "pulses":
        is_sent = is_sent & ~events["event"].isin(UNPULSED).to_numpy()
    elif kind == "codes" and "marker_delay" in events:
        times_s += np.nan_to_num(events["marker_delay"].to_numpy(float))

    trains = {}
    for number, sitting in enumerate(session.record.sittings, 1):
        ids = np.flatnonzero(is_sent & (events["sitting"].to_numpy() == number))
        ids = ids[np.argsort(times_s[ids], kind="stable")]
        codes = events["code"].to_numpy()[ids].astype(np.int64)
        trains[number] = Train(times_s[ids] + _lag_s(sitting.rig, kind), codes, ids)
    return {number: train for number, train in trains.items() if len(train)}


def _lag_s(rig: dict[str, Any], kind: str) -> float:
    """How long after its event a marker is recorded, as the lab has measured it."""
    if kind == "pulses":
        return -rig["audio"].get("trigger_lead_ms", 0) / 1000
    lags_ms = [out.get("latency_ms", 0) for out in rig["markers"] if out["type"] != "lsl"]
    return lags_ms[0] / 1000 if kind == "codes" and lags_ms else 0.0
