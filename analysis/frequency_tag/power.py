"""Log power at each rate: of single channels, and through spatial filters.

A rate's filters are those that most raise its power over that of the bins beside it.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Complexes, Floats, Labels, Mask
from ..decoding.lda import lda_scores
from ..phase_tag.spatial import scatter, shrunk, summed
from ..phase_tag.spectra import Spectra


def decibels(coefficients: Complexes) -> Floats:
    return 20 * np.log10(np.abs(coefficients).clip(1e-30))


def power_features(spectra: Spectra) -> Floats:
    """Shape (trials, channels, rates), in dB."""
    return decibels(spectra.by_channel())


def power_beside(spectra: Spectra) -> Floats:
    """Shape (trials, channels), in dB: the mean power of the bins beside the rates."""
    power = (np.abs(spectra.by_trial()[..., spectra.n_tags :]) ** 2).mean(axis=2)
    return 10 * np.log10(power.clip(1e-60))


def filtered_power(tags: Complexes, filters: Floats) -> Floats:
    """From `tags` (rates, trials, channels) and `filters` (splits, rates, channels, filters) to
    dB, of shape (splits, trials, rates × filters)."""
    power = decibels(tags.real @ filters + 1j * (tags.imag @ filters))
    return power.swapaxes(1, 2).reshape(len(filters), tags.shape[1], -1)


def tags_of(spectra: Spectra) -> Complexes:
    return np.moveaxis(spectra.by_trial()[..., : spectra.n_tags], 2, 0).copy()


@dataclass(frozen=True, eq=False)
class PowerFilters:
    """`tags` is (rates, trials, channels). `noises` has for each rate each trial's covariance over
    its `n_bins` neighbours."""

    tags: Complexes
    noises: tuple[Floats, ...]
    n_bins: Labels
    n_filters: int = 2
    shrinkage: float | None = None

    @classmethod
    def of(cls, spectra: Spectra, n_filters: int = 2, shrinkage: float | None = None) -> Self:
        bins = spectra.by_trial()
        noises = tuple(scatter(bins[..., near]).real / near.sum() for near in spectra.beside)
        n_bins, n_filters = spectra.beside.sum(axis=1), min(n_filters, bins.shape[1])
        return cls(tags_of(spectra), noises, n_bins, n_filters, shrinkage)

    def filters(self, train: Mask) -> Floats:
        """Shape (splits, rates, channels, filters), best first, and with unit noise power."""
        found, n_trials = [], train.sum(axis=1).astype(float)
        for tags, noises, n_bins in zip(self.tags, self.noises, self.n_bins, strict=True):
            noise = summed(noises, train) / n_trials[:, np.newaxis, np.newaxis]
            # A real filter has two samples in each complex one.
            noise = shrunk(noise, 2 * n_bins * n_trials, self.shrinkage)
            whitening = np.linalg.inv(np.linalg.cholesky(noise)).swapaxes(1, 2)
            white = (np.vstack([tags.real, tags.imag]) @ whitening) * np.tile(train, 2)[..., None]
            axes = np.linalg.eigh(white.swapaxes(1, 2) @ white)[1]
            found.append(whitening @ axes[..., ::-1][..., : self.n_filters])
        return np.stack(found, axis=1)

    def scores(self, labels: Labels, train: Mask, size: int = 1) -> Floats:
        """Shape (splits, trials, classes). The best boundary does not depend on `size`."""
        return lda_scores(filtered_power(self.tags, self.filters(train)), labels, train)

    def outputs(self, labels: Labels, train: Mask) -> Floats:
        """Shape (splits, trials, rates): the leading filter's power, in dB above the noise."""
        return filtered_power(self.tags, self.filters(train)[..., :1])
