"""A haemodynamic response that is larger opposite the attended side."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import gammainc

from ...arrays import Floats
from ..occurrences import Occurrence
from ..paradigm import Paradigm
from ..probe import Probe
from ..responses import Response

_HBO_UM = 0.9
_HBR_SHARE = -0.3
_CONTRAST = 0.7
_TAIL_S = 20.0


@dataclass
class Haemodynamics:
    paradigm: Paradigm
    probe: Probe
    size: float
    rng: np.random.Generator

    name = "a lateralised haemodynamic response"

    def respond(self, occurrence: Occurrence) -> Iterator[Response]:
        side = _CONTRAST * (self.paradigm.laterality(occurrence) or 0.0)
        seen = (1 + side) * self.probe.cortex(-1) + (1 - side) * self.probe.cortex(1)
        hbo_um = self.size * _HBO_UM * self.rng.lognormal(0, 0.2) * seen
        # A brief event is brief activity, or a fast train of them would add up without end.
        active_s = max(occurrence.duration_s, self.paradigm.window_end_s, 0.1)
        pattern = self.probe.density(hbo_um, _HBR_SHARE * hbo_um)
        yield Response(occurrence.onset_s, active_s + _TAIL_S, pattern, partial(_flow, active_s))


def _flow(active_s: float, t: Floats) -> Floats:
    """A boxcar of activity, convolved with a gamma density that peaks at 4 s."""
    return gammainc(5, t) - gammainc(5, np.maximum(t - active_s, 0))
