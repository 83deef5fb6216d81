"""The types of arrays and windows that every analysis names, and what it does with masks."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]
Labels = Ints
"""Numbers from 0 that say where each trial belongs, such as its class."""
Mask = NDArray[np.bool_]
Window = tuple[float, float]
"""Its start and its end, in seconds."""


def all_but(n: int, rows: Iterable[int]) -> Mask:
    """Of `n` rows, such as trials, those that are not among `rows`."""
    return ~np.isin(np.arange(n), list(rows))


def true_runs(mask: Mask) -> Ints:
    """The start and the stop of each run of true values, (runs, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
