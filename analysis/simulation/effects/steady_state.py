"""Steady-state responses that follow each source's modulation, the attended one most."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ....protocols.language.sounds import Modulation
from ...arrays import Floats
from ..occurrences import Occurrence
from ..responses import Response, plateau
from .base import EegEffect

_LATENCY_S = 0.04
_IGNORED_SHARE = 0.3


class PhaseTag(EegEffect):
    name = "a steady-state response to the attended source"
    follows_modulation = True
    size_at_7_hz_uv = 1.7

    def respond(self, occurrence: Occurrence) -> Iterator[Response]:
        tagged = [(sound, sound.modulation) for sound in occurrence.sounds if sound.modulation]
        towards_deg = self.paradigm.attended_deg(occurrence)
        off_deg = [
            0 if towards_deg is None else abs(s.azimuth_deg - towards_deg) for s, _ in tagged
        ]
        attended = [off == min(off_deg) for off in off_deg]
        # A class may name the attended source by its rate, wherever that source is.
        by_rate = [self.paradigm.value(occurrence) == modulation.rate for _, modulation in tagged]
        if any(by_rate) and not self.paradigm.is_angle:
            attended = by_rate
        for (sound, modulation), is_attended in zip(tagged, attended, strict=True):
            share = 1.0 if is_attended else _IGNORED_SHARE
            # It falls with frequency as the background does, so any rate decodes about as well.
            size_uv = self.size_at_7_hz_uv * np.sqrt(7 / modulation.rate) * modulation.depth
            yield Response(
                occurrence.onset_s + sound.delay_s + _LATENCY_S,
                sound.duration_s,
                self.size * share * size_uv * self.cap.auditory(),
                partial(_following, modulation, sound.duration_s),
            )


class FrequencyTag(PhaseTag):
    # Power ignores the phase, and so needs a larger response for the same accuracy.
    size_at_7_hz_uv = 5.3


def _following(modulation: Modulation, duration_s: float, t: Floats) -> Floats:
    angle = 2 * np.pi * modulation.rate * t + np.deg2rad(modulation.phase)
    return np.sin(angle) * plateau(t, duration_s, 0.1)
