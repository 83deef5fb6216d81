"""Mutual information between binned phases, at each delay (eq. 2.38)."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..arrays import Complexes, Floats, Ints

Bins = NDArray[np.uint8]
"""Shape (samples, trials, channels)."""

# Single precision counts exactly up to 2²⁴, and this many trials at once bound the memory too.
_TRIALS_AT_ONCE = 128


def phase_bins(analytic: Complexes, n_bins: int) -> Bins:
    """Equal parts of [−π, π)."""
    return ((np.angle(analytic) + np.pi) * (n_bins / (2 * np.pi))).astype(np.uint8) % np.uint8(
        n_bins
    )


def information_bits(counts: NDArray[np.floating] | NDArray[np.integer]) -> Floats:
    """Of joint histograms in the last two axes."""
    joint = counts / counts.sum(axis=(-2, -1), keepdims=True)
    margins = sum(special.entr(joint.sum(axis=axis)).sum(axis=-1) for axis in (-1, -2))
    return np.maximum(margins - special.entr(joint).sum(axis=(-2, -1)), 0) / np.log(2)


def delayed_information(bins: Bins, n_bins: int, n_width: int) -> Floats:
    """[d, a, b] is between the first `n_width` samples of a, and those of b from sample d on.

    The trials are pooled. One product of indicator matrices gives the histograms of all pairs.
    """
    n_samples, n_trials, n_channels = bins.shape
    n_columns = n_channels * n_bins
    counts = np.zeros((n_samples - n_width + 1, n_columns, n_columns))
    for first in range(0, n_trials, _TRIALS_AT_ONCE):
        hits = np.eye(n_bins, dtype=np.float32)[bins[:, first : first + _TRIALS_AT_ONCE]]
        early = hits[:n_width].reshape(-1, n_columns).T
        for delay, own in enumerate(counts):
            own += early @ hits[delay : delay + n_width].reshape(-1, n_columns)
    return information_bits(
        counts.reshape(-1, n_channels, n_bins, n_channels, n_bins).swapaxes(2, 3)
    )


def both_ways(information: Floats) -> Floats:
    """From delays 0 to D, to −D to D. At a positive one, b is after a."""
    return np.concatenate([information[:0:-1].swapaxes(1, 2), information])


def information_across_trials(bins: Bins, n_bins: int, n_width: int, delays: Ints) -> Floats:
    """For each pair at its own delay, with the later channel taken from a distant trial.

    What remains is what both channels owe to the stimulus, and the estimate's bias.
    """
    own = np.ascontiguousarray(bins.transpose(2, 0, 1))
    other = np.roll(own, bins.shape[1] // 2, axis=2)
    counts = np.ones((*delays.shape, n_bins**2))
    for a, b in zip(*np.triu_indices(len(own), 1), strict=True):
        (early, late), delay = (a, b) if delays[a, b] >= 0 else (b, a), abs(delays[a, b])
        cells = own[early, :n_width] * np.uint8(n_bins) + other[late, delay : delay + n_width]
        counts[a, b] = counts[b, a] = np.bincount(cells.ravel(), minlength=n_bins**2)
    return information_bits(counts.reshape(*delays.shape, n_bins, n_bins))
