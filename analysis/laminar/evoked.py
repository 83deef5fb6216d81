"""Taking what the stimulus evokes out of the trials, so that it cannot pass for coupling.

Every channel is treated alike, by weighted sums over trials and over time. So sources that reach
the channels without delay still do so afterwards.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, linalg, ndimage

from ..arrays import Floats, Ints

_N_DRAWS = 5
_MAX_ROUNDS = 6
_EXCESS = 2.0
# The response lasts while its waveforms have this share of their mean power.
_PRESENT = 0.25
# Keeps the stop bands of the filters from being raised to the level of the signal.
_RIDGE = 1e-6


@dataclass(frozen=True, eq=False)
class Remainder:
    """`data` is (trials, channels, samples), without `n_waveforms` evoked waveforms.

    `variation` is the power that went with those, over the power that is left.
    """

    data: Floats
    n_waveforms: int
    variation: float


def without_evoked(epochs: Floats, kinds: Ints, n_shift: int, seed: int) -> Remainder:
    """Removes each kind of trial's mean response, and then whatever has its shape in each trial.

    The second step takes a response whose size varies, or whose latency does by up to `n_shift`
    samples. It is a generalised least-squares fit, so it spares the bands that hold no response.
    """
    epochs = epochs - epochs.mean(axis=2, keepdims=True)
    members = [np.flatnonzero(kinds == kind) for kind in np.unique(kinds)]
    sums = np.concatenate([epochs[rows].sum(axis=0) / np.sqrt(len(rows)) for rows in members])
    contrasts = np.zeros_like(epochs)
    for rows in members:
        contrasts[rows[1:]] = _helmert(epochs[rows])
    colouring = np.linalg.cholesky(_stationary_covariance(contrasts))
    whitening = linalg.solve_triangular(colouring, np.eye(len(colouring)), lower=True)

    def energy(waves: Floats) -> Floats:
        return whitening @ _over_shifts(waves.T @ waves, n_shift) @ whitening.T

    rng, by_chance = np.random.default_rng(seed), []
    for _ in range(_N_DRAWS):
        signs = rng.choice([-1.0, 1.0], len(epochs))
        draws = [np.tensordot(signs[r], contrasts[r], 1) / np.sqrt(len(r)) for r in members]
        by_chance.append(energy(np.concatenate(draws)))
    waveforms = _above_chance(energy(sums), by_chance)
    if waveforms.size:
        waveforms = _with_variation(waveforms, contrasts @ whitening.T, n_shift)
    fitted = contrasts @ (whitening.T @ waveforms) @ (colouring @ waveforms).T
    rest = contrasts - fitted
    return Remainder(rest, waveforms.shape[1], float(fitted.var() / (rest.var() + 1e-30)))


def _helmert(epochs: Floats) -> Floats:
    """Each trial but the first, less the mean of those before it, scaled to a trial's variance.

    Unlike deviations from the mean of all, these are uncorrelated, so each can get its own sign.
    """
    n_before = np.arange(1, len(epochs))[:, None, None]
    means = np.cumsum(epochs, axis=0)[:-1] / n_before
    return (epochs[1:] - means) * np.sqrt(n_before / (n_before + 1))


def _stationary_covariance(epochs: Floats) -> Floats:
    """Between the samples of an epoch, over all trials and channels."""
    n_samples = epochs.shape[2]
    power = sum((abs(np.fft.rfft(epoch, 2 * n_samples)) ** 2).sum(axis=0) for epoch in epochs)
    lagged = np.asarray(fft.irfft(power))[:n_samples] / epochs.size
    return linalg.toeplitz(lagged) + (_RIDGE * lagged[0] + 1e-30) * np.eye(n_samples)


def _over_shifts(products: Floats, n_shift: int) -> Floats:
    """What the products of waves' samples sum to, if the waves are moved by each shift."""
    padded, n = np.pad(products, n_shift, "edge"), len(products)
    return np.sum([padded[k : k + n, k : k + n] for k in range(2 * n_shift + 1)], axis=0)


def _above_chance(energy: Floats, by_chance: list[Floats]) -> Floats:
    """The eigenvectors of `energy` that are stronger than any in the means of signed trials.

    A strong response that varies raises that limit, so it is set anew in what each round leaves.
    """
    strengths, vectors = np.linalg.eigh(energy)
    n_left = len(strengths)
    for _ in range(_MAX_ROUNDS):
        rest = vectors[:, :n_left]
        limit = max(np.linalg.eigvalsh(rest.T @ own @ rest)[-1] for own in by_chance)
        n_before, n_left = n_left, min(int(np.searchsorted(strengths, limit, "right")), n_left)
        if n_left in (0, n_before):
            break
    return vectors[:, n_left:]


def _with_variation(waveforms: Floats, whitened: Floats, n_shift: int) -> Floats:
    """Adds the waveforms in which trials vary far more during the response than at other times.

    A varying latency blurs the mean, so the fast parts of single responses are not in it.
    """
    presence = (waveforms**2).sum(axis=1)
    during = ndimage.maximum_filter1d(presence, 2 * n_shift + 1) > _PRESENT * presence.mean()
    if during.all():
        return waveforms
    usual = _stationary_covariance(whitened * ~during)[np.ix_(during, during)] / (~during).mean()
    rows = whitened.reshape(-1, len(waveforms))
    rows = (rows - rows @ waveforms @ waveforms.T)[:, during]
    variances, filters = linalg.eigh(rows.T @ rows / len(rows), usual)
    vectors = usual @ filters
    more = np.eye(len(waveforms))[:, during] @ vectors[:, variances > _EXCESS]
    return linalg.orth(np.hstack([waveforms, more]))
