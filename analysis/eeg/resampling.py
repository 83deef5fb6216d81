"""Reading a stretch of recording at a lower rate, without ever holding it at its own."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import signal

from ..arrays import Floats, true_runs

_VALUES_AT_ONCE = 6_000_000
_STOP_DB = 80.0
_MAX_DOWN = 1100


def ratio_for(from_hz: float, to_hz: float) -> Fraction:
    """The nearest simple ratio. The rate that it gives may be off by some parts in 10,000."""
    return Fraction(to_hz / from_hz).limit_denominator(max(_MAX_DOWN, int(2 * from_hz / to_hz)))


def n_resampled(n_samples: int, ratio: Fraction) -> int:
    return -(-n_samples * ratio.numerator // ratio.denominator)


def chunks(first: int, last: int, n_channels: int, ratio: Fraction) -> list[tuple[int, int]]:
    size = max(_VALUES_AT_ONCE // n_channels // ratio.denominator, 1) * ratio.denominator
    return [(start, min(start + size, last)) for start in range(first, last, size)]


def anti_alias(from_hz: float, ratio: Fraction, keep_hz: float) -> Floats:
    """Only what would fold below `keep_hz` is stopped, which takes few taps."""
    if ratio == 1:
        return np.ones(1)
    to_hz, fast_hz = from_hz * float(ratio), from_hz * ratio.numerator
    width_hz = max(to_hz - 2 * keep_hz, 0.1 * to_hz)
    n_taps, beta = signal.kaiserord(_STOP_DB, width_hz / (fast_hz / 2))
    window: Any = ("kaiser", beta)
    return np.asarray(signal.firwin(n_taps | 1, to_hz / 2, window=window, fs=fast_hz))


def read_chunk(
    raw: Any,
    names: Sequence[str],
    chunk: tuple[int, int],
    stretch: tuple[int, int],
    ratio: Fraction,
    taps: Floats,
) -> tuple[Floats, list[tuple[int, int, int]]]:
    """Microvolts with any gaps bridged, and each gap as its channel and its ends in the result."""
    up, down = ratio.numerator, ratio.denominator
    margin = (len(taps) // (2 * up * down) + 1) * down
    start, stop = max(chunk[0] - margin, stretch[0]), min(chunk[1] + margin, stretch[1])
    data = raw.get_data([raw.ch_names.index(name) for name in names], start, stop)
    skipped, n_out = (chunk[0] - start) * up // down, n_resampled(chunk[1] - chunk[0], ratio)
    gaps = [
        (channel, max(first * up // down - skipped, 0), min(last * up // down - skipped + 1, n_out))
        for channel, first, last in _bridge(data)
    ]
    if ratio != 1:
        # The filter's phases differ a little in gain, which an electrode's offset would magnify.
        offsets = data[:, :1].copy()
        data -= offsets
        data = signal.resample_poly(data, up, down, axis=1, window=taps, padtype="edge") + offsets
    return 1e6 * data[:, skipped : skipped + n_out], [gap for gap in gaps if gap[1] < gap[2]]


def _bridge(data: Floats) -> Iterator[tuple[int, int, int]]:
    for channel in np.flatnonzero(~np.isfinite(data.sum(axis=1))):
        row = data[channel]
        missing = ~np.isfinite(row)
        known = np.flatnonzero(~missing)
        row[missing] = np.interp(np.flatnonzero(missing), known, row[known]) if len(known) else 0
        yield from ((int(channel), int(a), int(b)) for a, b in true_runs(missing))
