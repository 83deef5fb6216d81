"""What the signal was like in training, as limits on the power of some spatial filters.

Each filter is a probe for one kind of fault:

| probe | is | and shows |
|---|---|---|
| `residual` | a channel, less what the others predict of it | noise, hum, a swap or a gain |
| `reference` | what all share, less what their differences predict | a bad or another reference |
| `source` | one of the classifier's own filters | features far from those of training |
| `channel` | a channel, if it is too weak | a short circuit, or a lower gain |
| `mean` | the mean of the channels, if it is too weak | an average reference |

`covariances` is (windows, bands, channels, channels), or lacks the first axis.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Floats, Mask
from .features import BandPower, Matrix, TagPhase
from .filters import Stored

_LOADING, _EMPTY = 1e-4, 1e-3
_N_FOLDS = 5
_DIGITS = 7
# In µV², so that a probe with no power at all has a logarithm.
_LEAST_POWER = 1e-30


@dataclass(frozen=True)
class _Margin:
    """How far past its median a probe may go: this many spreads, and this factor at least.

    A spread is the distance from the median to the 90th percentile of the log power.
    """

    spreads: float
    factor: float


# For one window, and for several in a row. Muscles and blinks pass, and a fault stays.
_MARGINS = {
    "residual": (_Margin(7, 50), _Margin(2.5, 6)),
    "reference": (_Margin(6, 20), _Margin(1.5, 2.5)),
    "source": (_Margin(5, 20), _Margin(2, 4.5)),
    "channel": (_Margin(4, 8), _Margin(2, 5)),
    "mean": (_Margin(4, 8), _Margin(2, 5)),
}
TOO_WEAK = ("channel", "mean")
# What the validated trials reached is like training, however far from the median that is.
_TRIALS_COVERED, _BEYOND_TRIALS = 0.98, 1.5


class Probes:
    """`kinds` names the kind of each. The residuals come first, and then the reference."""

    def __init__(self, covariance: Floats, features: BandPower | TagPhase) -> None:
        n_bands, n_channels, _ = covariance.shape
        self.precision = np.linalg.inv(covariance)
        self.directions = np.vstack([np.eye(n_channels), np.ones(n_channels)])
        residuals = self.directions @ self.precision
        residuals /= np.sqrt((residuals * self.directions).sum(axis=2, keepdims=True))
        plain = np.broadcast_to(self.directions, (n_bands, *self.directions.shape))
        filters = {"residual": residuals[:, :-1], "reference": residuals[:, -1:]}
        filters |= {"channel": plain[:, :-1], "mean": plain[:, -1:] / n_channels}
        if isinstance(features, BandPower):
            filters["source"] = np.array(features.filters)
        self._filters = np.concatenate([*filters.values()], axis=1)
        self.kinds = np.repeat([*filters], [own.shape[1] for own in filters.values()])
        self._signs = np.where(np.isin(self.kinds, TOO_WEAK), -1, 1)

    def levels(self, covariances: Floats) -> Floats:
        """Log powers (..., bands, probes), with the sign by which higher is worse."""
        powers = (self._filters @ covariances * self._filters).sum(axis=-1)
        return self._signs * np.log(np.maximum(powers, _LEAST_POWER))


class Baseline(Stored):
    """`covariance` is (bands, channels, channels) in µV². The rest are levels (bands, probes):
    the `usual` one, the `limit` for one window, and the `lasting_limit` for several in a row."""

    covariance: tuple[Matrix, ...]
    usual: Matrix
    limit: Matrix
    lasting_limit: Matrix

    @classmethod
    def fit(cls, covariances: Floats, is_trial: Mask, features: BandPower | TagPhase) -> Self:
        """From windows in the order of time. Each is measured by probes that were fitted to other
        stretches, as a new window will be."""
        folds = np.arange(len(covariances)) * _N_FOLDS // len(covariances)
        levels = np.concatenate(
            [
                Probes(_typical(covariances, folds != n), features).levels(covariances[folds == n])
                for n in np.unique(folds)
            ]
        )
        covariance = _typical(covariances, folds >= 0)
        usual, high = np.quantile(levels, [0.5, 0.9], axis=0)
        kinds = Probes(covariance, features).kinds

        def limit(tier: int) -> Floats:
            margins = [_MARGINS[kind][tier] for kind in kinds]
            spreads, factors = np.transpose([(own.spreads, own.factor) for own in margins])
            return usual + np.maximum(spreads * (high - usual), np.log(factors))

        reached = np.quantile(levels[is_trial], _TRIALS_COVERED, axis=0) + np.log(_BEYOND_TRIALS)
        short = np.vectorize(lambda value: float(f"{value:.{_DIGITS}g}"))
        return cls(
            covariance=short(covariance).tolist(),
            usual=short(usual).tolist(),
            limit=short(np.maximum(limit(0), reached)).tolist(),
            lasting_limit=short(limit(1)).tolist(),
        )

    def fits(self, features: BandPower | TagPhase, n_channels: int) -> bool:
        covariance = np.array(self.covariance)
        if covariance.shape != (features.n_watched_bands, n_channels, n_channels):
            return False
        if np.linalg.eigvalsh(covariance).min() <= 0:
            return False
        shape = len(covariance), len(Probes(covariance, features).kinds)
        return all(np.shape(own) == shape for own in (self.usual, self.limit, self.lasting_limit))


def _typical(covariances: Floats, chosen: Mask) -> Floats:
    """The mean of the chosen windows, in which a large one counts as one of the usual size."""
    powers = np.einsum("wbcc->wbc", covariances) + _LEAST_POWER
    sizes = (powers / np.median(powers[chosen], axis=0)).mean(axis=2)
    weights = chosen[:, np.newaxis] / np.maximum(sizes, 1) / chosen.sum()
    mean = np.einsum("wb,wbij->bij", weights, covariances)
    sds = np.sqrt(np.einsum("bcc->bc", mean) + _LEAST_POWER)
    scales = sds[:, :, np.newaxis] * sds[:, np.newaxis]
    values, vectors = np.linalg.eigh(mean / scales)
    # An average reference leaves a direction with no power, and every residual would be that one.
    middle = np.median(values, axis=1, keepdims=True)
    values = np.where(values < _EMPTY * middle, middle, values) + _LOADING
    return scales * ((vectors * values[:, np.newaxis]) @ vectors.swapaxes(1, 2))
