"""When each click or flash begins in a channel, or why the channel cannot tell."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats

BEFORE_S, AFTER_S = 0.1, 0.35
_PRESENT_SD, _CLEAR_SD = 6.0, 12.0
_MIN_SHARE, _MIN_FOUND = 0.8, 5
_FULL = 0.99
_MAX_SPREAD_S = 0.02


@dataclass(frozen=True, eq=False)
class Trace:
    """`due` has the fractional sample of each event, or NaN. Not all inputs have a `full_scale`."""

    name: str
    values: NDArray[np.floating]
    rate: float
    due: Floats
    full_scale: float | None = None


@dataclass(frozen=True, eq=False)
class Edges:
    """`lags_s` has one for each event, or NaN; with a `fault`, all are NaN.

    `sweeps` are the events' stretches of the channel, less their baselines, from `BEFORE_S` early.
    """

    lags_s: Floats
    sweeps: Floats
    rate: float
    width_s: float = np.nan
    fault: str | None = None


def find_edges(trace: Trace, role: str, is_inverted: bool = False) -> Edges:
    """An edge is where a sweep first reaches half its height. `role` names the signal."""
    n_before, n_sweep = round(BEFORE_S * trace.rate), round((BEFORE_S + AFTER_S) * trace.rate)
    firsts = np.round(trace.due) - n_before
    events = np.flatnonzero((firsts >= 0) & (firsts + n_sweep <= len(trace.values)))
    starts = firsts[events].astype(int)
    raw = trace.values[starts[:, None] + np.arange(n_sweep)].astype(float)
    raw *= -1 if is_inverted else 1
    lags_s = np.full(len(trace.due), np.nan)
    n_needed = max(_MIN_SHARE * len(lags_s), _MIN_FOUND)

    def refuse(cause: str, sweeps: Floats) -> Edges:
        return Edges(
            np.full(len(lags_s), np.nan), sweeps, trace.rate, fault=f"{trace.name} {cause}"
        )

    if len(events) < n_needed:
        cause = f"covers only {len(events)} of the {len(lags_s)} events; record the whole test"
        return refuse(cause, raw)
    # The first half of the time before an event is quiet, unless the signal is far too early.
    quiet = raw[:, : max(n_before // 2, 2)]
    sweeps = raw - np.median(quiet, axis=1, keepdims=True)
    noise = float(np.median(quiet.std(axis=1)))
    heights = np.abs(sweeps).max(axis=1)
    height = float(np.median(heights))
    if height <= _PRESENT_SD * noise:
        return refuse(
            f"shows no {role} signal above its noise; check the cable, the channel and the gain",
            sweeps,
        )
    if _is_clipped(raw, noise, trace.full_scale):
        return refuse("is clipped, so its edges seem early; lower the gain or the level", sweeps)
    is_clear = (heights > _CLEAR_SD * noise) & (heights > height / 2) & (heights < 2 * height)
    at = np.argmax(np.abs(sweeps) >= heights[:, None] / 2, axis=1)
    is_clear &= at >= quiet.shape[1]
    if is_clear.sum() < n_needed:
        return refuse(
            f"is too noisy or unsteady: only {is_clear.sum()} of {len(lags_s)} edges are clear; "
            "raise the signal, and keep the cable away from the mains",
            sweeps,
        )
    rows = np.arange(len(at))
    is_clear &= sweeps[rows, at] > 0
    if is_clear.sum() < n_needed:
        flag = f"take out --invert {role}" if is_inverted else f"add --invert {role}"
        return refuse(f"is inverted; swap its wires, or if it is meant to be, {flag}", sweeps)
    rows, at = rows[is_clear], at[is_clear]
    low, high = sweeps[rows, at - 1], sweeps[rows, at]
    edges = starts[rows] + at - 1 + (heights[rows] / 2 - low) / (high - low)
    found_s = (edges - trace.due[events[rows]]) / trace.rate
    if scatter_s(found_s) > _MAX_SPREAD_S:
        return refuse("does not keep time with the test; check the channel", sweeps)
    lags_s[events[rows]] = found_s
    # An AC-coupled input shows a pulse's end as a swing the other way.
    is_high = np.abs(sweeps[rows]) >= heights[rows, None] / 2
    width_s = float(np.median(n_sweep - np.argmax(is_high[:, ::-1], axis=1) - at)) / trace.rate
    return Edges(lags_s, sweeps, trace.rate, width_s)


def scatter_s(lags_s: Floats) -> float:
    """The median distance from the median, which a few stalls leave alone. NaN if there is none."""
    found_s = lags_s[np.isfinite(lags_s)]
    return float(np.median(np.abs(found_s - np.median(found_s)))) if len(found_s) else np.nan


def _is_clipped(raw: Floats, noise: float, full_scale: float | None) -> bool:
    if full_scale and np.median(np.abs(raw).max(axis=1)) >= _FULL * full_scale:
        return True
    # A noisy channel that rests on one extreme value has met its limit. A digital line, which
    # is flat at both levels, has not.
    n_flat = max(np.median((raw == limit).sum(axis=1)) for limit in (raw.max(), raw.min()))
    steps = np.diff(np.unique(raw[0]))
    return bool(n_flat >= 3 and len(steps) and noise > steps.min())
