"""An fNIRS probe: over each hemisphere, a grid of 15 long channels and 3 short ones."""

import itertools

import numpy as np

from ..arrays import Floats

WAVELENGTHS_NM = (690, 830)
HEAD_RADIUS_M = 0.09
LANDMARKS_M = {
    "LPA": (-HEAD_RADIUS_M, 0.0, 0.0),
    "Nasion": (0.0, HEAD_RADIUS_M, 0.0),
    "RPA": (HEAD_RADIUS_M, 0.0, 0.0),
}
# Prahl's molar extinction of HbO and HbR at each wavelength, in 1/(cm M).
_EXTINCTION = np.array([[276.0, 2051.96], [974.0, 693.04]])
_PATH_FACTOR = 6.0
_LONG_M, _SHORT_M = 0.03, 0.008
_ROWS, _COLUMNS = 3, 4
_UNUSED = (((0, 0), (0, 1)), ((0, 2), (0, 3)))


class Probe:
    """`pairs` are source and detector, from 0. Channels are each pair at each wavelength."""

    def __init__(self) -> None:
        sources, detectors, long, short = [], [], [], []
        for side in (-1, 1):
            index = {}
            for at in itertools.product(range(_ROWS), range(_COLUMNS)):
                optodes = detectors if sum(at) % 2 else sources
                index[at] = len(optodes)
                optodes.append(_place(side, *at))
            for a, b in itertools.combinations(index, 2):
                if abs(a[0] - b[0]) + abs(a[1] - b[1]) == 1 and (a, b) not in _UNUSED:
                    long.append((index[b], index[a]) if sum(a) % 2 else (index[a], index[b]))
            for row, column in ((0, 2), (1, 1), (2, 2)):
                short.append((index[row, column], len(detectors)))
                detectors.append(_place(side, row + _SHORT_M / _LONG_M, column))
        self.sources_m, self.detectors_m = np.array(sources), np.array(detectors)
        self.pairs = np.array(sorted(long + short))
        ends = self.sources_m[self.pairs[:, 0]], self.detectors_m[self.pairs[:, 1]]
        self.middles_m = (ends[0] + ends[1]) / 2
        self._lengths_m = np.linalg.norm(ends[0] - ends[1], axis=1)
        self.is_long = self._lengths_m > 0.015
        self.names = tuple(
            f"S{s + 1}_D{d + 1} {nm}" for s, d in self.pairs for nm in WAVELENGTHS_NM
        )

    def density(self, hbo_um: Floats, hbr_um: Floats) -> Floats:
        """Each channel's optical density, by Beer and Lambert, from each pair's micromolars."""
        per_cm = 1e-6 * np.log(10) * np.stack([hbo_um, hbr_um], axis=1) @ _EXTINCTION.T
        return (per_cm * 100 * self._lengths_m[:, np.newaxis] * _PATH_FACTOR).ravel()

    def cortex(self, side: int) -> Floats:
        """For each pair, how much it sees of a patch under the middle of one side's grid."""
        distances_m = np.linalg.norm(self.middles_m - _place(side, 1, 1.5), axis=1)
        return self.is_long * np.exp(-0.5 * (distances_m / 0.03) ** 2)


def _place(side: int, row: float, column: float) -> Floats:
    step = _LONG_M / HEAD_RADIUS_M
    outward, forward = 0.85 + (row - 1) * step, (1.5 - column) * step
    across = np.cos(forward)
    unit = (side * np.sin(outward) * across, np.sin(forward), np.cos(outward) * across)
    return HEAD_RADIUS_M * np.array(unit)
