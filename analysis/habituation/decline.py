"""The test of whether the phase-locked response declines over a train.

κ falls when noise grows, so it is not what is tested. A trial's wavelet coefficient is response
plus noise, and noise of any size adds nothing to its mean. So the test is of the coefficient's part
along the mean direction, which falls only if the response shrinks or its own phase scatters.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..arrays import Complexes, Floats, Ints, Mask
from ..significance import ALPHA, permutation_p

_ROUNDING = 1e-6
_NEIGHBOURS = 31
# With fewer, no pattern of signs is rare enough.
_MIN_STRETCHES = 6
_CLEAR_Z = 4.0


@dataclass(frozen=True, eq=False)
class Decline:
    """`score` is about standard normal for a constant response, and positive for a declining one.

    `null` is the same with random signs for each of `n_stretches` stretches of trials.
    """

    score: float
    null: Floats
    n_stretches: int

    @property
    def is_testable(self) -> bool:
        return self.n_stretches >= _MIN_STRETCHES and 1 / (len(self.null) + 1) < ALPHA

    @property
    def p_value(self) -> float:
        return corrected_p([self])[0]


def stretches_of(trains: Ints) -> Ints:
    """Numbers each trial's stretch: half the root of the number of trials, within one train."""
    length = max(round(np.sqrt(len(trains)) / 2), 1)
    starts = (np.arange(len(trains)) - np.searchsorted(trains, trains)) % length == 0
    return np.cumsum(starts) - 1


def noise_weights(power: Floats, counts: Mask) -> Floats:
    """The inverse of the noise power around each trial, and 0 for a trial that does not count."""
    local = ndimage.uniform_filter1d(power, _NEIGHBOURS, mode="reflect")
    return counts / (local + _ROUNDING * power.mean() + 1e-30)


def aligned(coefficients: Complexes, change_points: Ints) -> Complexes:
    """Turns back each clear step of the mean direction, since a step in latency is no decline.

    Noise gives change points too. Turning at those would shorten the noisier runs' response.
    """
    done, *runs = np.split(coefficients, change_points)
    for run in runs:
        errors, step = (_direction_error(done), _direction_error(run)), run.mean() / done.mean()
        is_clear = _CLEAR_Z * max(errors) < 1 and abs(np.angle(step)) > _CLEAR_Z * np.hypot(*errors)
        done = np.append(done, run * np.exp(-1j * np.angle(step) * is_clear))
    return done


def _direction_error(run: Complexes) -> float:
    """The standard error of the mean direction, in radians."""
    if len(run) < 3:
        return np.inf
    return float(run.std(ddof=1) / np.sqrt(2 * len(run)) / abs(run.mean()))


def locked_response(coefficients: Complexes, weights: Floats, stretches: Ints) -> Floats:
    """Each coefficient's part along the mean direction of all other stretches.

    With its own stretch in that mean, a noisy trial would seem to hold more response.
    """
    sums = np.add.reduceat(weights * coefficients, np.searchsorted(stretches, np.unique(stretches)))
    return (coefficients * np.exp(-1j * np.angle(sums.sum() - sums))[stretches]).real


def measure_decline(
    response: Floats,
    weights: Floats,
    trains: Ints,
    places: Ints,
    n_draws: int,
    rng: np.random.Generator,
) -> Decline:
    """A weighted regression on the root of the place, since habituation is fastest at first.

    The null is a wild cluster bootstrap (Cameron, Gelbach and Miller 2008): the deviations from
    each train's mean get one random sign for each stretch. So every trial keeps its place, the size
    of its noise, and its likeness to its neighbours.
    """
    stretches, train = stretches_of(trains), np.unique(trains, return_inverse=True)[1]
    totals = np.bincount(train, weights) + 1e-300
    deviation, earliness = (
        values - (np.bincount(train, weights * values) / totals)[train]
        for values in (response, -np.sqrt(places))
    )
    products, deviations, leverages = (
        np.bincount(stretches, weights * values)
        for values in (deviation * earliness, deviation, earliness)
    )
    # Responses that differ by rounding alone have no trend.
    floor = _ROUNDING * np.linalg.norm(weights * response * earliness) + 1e-300
    owners = train[np.searchsorted(stretches, np.arange(len(products)))]
    signs = np.vstack([np.ones(len(products)), rng.choice([-1.0, 1.0], (n_draws, len(products)))])
    means = np.add.reduceat(signs * deviations, np.unique(owners, return_index=True)[1], 1) / totals
    terms = signs * products - means[:, owners] * leverages
    scores = terms.sum(axis=1) / (np.linalg.norm(terms, axis=1) + floor)
    n_stretches = len(np.unique(stretches[(weights > 0) & (abs(earliness) > _ROUNDING)]))
    return Decline(float(scores[0]), scores[1:], n_stretches)


def corrected_p(declines: Sequence[Decline]) -> list[float]:
    """Each score against the highest of all groups in each draw. 1 where there is no test."""
    highest = np.max([decline.null for decline in declines], axis=0)
    return [
        permutation_p(highest, own.score, _ROUNDING) if own.n_stretches >= _MIN_STRETCHES else 1.0
        for own in declines
    ]
