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


class TravellingWave(EegEffect):
    name = "responses that travel from front to back"
    rate_hz = 500

    def respond(self, occurrence: Occurrence) -> Iterator[Response]:
        # The phase varies between clicks, and is passed on: channels inform about each other.
        shape = partial(_ringing, self.rng.vonmises(0, 4.0))
        for name, alone in zip(self.cap.scalp, np.eye(len(self.cap.names)), strict=False):
            start_s = occurrence.onset_s + _CROSSING_S * (1 - direction(name)[1]) / 2
            yield Response(start_s, _DURATION_S, self.size * _SIZE_UV * alone, shape)


def _ringing(phase: float, t: Floats) -> Floats:
    waves = np.sin(2 * np.pi * 6 * t + phase) + 0.5 * np.sin(2 * np.pi * 20 * t + phase)
    return waves * np.exp(-t / 0.2) * plateau(t, _DURATION_S, 0.03)
