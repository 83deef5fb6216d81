"""Response curves and t tests from the general linear model (Ning 2023, eq. 2.6 and 2.8 to 2.10).

Filtered samples are far from independent, so the published standard errors are too small.
Whitening is ill-conditioned here, for the low-pass leaves next to nothing above its edge. The
clustered (sandwich) errors take only whole trials, or blocks, to be independent.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import stats

from ..arrays import Floats, Ints
from .basis import Basis

_SINGULAR = 1e-12


@dataclass(frozen=True, eq=False)
class Estimate:
    """Each array is (channels, estimates)."""

    value: Floats
    error: Floats
    dof: int

    @property
    def t(self) -> Floats:
        return self.value / self.error

    @property
    def p_value(self) -> Floats:
        """Two-sided, since HbR falls where HbO rises."""
        return 2 * stats.t.sf(np.abs(self.t), self.dof)

    @property
    def margin(self) -> Floats:
        """Half of the 95 % interval."""
        return stats.t.ppf(0.975, self.dof) * self.error


@dataclass(frozen=True, eq=False)
class Glm:
    """`weights` is (channels, conditions × Gaussians), and each covariance has a further such axis.

    `shorts` says which short channel each channel had. `n_clusters` counts, for each condition,
    the stretches of time that hold its trials. Where `is_singular` the weights are one of many.
    """

    basis: Basis
    weights: Floats
    shorts: Ints
    short_weights: Floats
    independent: Floats
    clustered: Floats
    dof: int
    n_clusters: Ints
    is_singular: bool

    def estimate(self, conditions: Floats, shapes: Floats, clustered: bool = True) -> Estimate:
        """Weighted sums over the `conditions` and, by each row of `shapes`, over the Gaussians."""
        contrasts = np.kron(conditions, shapes)
        covariance, scale, dof = self.independent, 1.0, self.dof
        if clustered:
            # For one condition this is the one-sample t test, and for two a cautious Welch test.
            dof = max(int(self.n_clusters[conditions != 0].min()) - 1, 0)
            covariance, scale = self.clustered, (dof + 1) / dof if dof else np.nan
        variance = np.sum(contrasts @ covariance * contrasts, axis=-1)
        return Estimate(self.weights @ contrasts.T, np.sqrt(scale * np.abs(variance)), dof)


def fit_glm(
    long: Floats,
    short: Floats,
    onsets: Ints,
    labels: Ints,
    basis: Basis,
    neighbours: tuple[Ints, Ints] | None = None,
    blocks: Ints | None = None,
) -> Glm:
    """Least squares on the samples of the trials, with each channel's most correlated short one.

    `long` and `short` are (channels, samples), and `short` may have none. `neighbours` are the
    onsets and labels of trials whose own samples are not used, but which may reach into these.
    Their labels may go beyond those of `labels`, for conditions of no interest. Given each trial's
    block, the errors take only whole `blocks` to be independent.
    """
    rows, n_conditions = basis.rows(onsets), int(labels.max()) + 1
    every = (onsets, labels) if neighbours is None else np.hstack([(onsets, labels), neighbours])
    design = basis.design(every[0], every[1], rows)
    n_weights = n_conditions * len(basis.peaks_s)
    design = design[:, design.any(axis=0) | (np.arange(design.shape[1]) < n_weights)]
    gram = design.T @ design
    inverse = np.linalg.pinv(gram, rcond=_SINGULAR, hermitian=True)
    rank = np.linalg.matrix_rank(gram, rtol=_SINGULAR, hermitian=True)

    def projected(signals: Floats) -> tuple[Floats, Floats]:
        weights = signals @ design @ inverse
        return weights, signals - weights @ design.T

    long, short = long[:, rows], short[:, rows]
    weights, residuals = projected(long)
    shorts, short_weights = np.full(len(long), -1), np.zeros(len(long))
    # Frisch and Waugh: the short channel's weight comes from what the Gaussians leave of both.
    lean, left, power = np.zeros_like(weights), np.zeros_like(long), np.ones(len(long))
    if len(short):
        shorts = np.corrcoef(long, short)[: len(long), len(long) :].argmax(axis=1)
        lean, left = (each[shorts] for each in projected(short))
        power = np.einsum("ct,ct->c", left, left)
        short_weights = np.einsum("ct,ct->c", left, residuals) / power
        weights -= short_weights[:, np.newaxis] * lean
        residuals -= short_weights[:, np.newaxis] * left

    starts = _cluster_starts(onsets, len(basis.lags), blocks)
    bounds = [*np.searchsorted(rows, starts + basis.lags[0]), len(rows)]
    pulls = np.stack(
        [
            residuals[:, a:b] @ design[a:b] @ inverse
            - lean * (np.sum(left[:, a:b] * residuals[:, a:b], axis=1) / power)[:, np.newaxis]
            for a, b in pairwise(bounds)
        ],
        axis=-1,
    )[:, :n_weights]
    dof = len(rows) - int(rank) - bool(len(short))
    unscaled = inverse + np.einsum("ci,cj,c->cij", lean, lean, 1 / power)
    variances = np.einsum("ct,ct->c", residuals, residuals) / dof
    clusters = np.searchsorted(starts, onsets, side="right")
    return Glm(
        basis,
        weights[:, :n_weights],
        shorts,
        short_weights,
        variances[:, np.newaxis, np.newaxis] * unscaled[:, :n_weights, :n_weights],
        pulls @ pulls.swapaxes(1, 2),
        dof,
        np.array([len(np.unique(clusters[labels == n])) for n in range(n_conditions)]),
        # A weight is determined if the design's row space holds its axis.
        bool((np.diag(inverse @ gram)[:n_weights] < 0.999).any()),
    )


def _cluster_starts(onsets: Ints, n_samples: int, blocks: Ints | None) -> Ints:
    """Each trial or block starts a cluster, unless within the trial that started the last."""
    if blocks is not None:
        onsets = onsets[np.unique(blocks, return_index=True)[1]]
    starts = [int(onsets.min())]
    for onset in np.sort(onsets).tolist():
        if onset >= starts[-1] + n_samples:
            starts.append(onset)
    return np.array(starts)
