"""Resting fNIRS: optical density, which is measured as raw intensity."""

import numpy as np

from ..arrays import Floats
from .noise import Accidents, Noise, band, pink
from .probe import WAVELENGTHS_NM, Probe
from .responses import Response, bump

# Band in Hz and RMS HbO in micromolar, of pulse, breathing, Mayer waves and drift.
_SYSTEMIC = ((1.05, 1.2, 0.35), (0.22, 0.3, 0.15), (0.08, 0.12, 0.3), (0.0, 0.01, 0.5))
_SCALP_UM, _LOCAL_UM = 0.1, 0.05
_DETECTOR_NOISE_PER_ROOT_HZ = 2e-4


class RestingNirs:
    n_rhythms = 0

    def __init__(self, probe: Probe, rate_hz: int, rng: np.random.Generator) -> None:
        self.layout, self._rate_hz = probe, rate_hz
        n_pairs = len(probe.pairs)
        person, scalp, local, self._detector, motion, *body = rng.spawn(5 + len(_SYSTEMIC))
        self._sources = [
            Noise(band(rate_hz, low_hz, high_hz), 1, rate_hz, own)
            for (low_hz, high_hz, _), own in zip(_SYSTEMIC, body, strict=True)
        ]
        self._sources.append(Noise(pink(rate_hz, 0.01), 2, rate_hz, scalp))
        self._sources.append(Noise(pink(rate_hz, 0.01), 2 * n_pairs, rate_hz, local))

        vessels, none = person.uniform(0.7, 1.3, n_pairs), np.zeros(n_pairs)
        sides = np.sign(probe.middles_m[:, 0])
        superficial = [size * vessels for _, _, size in _SYSTEMIC]
        superficial += [_SCALP_UM * vessels * (sides == side) for side in (-1, 1)]
        own = _LOCAL_UM * np.diag(np.where(probe.is_long, 1.0, 0.3))
        self._mixing = np.array(
            [probe.density(hbo, 0.1 * hbo) for hbo in superficial]
            + [probe.density(hbo, -0.2 * hbo) for hbo in own]
            + [probe.density(none, 0.4 * hbr) for hbr in own]
        ).T
        brightness = np.repeat(np.where(probe.is_long, 0.05, 0.5), len(WAVELENGTHS_NM))
        self._intensity = brightness * person.lognormal(0, 0.4, len(brightness))
        self.accidents = Accidents(self._motion, 10.0, 150.0, motion)

    def take(self, times_s: Floats, log_gains: Floats) -> Floats:
        n_samples = len(times_s)
        density = self._mixing @ np.vstack([noise.take(n_samples) for noise in self._sources])
        white = self._detector.standard_normal((n_samples, len(density))).T
        return density + _DETECTOR_NOISE_PER_ROOT_HZ * np.sqrt(self._rate_hz / 2) * white

    def measure(self, data: Floats) -> Floats:
        return self._intensity[:, np.newaxis] * np.exp(-data)

    def _motion(self, start_s: float, rng: np.random.Generator) -> Response:
        """Some sources lift off the scalp, and settle again."""
        n_sources = len(self.layout.sources_m)
        lift = rng.normal(0, 0.12, n_sources) * (rng.random(n_sources) < 0.5)
        pattern = np.repeat(lift[self.layout.pairs[:, 0]], len(WAVELENGTHS_NM))

        def jolt(t: Floats) -> Floats:
            return bump(t, 0.4, 0.1) + 0.2 * np.minimum(t / 0.4, 1) * np.exp(-t / 2)

        return Response(start_s, 15.0, pattern, jolt)
