"""No sound card: the computer's clock stands in for one."""

import time
from collections.abc import Sequence

from ....stimuli.synthesis import Samples
from ...rig.audio import AudioRig
from .card import Position, Tape


class SilentCard:
    name = "none"
    n_buffer = 256
    stamp_quantile = 0.5
    notes: Sequence[str] = ("no sound was played, and the computer's clock kept the time",)

    def __init__(self, rig: AudioRig, tape: Tape) -> None:
        self._rate = rig.rate
        self._start_s = time.perf_counter()

    def changed(self, start: int, block: Samples) -> None:
        """Does nothing: no sound is played."""

    def positions(self) -> Sequence[Position]:
        n_samples = int((time.perf_counter() - self._start_s) * self._rate) + self.n_buffer
        return (Position(n_samples, self._start_s + n_samples / self._rate),)

    def n_underruns(self) -> int:
        return 0

    def close(self) -> None:
        """Nothing is open."""
