"""A test for coupling with a delay, which instantaneous mixing cannot imitate.

However unrelated sources spread to the electrodes, the reference among them, the covariance of a
with b at a delay equals that of b with a. Each trial's difference between the two then has mean 0,
and its sign can be drawn by chance. Mutual information has no such null value.
"""

import numpy as np

from ..arrays import Floats, Ints

# Single-precision rounding makes copies of one signal asymmetric by less than this share.
_ROUNDING = 1e-5
_SIGNS_AT_ONCE = 1000


def asymmetry(waves: Floats, n_width: int, firsts: Ints, signs: Floats) -> tuple[Floats, Floats]:
    """Each pair's largest z over the delays, and for each row of `signs` the largest of all.

    `waves` is (trials, channels, samples). The trials from each of `firsts` on share a sign.
    """
    early, (a, b) = waves[:, :, :n_width], np.triu_indices(waves.shape[1], 1)
    power = np.add.reduceat((waves**2).sum(axis=2), firsts)
    floor = _ROUNDING**2 * (power[:, a] * power[:, b]).sum(axis=0) + 1e-300
    by_pair, largest = np.zeros(len(a)), np.zeros(len(signs))
    for delay in range(1, waves.shape[2] - n_width + 1):
        products = early @ waves[:, :, delay : delay + n_width].swapaxes(1, 2)
        differences = np.add.reduceat(products[:, a, b] - products[:, b, a], firsts)
        squares = (differences**2).sum(axis=0)
        differences *= (squares > floor) / np.sqrt(squares + floor)
        by_pair = np.maximum(by_pair, abs(differences.sum(axis=0)))
        for first in range(0, len(signs), _SIGNS_AT_ONCE):
            rows = slice(first, first + _SIGNS_AT_ONCE)
            largest[rows] = np.maximum(largest[rows], abs(signs[rows] @ differences).max(axis=1))
    matrix = np.zeros((waves.shape[1],) * 2)
    matrix[a, b] = matrix[b, a] = by_pair
    return matrix, largest


def corrected_p(z: Floats, largest: Floats) -> Floats:
    """The share of draws whose largest z anywhere is as large: the family-wise error rate."""
    return (len(largest) - np.searchsorted(np.sort(largest), z - 1e-9)) / len(largest)
