"""Following a card's reported position, so that its drift and dropouts move the markers too."""

from collections import deque

from .card import Position

_WINDOW_S = 0.4
_STALL_S = 0.002


class CardClock:
    """Maps samples to times. `origin_s`, the time of sample 0, moves with drift and dropouts."""

    def __init__(self, rate: int, quantile: float) -> None:
        self.origin_s = 0.0
        self.n_taken = 0
        self.n_slips = 0
        self._rate, self._quantile = rate, quantile
        self._origins: deque[tuple[int, float]] = deque()
        self._estimates: deque[tuple[int, float]] = deque()

    def observe(self, position: Position, n_buffer: int) -> None:
        self.n_taken = position.n_samples
        self._keep(self._origins, position.time_s - position.n_samples / self._rate)
        ranked = sorted(origin for _, origin in self._origins)
        self.origin_s = ranked[int(self._quantile * len(ranked))]
        self._keep(self._estimates, self.origin_s)
        # Drift moves the origin by microseconds in a window; a lost buffer moves it by a buffer.
        if self.origin_s - self._estimates[0][1] > max(0.75 * n_buffer / self._rate, 0.002):
            self.n_slips += 1
            self._estimates.clear()

    def bound(self, now_s: float) -> None:
        """Moves the origin later if the card stalls: a sample not yet taken cannot have sounded."""
        floor_s = now_s - self.n_taken / self._rate
        if floor_s > self.origin_s + _STALL_S:
            self.origin_s = floor_s
            self._origins.clear()

    def time_of(self, sample: int) -> float:
        return self.origin_s + sample / self._rate

    def _keep(self, window: deque[tuple[int, float]], origin_s: float) -> None:
        window.append((self.n_taken, origin_s))
        while window[0][0] < self.n_taken - _WINDOW_S * self._rate:
            window.popleft()
