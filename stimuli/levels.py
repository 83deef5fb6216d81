"""Levels, and how a source is brought to one and sent to the ears.

0 dB FS is a full-scale sine (AES17), and a rig's calibration gives that sine's dB SPL.
"""

import numpy as np
from numpy.typing import NDArray

from .audible import energy
from .synthesis import Samples

SILENCE_DB = -300.0


def power_db_fs(mean_square: float) -> float:
    return float(10 * np.log10(2 * mean_square)) if mean_square > 0 else SILENCE_DB


def rms_db_fs(samples: Samples) -> float:
    """Of the mean power over all channels."""
    return power_db_fs(energy(samples) / samples.size) if samples.size else SILENCE_DB


def peak_db_fs(samples: Samples) -> float:
    """The level of a sine with the same baseline-to-peak amplitude."""
    return power_db_fs(float(np.abs(samples).max(initial=0)) ** 2 / 2)


def gain(decibels: float) -> np.float32:
    return np.float32(10 ** (decibels / 20))


def route(source: Samples, ear: str) -> Samples:
    """Shape (n, 2): the source unchanged in the left ear, the right or both.

    A source with two channels is that already.
    """
    if source.ndim == 2:
        return source
    return np.outer(source, np.array([ear != "right", ear != "left"], np.float32))


def place(
    source: Samples, response: NDArray[np.float64], front: NDArray[np.float64], by_peak: bool
) -> Samples:
    """Shape (n + taps - 1, 2): the source through `response`.

    It is scaled so that through `front` it would have kept its level. The scale depends on the
    source, because a head's gain depends on frequency: KEMAR's spans more than 20 dB.
    """
    from ..hrtf.convolve import Convolver

    ahead, placed = Convolver(np.array([front, response])).push(source, last=True).swapaxes(1, 2)
    if by_peak:
        head_gain_db = peak_db_fs(ahead) - peak_db_fs(source)
    else:
        head_gain_db = (
            rms_db_fs(ahead) - rms_db_fs(source) + 10 * np.log10(len(ahead) / len(source))
        )
    return placed * gain(-head_gain_db)
