"""The leading edges of the pulses in an analogue channel."""

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints

Signal = NDArray[np.floating]

_BASELINE_S = 2.0
_MIN_BASELINE_SAMPLES = 400
_MIN_HEIGHT_SD = 8.0
_ON, _OFF = 0.5, 0.25
_EDGE_SAMPLES = 3


def find_pulses(signal: Signal, sfreq: float) -> Floats:
    """The fractional samples at which pulses of either polarity reach half their height."""
    level = _without_baseline(signal, max(round(_BASELINE_S * sfreq), _MIN_BASELINE_SAMPLES))
    sample = level[:: 1 + len(level) // 500_000]
    noise = 1.4826 * float(np.median(np.abs(sample)))
    floor = max(_MIN_HEIGHT_SD * noise, 0.01 * float(max(level.max(), -level.min())))
    up, up_height = _edges(level, floor)
    down, down_height = _edges(np.negative(level, out=level), floor)
    if not len(up) or not len(down) or not 2 / 3 < up_height / down_height < 3 / 2:
        return up if up_height > down_height else down
    # An AC-coupled input answers the end of a pulse with a like swing the other way.
    return up if _wait(up, down) <= _wait(down, up) else down


def _without_baseline(signal: Signal, n_block: int) -> Signal:
    blocks = np.array_split(signal, max(1, len(signal) // n_block))
    medians = [np.median(block) for block in blocks]
    ends = np.cumsum([len(block) for block in blocks])
    centres = ends - np.diff(ends, prepend=0) / 2
    level = np.empty(len(signal), np.float32)
    for block, end in zip(blocks, ends, strict=True):
        start = end - len(block)
        level[start:end] = block - np.interp(np.arange(start, end), centres, medians)
    return level


def _edges(level: Signal, floor: float) -> tuple[Floats, float]:
    starts = _crossings(level, floor, floor / 2)
    if not len(starts):
        return np.empty(0), 0.0
    # Neither ringing nor a rare artefact may set the height.
    peaks = np.maximum.reduceat(level, starts)
    height = float(np.median(peaks[peaks >= np.quantile(peaks, 0.9, method="lower") / 2]))
    starts = _crossings(level, max(_ON * height, 0.7 * floor), _OFF * height)
    return np.array([_half_height(level, int(start)) for start in starts]), height


def _crossings(level: Signal, on: float, off: float) -> Ints:
    """Where `on` is passed for the first time since the level was below `off`."""
    rises = np.flatnonzero((level[1:] > on) & (level[:-1] <= on)) + 1
    falls = np.flatnonzero((level[1:] < off) & (level[:-1] >= off)) + 1
    n_falls = np.searchsorted(falls, rises)
    return rises[np.diff(n_falls, prepend=-1 if level[0] <= on else 0) > 0]


def _half_height(level: Signal, at: int) -> float:
    """Between the levels just before and after, as the last pulse may have shifted the base."""
    first = max(at - _EDGE_SAMPLES, 0)
    edge = level[first : at + _EDGE_SAMPLES].astype(float)
    half = (edge[0] + edge.max()) / 2
    n = max(int(np.argmax(edge >= half)), 1)
    rise = edge[n] - edge[n - 1]
    return first + n - 1 + (half - edge[n - 1]) / rise if rise > 0 else at - 0.5


def _wait(first: Floats, second: Floats) -> float:
    following = np.append(second, np.inf)[np.searchsorted(second, first)]
    return float(np.quantile(following - first, 0.5, method="lower"))
