"""The latest stretch of sound, filtered signal. Training and live decoding both read from it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from .. import wording
from ..arrays import Floats, Mask
from .filters import Design, FilterBank

_STUCK_S, _STUCK_SAMPLES = 0.04, 8
_ABSURD_UV = 1e15


@dataclass(frozen=True, eq=False)
class Window:
    """`data` is (bands, channels, samples) in µV. Its last sample is `age_s` older than the last
    one taken, and its first is `start_s` after the event, if there is one."""

    data: Floats
    age_s: float
    start_s: float = 0.0

    @property
    def sd_uv(self) -> Floats:
        """Of each channel, in all bands together."""
        return np.sqrt(np.einsum("bcs,bcs->c", self.data, self.data) / self.data.shape[2])


class RecentSignal:
    """A missing or stuck sample starts the filters again, and `fault` then says why."""

    def __init__(self, design: Design, channels: Sequence[str], duration_s: float) -> None:
        self._design, self._channels = design, channels
        self._bank = FilterBank(design, len(channels))
        self._n_kept, self._n_settling = design.n_slow(duration_s) + 4, design.n_settling
        self._n_stuck = max(round(_STUCK_S * design.rate_hz), _STUCK_SAMPLES)
        self._last, self._repeats = (
            np.full((len(channels), 1), np.nan),
            np.zeros(len(channels), int),
        )
        self.restart("the filters are settling")

    def restart(self, fault: str) -> None:
        self.fault = fault
        self._bank.restart()
        self._data = np.zeros((len(self._design.bands), len(self._channels), 0))
        self._n_filtered = 0

    @property
    def n_settled(self) -> int:
        return min(self._n_filtered - self._n_settling, self._data.shape[2])

    def take(self, samples: Floats) -> None:
        """Shape (channels, samples), in µV."""
        if not samples.size:
            return
        missing, stuck = ~(np.abs(samples) < _ABSURD_UV), self._stuck(samples)
        if len(spoilt := np.flatnonzero((missing | stuck).any(axis=0))):
            at = spoilt[-1]
            self.restart(
                f"values are missing on {listed(self._channels, missing[:, at])}"
                if missing[:, at].any()
                else f"the signal is flat or saturated on {listed(self._channels, stuck[:, at])}"
            )
            samples = samples[:, at + 1 :]
        filtered = self._bank.apply(samples)
        self._n_filtered += filtered.shape[2]
        self._data = np.concatenate([self._data, filtered], axis=2)[..., -self._n_kept :]

    def latest(self, duration_s: float) -> Window | None:
        """None unless all of it is sound, and came after the filters had settled."""
        n_samples = self._design.n_slow(duration_s)
        if n_samples > self.n_settled:
            return None
        return Window(self._data[..., -n_samples:], self._age_s)

    def n_since(self, start_s: float, now_s: float) -> int:
        """The samples from `start_s` on, if the last one taken was at `now_s`."""
        # Events often lie just between two kept samples, where rounding errors would choose.
        return round((now_s - self._age_s - start_s) * self._design.slow_hz + 0.01) + 1

    def after_event(self, window_s: Sequence[float], now_s: float) -> Window | None:
        """As much of the window as has come, with all times counted from the event."""
        design, n_since = self._design, self.n_since(window_s[0], now_s)
        if not 0 < n_since <= self.n_settled:
            return None
        data = self._data[..., -n_since:][..., : design.n_slow(window_s[1] - window_s[0])]
        start_s = now_s - self._age_s - (n_since - 1) / design.slow_hz
        return Window(data, self._age_s + (n_since - data.shape[2]) / design.slow_hz, start_s)

    def going_back(self, window: Window, duration_s: float, apart_s: float) -> Iterator[Window]:
        """The window of `duration_s` that ends where `window` does, and then ever earlier ones,
        while there is settled signal. Only the first may be shorter for lack of it."""
        design, n_samples = self._design, self._design.n_slow(duration_s)
        settled = self._data[..., -self.n_settled :]
        end = self.n_settled - round((window.age_s - self._age_s) * design.slow_hz)
        for stop in range(end, min(end, n_samples) - 1, -design.n_slow(apart_s)):
            age_s = window.age_s + (end - stop) / design.slow_hz
            yield Window(settled[..., max(stop - n_samples, 0) : stop], age_s)

    @property
    def _age_s(self) -> float:
        return self._bank.lag / self._design.rate_hz

    def _stuck(self, samples: Floats) -> Mask:
        """Where a channel has held one value for long, as a dead or a saturated input does."""
        same = samples == np.hstack([self._last, samples[:, :-1]])
        rows, places = same.any(axis=1), np.arange(1, samples.shape[1] + 1)
        changed_at = np.where(same[rows], -self._repeats[rows, np.newaxis], places)
        repeats = places - np.maximum.accumulate(changed_at, axis=1)
        self._last, self._repeats = samples[:, -1:].copy(), np.zeros_like(self._repeats)
        self._repeats[rows] = repeats[:, -1]
        same[rows] = repeats >= self._n_stuck - 1
        return same


def listed(channels: Sequence[str], chosen: Mask | Sequence[bool]) -> str:
    return wording.listed([*compress(channels, chosen)])
