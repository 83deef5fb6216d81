"""An EEG cap on a spherical head, and smooth patterns over it."""

from collections.abc import Sequence
from functools import cache, cached_property

import mne
import numpy as np

from ...common.errors import CuelineError, suggest
from ..arrays import Floats

MONTAGE = "easycap-M1"
EOG = ("HEOG", "VEOG")
DEFAULT_CHANNELS = 32
# The first n of these cover the head, and hold the vertex and both mastoids.
_BY_PRIORITY = """
    Cz TP9 TP10 Fz PO7 PO8 Fp1 Fp2 C3 C4 P3 P4 F7 F8 Pz Oz F3 F4 T7 T8 P7 P8 O1 O2 FC1 FC2 CP1 CP2
    FC5 FC6 CP5 CP6 FCz POz PO3 PO4 P5 P6 P1 P2 C1 C2 C5 C6 CP3 CP4 FC3 FC4 F1 F2 F5 F6 AF3 AF4
    AF7 AF8 FT7 FT8 TP7 TP8 FT9 FT10 CPz AFz
"""


@cache
def positions_m() -> dict[str, Floats]:
    """x is to the right, y to the nose, and z up."""
    return dict(mne.channels.make_standard_montage(MONTAGE).get_positions()["ch_pos"])


def direction(site: str) -> Floats:
    return positions_m()[site] / np.linalg.norm(positions_m()[site])


class Cap:
    """Scalp electrodes, then two bipolar EOG channels. A pattern has a value for each."""

    def __init__(self, channels: int | Sequence[str] | None = None) -> None:
        self.scalp = _chosen(DEFAULT_CHANNELS if channels is None else channels)
        self.names = (*self.scalp, *EOG)
        self._directions = np.array([direction(name) for name in self.scalp])

    def around(self, centre: str | Floats, width_rad: float) -> Floats:
        """1 at the centre, and falling like a Gaussian of the angle from it."""
        towards = direction(centre) if isinstance(centre, str) else centre
        scalp = np.exp((self._directions @ towards - 1) / width_rad**2)
        return np.append(scalp, np.zeros(len(EOG)))

    def auditory(self, azimuth_deg: float = 0.0) -> Floats:
        """Fronto-central, and inverted at the mastoids: more so at that on the sound's side."""
        side = 0.3 * np.sin(np.deg2rad(azimuth_deg))
        left, right = self._mastoids
        return self._vertex - 0.5 * ((1 - side) * left + (1 + side) * right)

    @cached_property
    def _vertex(self) -> Floats:
        return self.around("FCz", 0.75)

    @cached_property
    def _mastoids(self) -> tuple[Floats, Floats]:
        return self.around("TP9", 0.5), self.around("TP10", 0.5)

    @cached_property
    def eyes_up(self) -> Floats:
        """Also of a blink."""
        pattern = 0.6 * self.around("Fpz", 0.55)
        pattern[self.names.index("VEOG")] = 1
        return pattern

    @cached_property
    def eyes_right(self) -> Floats:
        pattern = 0.4 * (self.around("AF8", 0.45) - self.around("AF7", 0.45))
        pattern[self.names.index("HEOG")] = 1
        return pattern


def _chosen(channels: int | Sequence[str]) -> tuple[str, ...]:
    known, ranked = positions_m(), _BY_PRIORITY.split()
    if isinstance(channels, int):
        if not 3 <= channels <= len(ranked):
            raise CuelineError(
                f"--channels {channels}: the cap has 3 to {len(ranked)} electrodes; give a number "
                "in that range, or names such as Cz,TP9,TP10"
            )
        return tuple(name for name in known if name in ranked[:channels])
    spelled = {name.casefold(): name for name in known}
    wanted = [name for name in channels if name.upper() not in EOG]
    for name in wanted or [""]:
        if name.casefold() not in spelled:
            raise CuelineError(
                f'--channels: "{name}" is no electrode of the cap; {suggest(name, known)}'
            )
    return tuple(dict.fromkeys(spelled[name.casefold()] for name in wanted))
