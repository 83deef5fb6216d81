"""One head's impulse responses, looked up by direction."""

import hashlib
import math
import threading
from collections import OrderedDict
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ..common.errors import CuelineError
from .directions import SAME_RAD, unit_vectors
from .interpolate import first_onset, interpolate
from .resample import lead_in, resample_response

if TYPE_CHECKING:
    from .mesh import Mesh

FAR_DEG = 15.0
MAX_REMEMBERED = 1024

# Not a field, so that a set can be pickled for another process.
_MEMO_LOCK = threading.Lock()


@dataclass(frozen=True, eq=False)
class HrtfSet:
    """Impulse responses of shape (n, 2, taps), left ear first, measured from n directions.

    Azimuth runs from -180 to 180 and is positive to the listener's right. Elevation is positive
    upwards. The arrays are shared by all callers, so they are read-only. `files` are the user's
    files that the set was made from, and `notes` what its user should be told once.
    """

    name: str
    rate: int
    azimuth_deg: NDArray[np.float64] = field(repr=False)
    elevation_deg: NDArray[np.float64] = field(repr=False)
    impulse_responses: NDArray[np.float64] = field(repr=False)
    citation: str
    licence: str
    files: tuple[Path, ...] = field(default=(), repr=False)
    notes: tuple[str, ...] = ()
    _memo: OrderedDict[tuple[int | tuple[float, float], int], NDArray[np.float64]] = field(
        default_factory=OrderedDict, init=False, repr=False
    )
    _searches: dict[tuple[float, float], tuple[int, float]] = field(
        default_factory=dict, init=False, repr=False
    )

    def __post_init__(self) -> None:
        shape = self.impulse_responses.shape
        if len(shape) != 3 or shape[1] != 2 or 0 in shape:
            raise ValueError(f"impulse_responses must have shape (n, 2, taps), not {shape}")
        if not self.azimuth_deg.shape == self.elevation_deg.shape == shape[:1]:
            raise ValueError(f"azimuth_deg and elevation_deg must both have shape {shape[:1]}")
        for array in (self.azimuth_deg, self.elevation_deg, self.impulse_responses):
            array.flags.writeable = False

    def impulse_response(
        self, azimuth_deg: float, elevation_deg: float, rate: int
    ) -> NDArray[np.float64]:
        """The pair (2, taps) for sound sampled at `rate`: as measured, or else interpolated.

        At one rate, every direction has the same number of taps and the same time zero.
        """
        index, off_rad = self._nearest(azimuth_deg, elevation_deg)
        is_measured = off_rad <= SAME_RAD
        key = (index if is_measured else (azimuth_deg, elevation_deg), rate)
        with _MEMO_LOCK:
            if key in self._memo:
                self._memo.move_to_end(key)
                return self._memo[key]
        if is_measured:
            pair = self.impulse_responses[index]
        else:
            indices, weights = self._mesh.weights(unit_vectors(azimuth_deg, elevation_deg))
            pair = interpolate(self.impulse_responses[indices], weights, self.rate)
        if rate != self.rate:
            pair = np.pad(pair, ((0, 0), (lead_in(self._first_onset, self.rate, rate), 0)))
        pair = resample_response(pair, self.rate, rate)
        pair.flags.writeable = False
        with _MEMO_LOCK:
            pair = self._memo.setdefault(key, pair)
            if len(self._memo) > MAX_REMEMBERED:
                self._memo.popitem(last=False)
        return pair

    def distance_deg(self, azimuth_deg: float, elevation_deg: float) -> float:
        """The great-circle angle from this direction to the nearest measured one."""
        return math.degrees(self._nearest(azimuth_deg, elevation_deg)[1])

    def far_warning(self, azimuth_deg: float, elevation_deg: float) -> str | None:
        """What to tell a user who asks for a direction far from every measurement."""
        index, off_rad = self._nearest(azimuth_deg, elevation_deg)
        if off_rad <= math.radians(FAR_DEG) + SAME_RAD:
            return None
        return (
            f"azimuth {azimuth_deg:g}, elevation {elevation_deg:g} is "
            f"{math.degrees(off_rad):.0f} degrees from the nearest direction measured in "
            f"{self.name} (azimuth {self.azimuth_deg[index]:.4g}, elevation "
            f"{self.elevation_deg[index]:.4g}), so its filter is a rough estimate; choose a "
            "nearer direction or another set"
        )

    @cached_property
    def fingerprint(self) -> str:
        """SHA-256 of the rate, directions and responses, after any flipping and equalisation."""
        digest = hashlib.sha256(f"{self.rate} {self.impulse_responses.shape}".encode())
        for array in (self.azimuth_deg, self.elevation_deg, self.impulse_responses):
            digest.update(np.ascontiguousarray(array, "<f8").data)
        return digest.hexdigest()

    @cached_property
    def directions(self) -> NDArray[np.float64]:
        """Unit vectors (n, 3): to the front, to the right, upwards."""
        vectors = unit_vectors(self.azimuth_deg, self.elevation_deg)
        vectors.flags.writeable = False
        return vectors

    @cached_property
    def _mesh(self) -> "Mesh":
        from .mesh import Mesh

        return Mesh(self.directions)

    @cached_property
    def _first_onset(self) -> int:
        return first_onset(self.impulse_responses)

    def _nearest(self, azimuth_deg: float, elevation_deg: float) -> tuple[int, float]:
        if found := self._searches.get((azimuth_deg, elevation_deg)):
            return found
        if not (math.isfinite(azimuth_deg) and -90 <= elevation_deg <= 90):
            raise CuelineError(
                f"azimuth {azimuth_deg:g} with elevation {elevation_deg:g} is no direction; "
                "give degrees, with the elevation between -90 and 90"
            )
        # The chord keeps its precision at small angles, where the dot product loses it.
        chords = np.linalg.norm(self.directions - unit_vectors(azimuth_deg, elevation_deg), axis=1)
        index = int(chords.argmin())
        found = index, 2 * math.asin(min(chords[index] / 2, 1))
        if len(self._searches) < MAX_REMEMBERED:
            self._searches[azimuth_deg, elevation_deg] = found
        return found
