"""Common spatial patterns from one covariance a trial, for all folds at once.

Shapes: `covariances` is (trials, channels, channels), `train` is (splits, trials), and filters are
(splits, filters, channels).
"""

from typing import Any

import numpy as np
from scipy import linalg

from ..arrays import Floats, Labels, Mask
from .joint_diagonalisation import diagonalise

_lapack: Any = linalg.lapack
# Below this, finding all eigenvectors is quicker than finding a few.
_FEW_CHANNELS = 20


def trial_covariances(epochs: Floats) -> Floats:
    """Each trial's covariance, from band-passed (so zero-mean) (trials, channels, samples)."""
    return epochs @ epochs.swapaxes(-1, -2) / epochs.shape[-1]


def mean_covariances(covariances: Floats, members: Mask) -> Floats:
    """The mean over the trials that are true in each row of `members` (..., trials)."""
    shares = (members / members.sum(axis=-1, keepdims=True)).reshape(-1, len(covariances))
    means = shares @ covariances.reshape(len(covariances), -1)
    return means.reshape(*members.shape[:-1], *covariances.shape[1:])


def eog_cleaning(covariances: Floats, n_eog: int, train: Mask) -> Floats:
    """Matrices (splits, EEG channels, channels) that subtract the least-squares fit of the last
    `n_eog` channels from the others (Parra et al. 2005)."""
    mean = mean_covariances(covariances[:, :, -n_eog:], train)
    weights = mean[:, :-n_eog] @ np.linalg.pinv(mean[:, -n_eog:], 1e-10, hermitian=True)
    identity = np.eye(weights.shape[1])
    return np.concatenate([np.broadcast_to(identity, (len(train), *identity.shape)), -weights], 2)


def class_covariances(
    covariances: Floats, labels: Labels, train: Mask, loading: float, cleaning: Floats | None = None
) -> tuple[Floats, Floats]:
    """Class means (splits, classes, channels, channels), and each split's diagonal load.

    All classes get the same load, so a direction that the data lack tells no class apart.
    """
    members = labels == np.arange(labels.max() + 1)[:, np.newaxis]
    means = mean_covariances(covariances, train[:, np.newaxis] & members)
    if cleaning is not None:
        means = cleaning[:, np.newaxis] @ means @ cleaning.swapaxes(1, 2)[:, np.newaxis]
    diagonals = np.einsum("skii->ski", means)
    loads = np.maximum(loading * diagonals.mean(axis=(1, 2)), 1e-300)
    diagonals += loads[:, np.newaxis, np.newaxis]
    return means, loads


def csp_filters(means: Floats, n_filters: int) -> Floats:
    """The CSP filters. Two classes: from each end of the spectrum in turn, the first class's end
    first. More: by their information about the class, after joint diagonalisation."""
    n_filters = min(n_filters, means.shape[-1])
    if means.shape[1] == 2:
        return _from_both_ends(means[:, 0], means[:, 0] + means[:, 1], n_filters)
    filters = diagonalise(means)
    variances = np.einsum("skfi,sfi->skf", filters[:, np.newaxis] @ means, filters)
    scale = variances.mean(axis=1, keepdims=True)
    variances /= scale
    # Grosse-Wentrup and Buss 2008, with equal priors.
    information = -np.log(variances).mean(axis=1) / 2 - 3 / 16 * ((variances**2).mean(1) - 1) ** 2
    best = np.argsort(-information, axis=1)[:, :n_filters, np.newaxis]
    filters /= np.sqrt(scale.swapaxes(1, 2))
    return np.take_along_axis(filters, best, axis=1)


def _from_both_ends(first: Floats, total: Floats, n_filters: int) -> Floats:
    n_channels, n_low = first.shape[-1], n_filters // 2
    n_high = n_filters - n_low
    if n_channels <= _FEW_CHANNELS or n_low == 0:
        whitening = np.linalg.inv(np.linalg.cholesky(total))
        vectors = np.linalg.eigh(whitening @ first @ whitening.swapaxes(1, 2))[1]
        rising = vectors.swapaxes(1, 2) @ whitening
    else:
        rising = np.array(
            [_extremes(*pair, n_low, n_high) for pair in zip(first, total, strict=True)]
        )
    order = [n // 2 if n % 2 else -1 - n // 2 for n in range(n_filters)]
    return np.asarray(rising[:, order], float)


def _extremes(first: Floats, total: Floats, n_low: int, n_high: int) -> Floats:
    """The lowest and highest generalised eigenvectors as rows. These are LAPACK's own steps for a
    range of them, with the costly reduction to three diagonals shared by the two ranges."""
    n = len(first)
    root, failed = _lapack.dpotrf(total.T, lower=1)
    reduced, _ = _lapack.dsygst(first.T, root, lower=1)
    packed, diagonal, beside, scales, _ = _lapack.dsytrd(reduced, lower=1, overwrite_a=1)
    values, _ = _lapack.dsterf(diagonal, beside)
    wanted = np.concatenate([values[:n_low], values[n - n_high :]])
    one_block, ends = np.ones(n, np.int32), np.full(n, n, np.int32)
    vectors, unsettled = _lapack.dstein(diagonal, beside, wanted, one_block, ends)
    if failed or unsettled:
        return np.delete(linalg.eigh(first, total)[1], np.s_[n_low : n - n_high], axis=1).T
    vectors[1:] = _lapack.dormqr("L", "N", packed[1:, :-1], scales, vectors[1:], n)[0]
    return _lapack.dtrtrs(root, vectors, lower=1, trans=1)[0].T


def log_variances(covariances: Floats, filters: Floats, floors: Floats) -> Floats:
    """Shape (splits, trials, filters). `floors` (splits, filters) is added before the logarithm."""
    n_trials, n_channels, _ = covariances.shape
    flat = np.ascontiguousarray(filters.reshape(-1, n_channels).T)
    # wᵀCw for every filter and trial, over the upper triangle only, one row of it at a time so
    # that all stays in the processor's cache.
    variances = np.einsum("tcc->tc", covariances) @ flat**2 / 2
    for row in range(n_channels - 1):
        variances += covariances[:, row, row + 1 :] @ (flat[row] * flat[row + 1 :])
    variances = 2 * variances.reshape(n_trials, *filters.shape[:2])
    return np.log(np.maximum(variances.swapaxes(0, 1), 0) + floors[:, np.newaxis])


def fit_csp(
    covariances: Floats,
    labels: Labels,
    train: Mask,
    n_filters: int,
    loading: float,
    cleaning: Floats | None = None,
) -> tuple[Floats, Floats]:
    """The filters, which include any `cleaning`, and the variance that the loading gives each."""
    means, loads = class_covariances(covariances, labels, train, loading, cleaning)
    filters = csp_filters(means, n_filters)
    floors = loads[:, np.newaxis] * (filters**2).sum(axis=2)
    return (filters if cleaning is None else filters @ cleaning), floors


def scalp_patterns(filters: Floats, covariance: Floats) -> Floats:
    """How each filter's source shows at the channels (Haufe et al. 2014)."""
    projected = filters @ covariance
    return projected / np.maximum((projected * filters).sum(axis=1, keepdims=True), 1e-300)
