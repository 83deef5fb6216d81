"""A response to each click that travels from the front of the head to the back."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ...arrays import Floats
from ..cap import direction
from ..occurrences import Occurrence
from ..responses import Response, plateau
from .base import EegEffect

_SIZE_UV = 30.0
_CROSSING_S = 0.06
_DURATION_S = 0.5
_N_RHYTHMS = 8
_RHYTHM_SIZE = 0.15


class TravellingWave(EegEffect):
    name = "responses that travel from front to back"
    rate_hz = 500

    def respond(self, occurrence: Occurrence) -> Iterator[Response]:
        # The ringing is evoked, and no coupling. The rhythms are new at each click, and passed on.
        rhythms = self.rng.uniform((4, 0), (30, 2 * np.pi), (_N_RHYTHMS, 2))
        shape = partial(_activity, self.rng.vonmises(0, 4.0), rhythms)
        for name, alone in zip(self.cap.scalp, np.eye(len(self.cap.names)), strict=False):
            start_s = occurrence.onset_s + _CROSSING_S * (1 - direction(name)[1]) / 2
            yield Response(start_s, _DURATION_S, self.size * _SIZE_UV * alone, shape)


def _activity(phase: float, rhythms: Floats, t: Floats) -> Floats:
    """`rhythms` has a row for each: its frequency in Hz, and its phase."""
    waves = np.sin(2 * np.pi * 6 * t + phase) + 0.5 * np.sin(2 * np.pi * 20 * t + phase)
    passed_on = sum(np.sin(2 * np.pi * hertz * t + own) for hertz, own in rhythms)
    return (waves * np.exp(-t / 0.2) + _RHYTHM_SIZE * passed_on) * plateau(t, _DURATION_S, 0.03)
