"""Telling lost samples from late ones, and steadying time stamps, from the past alone.

A sample's delay is its stamp less its number times the period. Late samples catch up, so their
delay falls back. After a loss it stays up.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats

_HISTORY_S = 10.0
_PIECE_S = 2.0
_BEFORE_S, _CATCH_UP_S = 1.0, 0.2
_LEAST_S, _MOST_JITTER_S = 0.001, 0.25
_MARGIN = 1.25


@dataclass(frozen=True)
class Gap:
    """It lies before sample `at` of the stamps just given, or if that is 0, maybe earlier."""

    at: int
    lost_s: float


class Clock:
    """`is_doubtful` says that the stamps have jumped, and it is too soon to tell why."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._delays_s = np.zeros(0)
        self._n_taken = self._n_judged = self._n_before_gap = 0
        self.is_doubtful = False

    def take(self, stamps_s: Floats) -> Gap | None:
        """The last gap that these stamps prove."""
        before = self._n_taken
        self._n_taken += len(stamps_s)
        delays_s = stamps_s - np.arange(before, self._n_taken) / self._rate_hz
        self._delays_s = np.concatenate([self._delays_s[-self._count(_HISTORY_S) :], delays_s])
        delays_s, first = self._delays_s, self._n_taken - len(self._delays_s)
        limit_s = max(0.5 / self._rate_hz, _LEAST_S, _MARGIN * self._jitter_s())
        start, n_after = max(self._n_judged - first, 1), self._count(_CATCH_UP_S)
        jumps = start + np.flatnonzero(np.abs(np.diff(delays_s[start - 1 :])) > limit_s)
        gap, self.is_doubtful, self._n_judged = None, False, self._n_taken
        for at in jumps.tolist():
            since = max(at - self._count(_BEFORE_S), self._n_before_gap - first, 0)
            shift_s = float(delays_s[at : at + n_after].min() - delays_s[since:at].min())
            if abs(shift_s) <= limit_s:
                continue
            if at + n_after > len(delays_s):
                self.is_doubtful, self._n_judged = True, first + at
                break
            gap, self._n_before_gap = Gap(max(first + at - before, 0), shift_s), first + at
        return gap

    @property
    def now_s(self) -> float:
        """The time of the last sample, on a line through the stamps since the last gap."""
        delays_s = self._delays_s[-(self._n_taken - self._n_before_gap) :]
        delay_s = delays_s[-1]
        if len(delays_s) > 1 and not self.is_doubtful:
            places, mean_s = np.linspace(-1, 1, len(delays_s)), delays_s.mean()
            delay_s = mean_s + places @ (delays_s - mean_s) / (places @ places)
        return float(delay_s + (self._n_taken - 1) / self._rate_hz)

    def _jitter_s(self) -> float:
        """How far the delay usually falls back, which no loss of samples can make it do."""
        pieces = np.array_split(
            self._delays_s, max(len(self._delays_s) // self._count(_PIECE_S), 1)
        )
        falls_s = sorted(float((np.maximum.accumulate(own) - own).max()) for own in pieces)
        return min(falls_s[(len(falls_s) - 1) // 2], _MOST_JITTER_S)

    def _count(self, duration_s: float) -> int:
        return max(round(duration_s * self._rate_hz), 2)
