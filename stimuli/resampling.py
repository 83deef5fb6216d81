"""Changing a sound's sample rate."""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .synthesis import Samples

_REACH = 32
# Neighbouring outputs share most of their inputs, so this many make one dense product.
_GROUP = 32
# OpenBLAS keeps a product of this size on the calling thread, and it stays in the cache.
_MAX_PRODUCTS = 2**18
# Beyond these, as between 24,414 and 48,000 Hz, the matrices cost more than they save.
_MAX_PHASE_PAIRS, _MAX_RATIO = 2**18, 100


def resample(samples: Samples, from_rate: int, to_rate: int) -> Samples:
    """With no delay, and a gain of one up to 90 % of the lower Nyquist frequency."""
    if from_rate == to_rate:
        return samples
    common = math.gcd(from_rate, to_rate)
    up, down = to_rate // common, from_rate // common
    if up * down > _MAX_PHASE_PAIRS or max(up, down) > _MAX_RATIO * min(up, down):
        from scipy.signal import resample_poly

        return resample_poly(samples, up, down, window=_low_pass(max(up, down))).astype(np.float32)
    if samples.ndim == 2:
        return np.stack([_by_matrices(channel, up, down) for channel in samples.T], axis=1)
    return _by_matrices(samples, up, down)


def resample_blocks(blocks: Iterable[Samples], from_rate: int, to_rate: int) -> Iterator[Samples]:
    """The same samples as `resample` gives for the whole, a piece at a time."""
    common = math.gcd(from_rate, to_rate)
    up, down = to_rate // common, from_rate // common
    # Pieces start where both rates have a sample, and have the filter's reach on either side.
    n_margin = down * math.ceil(_REACH * max(up, down) / up / down + 1)
    waiting, skip = np.zeros(n_margin, np.float32), n_margin * up // down
    for block in blocks:
        waiting = np.concatenate([waiting, block])
        if (n_ready := (len(waiting) - 2 * n_margin) // down * down) > 0:
            piece = resample(waiting[: n_ready + 2 * n_margin], from_rate, to_rate)
            yield piece[skip : skip + n_ready * up // down]
            waiting = waiting[n_ready:]
    yield resample(waiting, from_rate, to_rate)[skip:]


def _by_matrices(mono: Samples, up: int, down: int) -> Samples:
    """The sums of `scipy.signal.resample_poly` as matrix products, which are far quicker."""
    n_out, (hop, firsts, matrices) = -(-len(mono) * up // down), _matrices(up, down)
    n_groups, width, n_group = matrices.shape
    resampled = np.empty((-(-n_out // (n_groups * n_group)), n_groups, n_group), np.float32)
    n_rows = max(1, _MAX_PRODUCTS // (width * n_group))
    inputs = firsts - firsts[0]
    piece = np.empty(n_rows * hop + inputs[-1] + width)
    windows = sliding_window_view(piece, width)
    for row in range(0, len(resampled), n_rows):
        start, rows = row * hop + firsts[0], resampled[row : row + n_rows]
        inside = mono[max(start, 0) : start + len(piece)]
        piece[:] = 0
        piece[max(-start, 0) :][: len(inside)] = inside
        for group, first in enumerate(inputs):
            rows[:, group] = windows[first::hop][: len(rows)] @ matrices[group]
    return resampled.reshape(-1)[:n_out]


@lru_cache(maxsize=8)
def _matrices(up: int, down: int) -> tuple[int, NDArray[np.int64], NDArray[np.float64]]:
    """A period after which the filter's phases recur, with its outputs in groups.

    Returns its length in inputs, each group's first input, and weights (groups, inputs, outputs).
    """
    taps = up * _low_pass(max(up, down))
    reach = len(taps) // 2
    n_group = next((n for n in range(_GROUP, _GROUP // 2, -1) if up % n == 0), _GROUP)
    width = ((n_group - 1) * down + 2 * reach) // up + 1
    n_outputs = math.lcm(up, n_group)
    # BLAS takes no rows that overlap, so a period is at least as long as a group's inputs.
    n_outputs *= -(-width // (n_outputs // up * down))
    outputs = np.arange(n_outputs).reshape(-1, 1, n_group) * down
    firsts = -((reach - outputs[:, 0, 0]) // up)
    lags = outputs - up * (firsts[:, np.newaxis] + np.arange(width))[..., np.newaxis]
    weights = np.where(abs(lags) <= reach, taps[np.clip(lags + reach, 0, 2 * reach)], 0)
    return n_outputs // up * down, firsts, weights


@lru_cache(maxsize=8)
def _low_pass(factor: int) -> NDArray[np.float64]:
    """SciPy's default filter is shorter, and droops by 0.5 dB within the band."""
    n = np.arange(-_REACH * factor, _REACH * factor + 1)
    taps = np.sinc(n / factor) * np.kaiser(len(n), 9.0)
    return taps / taps.sum()
