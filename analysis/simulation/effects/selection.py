"""Listening to one ear: its sounds get a larger N1, and a steadier phase near 7 Hz."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ...arrays import Floats
from ..occurrences import Occurrence
from ..responses import Response, n1_p2, plateau
from .base import EegEffect

# The size of N1 in microvolts, and the concentration of the rhythm's phase.
_ATTENDED, _NEUTRAL, _IGNORED = (8.0, 8.0), (5.0, 1.2), (4.0, 0.5)
_RHYTHM_HZ, _RHYTHM_UV, _RHYTHM_S = 7.0, 4.0, 0.7


class EarSelection(EegEffect):
    name = "a larger N1 and a steadier 7 Hz phase for the attended ear"

    def respond(self, occurrence: Occurrence) -> Iterator[Response]:
        if not occurrence.sounds:
            return
        # Later sounds belong to the other ear's sequence, and have events of their own.
        sound = occurrence.sounds[0]
        agreement = (self.paradigm.laterality(occurrence) or 0) * sound.azimuth_deg
        n1_uv, kappa = _ATTENDED if agreement > 0 else _IGNORED if agreement < 0 else _NEUTRAL
        start_s = occurrence.onset_s + sound.delay_s
        pattern = self.size * self.cap.auditory(sound.azimuth_deg)
        yield Response(start_s, 0.35, n1_uv * pattern, n1_p2)
        rhythm = partial(_rhythm, self.rng.vonmises(0, kappa))
        yield Response(start_s, _RHYTHM_S, _RHYTHM_UV * pattern, rhythm)


def _rhythm(phase: float, t: Floats) -> Floats:
    # Its trough falls on N1, so that the two add.
    return -np.cos(2 * np.pi * _RHYTHM_HZ * (t - 0.107) + phase) * plateau(t, _RHYTHM_S, 0.1)
