"""Two trains of markers, and the straight line that maps one's clock onto the other's."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, Mask

# Crystals differ by tens of ppm. This leaves room for a rate that a header gives only roughly.
MAX_DRIFT = 2e-3
_MIN_BASELINE_S = 5.0


@dataclass(frozen=True, eq=False)
class Train:
    """Markers in order of time. `ids` are their places in the whole list that they come from."""

    times_s: Floats
    codes: Ints
    ids: Ints

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, which: slice | Ints | Mask) -> "Train":
        return Train(self.times_s[which], self.codes[which], self.ids[which])


class Finder:
    """Finds, for many times at once, the nearest marker of a train that has a given code."""

    def __init__(self, train: Train) -> None:
        # Codes are laid end to end on one axis, far enough apart that no search crosses over.
        self._first_s, self._last_s = train.times_s[0] - 1e3, train.times_s[-1] + 1e3
        self._stride_s = self._last_s - self._first_s + 1e3
        keys = train.codes * self._stride_s + train.times_s
        self._order = np.argsort(keys, kind="stable")
        self._keys = keys[self._order]

    def nearest(self, times_s: Floats, codes: Ints | int) -> tuple[Ints, Floats]:
        """For each time, the index of the nearest marker with that code, and its distance."""
        keys = codes * self._stride_s + np.clip(times_s, self._first_s, self._last_s)
        after = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
        before = np.maximum(after - 1, 0)
        nearer = np.abs(self._keys[before] - keys) < np.abs(self._keys[after] - keys)
        found = np.where(nearer, before, after)
        return self._order[found], np.abs(self._keys[found] - keys)


@dataclass(frozen=True)
class Line:
    """The recording's time is `offset_s + (1 + drift)` times the session's."""

    offset_s: float
    drift: float

    def recorded(self, sent_s: Floats) -> Floats:
        return self.offset_s + (1 + self.drift) * sent_s

    def sent(self, recorded_s: Floats) -> Floats:
        return (recorded_s - self.offset_s) / (1 + self.drift)


def spread_s(residuals_s: Floats) -> float:
    """A standard deviation that outliers do not move."""
    return 1.4826 * float(np.median(np.abs(residuals_s - np.median(residuals_s))))


def fit_line(sent_s: Floats, recorded_s: Floats, sample_s: float) -> Line:
    """Least squares, without the pairs that lie far from the rest."""
    lags_s, middle_s = recorded_s - sent_s, float(sent_s.mean())
    half = len(sent_s) // 2
    runs_s = sent_s[len(sent_s) - half :] - sent_s[:half]
    # Over a short stretch, rounding to the sample would pass for a large drift.
    has_baseline = half > 1 and np.ptp(sent_s) > max(_MIN_BASELINE_S, 2 * sample_s / MAX_DRIFT)
    drift = 0.0
    if has_baseline:
        rises_s = lags_s[len(sent_s) - half :] - lags_s[:half]
        drift = float(np.median(rises_s / np.maximum(runs_s, 1e-3)))
    level_s = float(np.median(lags_s - drift * (sent_s - middle_s)))
    for _ in range(2):
        residuals_s = lags_s - level_s - drift * (sent_s - middle_s)
        kept = np.abs(residuals_s) <= max(4 * spread_s(residuals_s), 1.1 * sample_s)
        if not kept.any():
            break
        x, y = sent_s[kept] - middle_s, lags_s[kept]
        if has_baseline and np.ptp(x) > 0:
            drift = float(np.clip(np.cov(x, y, bias=True)[0, 1] / x.var(), -MAX_DRIFT, MAX_DRIFT))
        level_s = float(np.mean(y - drift * x))
    return Line(level_s - drift * middle_s, drift)
