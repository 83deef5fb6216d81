"""Resting EEG, in microvolts."""

import numpy as np

from ..arrays import Floats
from .cap import EOG, Cap
from .noise import Accidents, Noise, band, pink
from .responses import Response

# Each rhythm's place and RMS size. The first three are alpha, and the others beta.
RHYTHMS = (("PO7", 7.0), ("PO8", 7.0), ("POz", 6.0), ("CP3", 2.0), ("CP4", 2.0))
RHYTHM_SIDES = np.array([-1.0, 1.0, 0.0, -1.0, 1.0])
BLINK_S = 0.35
_N_ALPHA = 3
_PINK_UV2 = 18.0
_LOCAL_SHARE = 0.1
_SENSOR_UV2_PER_HZ = 0.02
_N_PATTERNS = 60


def blink(cap: Cap, start_s: float, size_uv: float) -> Response:
    def lids(t: Floats) -> Floats:
        # They close faster than they open.
        return np.sin(np.pi * np.clip(t / BLINK_S, 0, 1) ** 0.7) ** 2

    return Response(start_s, BLINK_S, size_uv * cap.eyes_up, lids)


class RestingEeg:
    n_rhythms = len(RHYTHMS)

    def __init__(
        self, cap: Cap, rate_hz: int, mains_hz: float, rng: np.random.Generator, is_later: bool
    ) -> None:
        """`is_later` gives the same head with other noise."""
        self.layout, self._rate_hz, self._mains_hz = cap, rate_hz, mains_hz
        n_channels = len(cap.names)
        person, *noises = rng.spawn(7)
        slow, alpha, beta, waxing, self._sensor, blinks = rng.spawn(6) if is_later else noises
        peak_hz = person.uniform(9.5, 10.5)
        self._pink = Noise(pink(rate_hz, 0.2), n_channels, rate_hz, slow)
        self._alpha = Noise(band(rate_hz, peak_hz - 1.2, peak_hz + 1.2), _N_ALPHA, rate_hz, alpha)
        self._beta = Noise(band(rate_hz, 14, 22), len(RHYTHMS) - _N_ALPHA, rate_hz, beta)
        self._waxing = Noise(band(rate_hz, 0, 0.3), len(RHYTHMS), rate_hz, waxing)
        self._spread = np.sqrt(_PINK_UV2) * np.linalg.cholesky(_correlation(cap, person))
        self._rhythms = np.array([size * cap.around(site, 0.55) for site, size in RHYTHMS]).T
        self._pickup = person.uniform(0.5, 3.0, (n_channels, 1))
        self.accidents = Accidents(
            lambda at_s, rng: blink(cap, at_s, rng.uniform(110, 220)), 1.0, 7.0, blinks
        )

    def take(self, times_s: Floats, log_gains: Floats) -> Floats:
        """Channels by samples. `log_gains` is rhythms by samples."""
        n_samples = len(times_s)
        rhythms = np.vstack([self._alpha.take(n_samples), self._beta.take(n_samples)])
        rhythms *= np.exp(0.3 * self._waxing.take(n_samples) + log_gains)
        data = self._spread @ self._pink.take(n_samples) + self._rhythms @ rhythms
        white = self._sensor.standard_normal((n_samples, len(data)), np.float32).T
        data += np.sqrt(_SENSOR_UV2_PER_HZ * self._rate_hz / 2) * white
        # An amplifier's anti-aliasing filter removes what it cannot sample.
        if 0 < self._mains_hz < self._rate_hz / 2:
            data += self._pickup * np.sin(2 * np.pi * self._mains_hz * times_s)
        return data

    def measure(self, data: Floats) -> Floats:
        return data


def _correlation(cap: Cap, rng: np.random.Generator) -> Floats:
    """Of many smooth sources all over the head, and a little that is each electrode's own."""
    centres = rng.standard_normal((_N_PATTERNS, 3))
    centres /= np.linalg.norm(centres, axis=1, keepdims=True)
    widths = rng.uniform(0.35, 0.9, _N_PATTERNS)
    patterns = np.array([cap.around(*pair) for pair in zip(centres, widths, strict=True)]).T
    scalp = patterns[: -len(EOG)]
    scalp *= np.sqrt(1 - _LOCAL_SHARE) / np.linalg.norm(scalp, axis=1, keepdims=True)
    correlation = patterns @ patterns.T
    np.fill_diagonal(correlation, 1.0)
    return correlation
