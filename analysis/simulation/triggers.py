"""An amplifier's trigger input: codes on whole samples, none lost under another."""

from collections import deque

import numpy as np

from ..arrays import Ints

_PULSE_S = 0.008


class TriggerInput:
    """A code whose sample is taken waits for the next free one.

    On a channel of its own (`is_channel`), a zero must part two codes or they would read as one.
    """

    def __init__(self, rate_hz: int, is_channel: bool = True) -> None:
        self._spacing = 2 if is_channel else 1
        self._width = max(1, round(_PULSE_S * rate_hz))
        self._pulses: deque[tuple[int, int]] = deque()
        self._free = self._n_taken = 0

    def put(self, position: float, code: int) -> int:
        """Codes come in order of time. Returns the sample that this one gets."""
        sample = max(round(position), self._free)
        if sample <= self._n_taken and self._pulses:
            # It is late, and the zero before it has yet to go out.
            sample = self._n_taken + 1
        sample = max(sample, self._n_taken)
        self._pulses.append((sample, code))
        self._free = sample + self._spacing
        return sample

    def take(self, n_samples: int) -> Ints:
        """The channel's next samples."""
        first, self._n_taken = self._n_taken, self._n_taken + n_samples
        channel = np.zeros(n_samples, np.int64)
        for sample, code in self._pulses:
            at = sample - first
            if at > n_samples:
                break
            channel[max(at - 1, 0) : max(at + self._width, 0)] = 0
            channel[max(at, 0) : max(at + self._width, 0)] = code
        while self._pulses and self._pulses[0][0] + self._width < self._n_taken:
            self._pulses.popleft()
        return channel
