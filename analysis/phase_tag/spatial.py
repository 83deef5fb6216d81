"""One spatial filter over all channels: shrinkage LDA on complex coefficients.

Trials are few, but the bins beside the tag hold the same noise without the response, so they give
its covariance many more samples.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..arrays import Complexes, Floats, Labels, Mask
from .spectra import Spectra

_MIN_SHRINKAGE = 1e-9


def scatter(bins: Complexes) -> Complexes:
    """Each trial's sum of z zᴴ over the bins: shape (trials, channels, channels)."""
    return bins @ bins.conj().swapaxes(1, 2)


def summed(matrices: NDArray[Any], train: Mask) -> NDArray[Any]:
    """Over the training trials of each split. Real products are the faster."""
    flat = np.ascontiguousarray(matrices).reshape(len(matrices), -1).view(float)
    return (train.astype(float) @ flat).view(matrices.dtype).reshape(-1, *matrices.shape[1:])


def shrunk(covariances: NDArray[Any], n_samples: Floats, share: float | None) -> NDArray[Any]:
    """Towards the diagonal, by the rule of Ledoit and Wolf (2004) on the correlations.

    For n complex Gaussian samples, the expected squared error of their matrix is channels² / n.
    """
    n_channels = covariances.shape[1]
    variances = np.einsum("scc->sc", covariances).real
    variances = np.where(variances > 0, variances, 1.0)
    if share is None:
        squares, inverse = np.abs(covariances) ** 2, 1 / variances
        distance = ((squares @ inverse[..., np.newaxis])[..., 0] * inverse).sum(axis=1) - n_channels
        shares = n_channels**2 / n_samples / np.maximum(distance, 1e-12)
    else:
        shares = np.full(len(covariances), share)
    result = covariances * (1 - np.clip(shares, _MIN_SHRINKAGE, 1))[:, np.newaxis, np.newaxis]
    np.einsum("scc->sc", result)[:] = variances
    return result


@dataclass(frozen=True, eq=False)
class PhaseFilter:
    """`tags` is (trials, channels). `scatters` sums each trial's `n_bins`, the tag among them."""

    tags: Complexes
    scatters: Complexes
    n_bins: int
    shrinkage: float | None = None

    @classmethod
    def of(cls, spectra: Spectra, shrinkage: float | None = None) -> Self:
        bins = spectra.by_trial()
        return cls(bins[..., 0].copy(), scatter(bins), bins.shape[2], shrinkage)

    def fit(self, labels: Labels, train: Mask) -> tuple[Complexes, Complexes]:
        """The weights and the class means, both of shape (splits, channels, classes)."""
        members = train[..., np.newaxis] & (labels[:, np.newaxis] == np.arange(labels.max() + 1))
        counts = members.sum(axis=1, keepdims=True)
        means = self.tags.T @ (members / counts)
        noise = summed(self.scatters, train) - (means * counts) @ means.conj().swapaxes(1, 2)
        n_samples = train.sum(axis=1) * float(self.n_bins) - means.shape[2]
        noise /= n_samples[:, np.newaxis, np.newaxis]
        weights: Any = np.linalg.solve(shrunk(noise, n_samples, self.shrinkage), means)
        return weights, means

    def scores(self, labels: Labels, train: Mask, size: int = 1) -> Floats:
        """Shape (splits, trials, classes). The best boundary does not depend on `size`."""
        return log_likelihoods(self.tags, *self.fit(labels, train))

    def outputs(self, labels: Labels, train: Mask) -> Floats:
        """Shape (splits, trials, 2): the plane of the filter that best separates the classes.

        The unit is the noise's SD along one axis, and the first class lies to the right.
        """
        weights, means = (own - own.mean(axis=2, keepdims=True) for own in self.fit(labels, train))
        mixture = np.linalg.eigh(means.conj().swapaxes(1, 2) @ weights)[1][..., -1:]
        filters, pattern = weights @ mixture, means @ mixture
        variance = (filters.conj() * pattern).real.sum(axis=1).clip(1e-300)
        turn = np.exp(-1j * np.angle((filters.conj() * means[..., :1]).sum(axis=1)))
        points = (self.tags @ filters.conj())[..., 0] * turn * np.sqrt(2 / variance)
        return np.stack([points.real, points.imag], axis=-1)


def log_likelihoods(tags: Complexes, weights: Complexes, means: Complexes) -> Floats:
    """Of circular Gaussians with one covariance, less what all classes share."""
    offsets = (weights.conj() * means).real.sum(axis=-2, keepdims=True)
    return 2 * (tags @ weights.conj()).real - offsets
