"""Finding motion, and removing it by targeted PCA (Yücel et al. 2014).

Signals have the shape (channels, samples).
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from ..arrays import Floats, Ints, Mask, true_runs

_RESTLESS_SHARE = 0.25


@dataclass(frozen=True)
class MotionRule:
    """Motion is a change within `window_s` of more than `amplitude`, or of more than `n_sd`
    standard deviations of the channel's first difference, and `mask_s` to either side of it."""

    window_s: float = 0.5
    mask_s: float = 1.0
    n_sd: float = 15.0
    amplitude: float = 4.0


def sd_limits(signals: Floats, rate_hz: float, rule: MotionRule) -> Floats:
    """The change that is `n_sd` in each channel, or infinity where that tells nothing.

    At 50 Hz a clean pulse swings by 20 SD of its own first difference. A limit that would mask over
    a quarter of its channel is taken to be finding the pulse.
    """
    limits = rule.n_sd * np.diff(signals).std(axis=1)
    shares = [_beyond(*own, rate_hz, rule).mean() for own in zip(signals, limits, strict=True)]
    return np.where(np.array(shares) > _RESTLESS_SHARE, np.inf, limits)


def find_motion(
    signals: Floats, rate_hz: float, rule: MotionRule, limits: Floats | None = None
) -> Mask:
    """The samples with motion in any channel. `limits` are by default the signals' `sd_limits`."""
    limits = sd_limits(signals, rate_hz, rule) if limits is None else limits
    moving = np.zeros(signals.shape[1], bool)
    for signal, limit in zip(signals, limits, strict=True):
        moving |= _beyond(signal, min(limit, rule.amplitude), rate_hz, rule)
    return moving


def targeted_pca(
    signals: Floats,
    rate_hz: float,
    rule: MotionRule,
    variance: float = 0.97,
    n_rounds: int = 5,
    limits: Floats | None = None,
) -> tuple[Floats, Mask]:
    """The corrected signals, and the samples that were corrected in any round.

    All rounds have the same `limits`. Each round lowers the SD, so limits that followed it would
    find ever more motion, until most of a recording had been flattened.
    """
    limits = sd_limits(signals, rate_hz, rule) if limits is None else limits
    corrected = np.zeros(signals.shape[1], bool)
    for _ in range(n_rounds):
        moving = find_motion(signals, rate_hz, rule, limits)
        if not moving.any():
            break
        signals = _without_components(signals, true_runs(moving), variance)
        corrected |= moving
    return signals, corrected


def _beyond(signal: Floats, limit: float, rate_hz: float, rule: MotionRule) -> Mask:
    size = max(round(rule.window_s * rate_hz), 1) + 1
    highest = maximum_filter1d(signal, size, mode="nearest", origin=-(size // 2))
    lowest = minimum_filter1d(signal, size, mode="nearest", origin=-(size // 2))
    sudden = np.maximum(highest - signal, signal - lowest) > limit
    if not sudden.any():
        return sudden
    return np.asarray(maximum_filter1d(sudden, 2 * round(rule.mask_s * rate_hz) + 1), bool)


def _without_components(signals: Floats, stretches: Ints, variance: float) -> Floats:
    """Take from the `stretches` the fewest components that hold `variance` of their variance."""
    pieces = [signals[:, start:stop] for start, stop in stretches]
    centred = np.hstack([piece - piece.mean(axis=1, keepdims=True) for piece in pieces])
    vectors, values, _ = np.linalg.svd(centred @ centred.T, hermitian=True)
    removed = vectors[:, : np.searchsorted(np.cumsum(values), variance * values.sum()) + 1]
    # Working on the steps from sample to sample joins each stretch to its neighbours, so a
    # lasting shift of the baseline goes too.
    steps = np.diff(signals, axis=1, prepend=0.0)
    for start, stop in stretches:
        inside = steps[:, start + 1 : stop]
        inside -= removed @ (removed.T @ inside)
    return np.cumsum(steps, axis=1)
