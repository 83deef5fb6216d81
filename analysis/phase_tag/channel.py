"""The decoder of Dong et al. (2017): a least-squares boundary in the plane of one channel."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Labels, Mask
from .spectra import Spectra

_RIDGE = 1e-9


def phase_features(spectra: Spectra) -> Floats:
    """Shape (trials, channels, 2): each channel's place in the complex plane."""
    tags = spectra.by_channel()
    return np.concatenate([tags.real, tags.imag], axis=2)


@lru_cache(maxsize=64)
def _averager(n_trials: int, size: int, n_means: int, seed: int, label: int) -> NDArray[np.float32]:
    """Shape (means, trials). Each row takes the mean of `size` trials, drawn by chance."""
    rng = np.random.default_rng([seed, label, size])
    chosen = rng.random((n_means, n_trials)).argsort(axis=1) < size
    return (chosen / max(size, 1)).astype(np.float32)


def split_half_rates(
    features: Floats, labels: Labels, n_repeats: int, seed: int
) -> tuple[Floats, Floats]:
    """For each channel, how often the mean of half of a class is nearest to that of its other
    half, and by how much on average, as a share of the squared distances."""
    n_trials, n_channels, n_features = features.shape
    # Centred and scaled, so that single precision is enough.
    flat = (features - features.mean(axis=0)).swapaxes(1, 2).reshape(n_trials, -1)
    flat = (flat / (np.abs(flat).max() or 1)).astype(np.float32)
    tests, trains = [], []
    for label in range(labels.max() + 1):
        own = flat[labels == label]
        half = len(own) // 2
        test = own.T @ _averager(len(own), half, n_repeats, seed, label).T
        train = (own.sum(axis=0)[:, np.newaxis] - half * test) / (len(own) - half)
        tests.append(test.reshape(n_features, n_channels, n_repeats))
        trains.append(train.reshape(n_features, n_channels, n_repeats))
    rates, gains, totals = np.zeros((3, n_channels))
    for label, test in enumerate(tests):
        distances = [((test - train) ** 2).sum(axis=0) for train in trains]
        own, other = distances.pop(label), np.minimum.reduce(distances)
        rates += np.count_nonzero(own < other, axis=1)
        own, other = own.sum(axis=1), other.sum(axis=1)
        gains += other - own
        totals += other + own
    return rates / (n_repeats * len(tests)), gains / np.maximum(totals, 1e-300)


def best_channel(features: Floats, labels: Labels, n_repeats: int, seed: int) -> int:
    """The rates of good channels all reach 1, so the margin breaks ties."""
    rates, margins = split_half_rates(features, labels, n_repeats, seed)
    return int(np.lexsort((margins, rates))[-1])


def fit_boundary(
    points: Floats, labels: Labels, size: int, n_means: int, seed: int
) -> tuple[Floats, Floats]:
    """Weights (features, classes) and biases that regress class membership on means of `size`
    points. Two classes part where it is 0.5. With a size of 1, the points themselves are used."""
    classes = [points[labels == label] for label in range(labels.max() + 1)]
    centres, within = [], []
    for label, own in enumerate(classes):
        # Means of nearly all trials would hardly differ, and show nothing of the noise.
        n_each = min(size, len(own) - 1)
        means: Any = _averager(len(own), n_each, n_means, seed, label) @ own if n_each > 1 else own
        centres.append(means.mean(axis=0))
        within.append((means - centres[-1]).T @ (means - centres[-1]) / len(means))
    middle = np.mean(centres, axis=0)
    apart = (np.array(centres) - middle).T
    total = sum(within) + apart @ apart.T
    weights = np.linalg.solve(total + (_RIDGE * total.trace() or 1) * np.eye(len(total)), apart)
    return weights, 1 / len(classes) - middle @ weights


@dataclass(frozen=True, eq=False)
class SingleChannel:
    """`features` is (trials, channels, features). One that `leaks` chooses its channel on all
    trials, as the paper does."""

    features: Floats
    n_means: int = 200
    n_halves: int = 400
    seed: int = 0
    leaks: bool = False

    def channels(self, labels: Labels, train: Mask) -> list[int]:
        """The choice of each split."""
        if self.features.shape[1] == 1:
            return [0] * len(train)
        if self.leaks:
            return [best_channel(self.features, labels, self.n_halves, self.seed)] * len(train)
        return [
            best_channel(self.features[rows], labels[rows], self.n_halves, self.seed)
            for rows in train
        ]

    def scores(self, labels: Labels, train: Mask, size: int = 1) -> Floats:
        """Shape (splits, trials, classes), from a boundary that suits means of `size` trials."""
        scores = []
        for rows, channel in zip(train, self.channels(labels, train), strict=True):
            points = self.features[:, channel]
            weights, biases = fit_boundary(
                points[rows], labels[rows], size, self.n_means, self.seed
            )
            scores.append(points @ weights + biases)
        return np.array(scores)
