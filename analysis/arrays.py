"""The types of arrays and windows that every analysis names."""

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
