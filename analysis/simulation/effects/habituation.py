"""N1-P2 that shrinks and whose phase scatters over a train of soft sounds, not of loud ones."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ..occurrences import Occurrence
from ..responses import Response, n1_p2
from .base import EegEffect

_SIZE_UV, _SHRINKS_BY = 20.0, 0.7
_FRESH_KAPPA, _HABITUATED_KAPPA = 12.0, 0.5
_DECAY_SOUNDS = 130
_SOFT_DB_SPL, _LOUD_DB_SPL = 60.0, 95.0
_RECOVERY_S = 60.0


@dataclass
class Habituation(EegEffect):
    name = "N1-P2 that habituates to soft sounds"
    rate_hz = 512

    _trains: dict[int, tuple[int, float]] = field(default_factory=dict)
    """For each level, how many sounds its train has had, and when the last was."""

    def respond(self, occurrence: Occurrence) -> Iterator[Response]:
        for sound in occurrence.sounds:
            start_s, level = occurrence.onset_s + sound.delay_s, round(sound.level_db_spl)
            n_heard, last_s = self._trains.get(level, (0, start_s))
            n_heard = n_heard if start_s - last_s < _RECOVERY_S else 0
            self._trains[level] = n_heard + 1, start_s
            softness = np.interp(level, (_SOFT_DB_SPL, _LOUD_DB_SPL), (1, 0))
            progress = softness * (1 - np.exp(-n_heard / _DECAY_SOUNDS))
            kappa = _FRESH_KAPPA * (_HABITUATED_KAPPA / _FRESH_KAPPA) ** progress
            size_uv = self.size * _SIZE_UV * (1 - _SHRINKS_BY * progress)
            shape = partial(n1_p2, phase=self.rng.vonmises(0, kappa))
            yield Response(start_s, 0.35, size_uv * self.cap.auditory(sound.azimuth_deg), shape)
