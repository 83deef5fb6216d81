"""The permutation test of whether phase concentration declines over a train."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..significance import permutation_p

_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Decline:
    """`score` is the correlation of closeness with earliness, times the root of the number of
    trials: about standard normal with no effect. `null` is the same for shuffled trials."""

    score: float
    null: Floats

    @property
    def p_value(self) -> float:
        return permutation_p(self.null, self.score, _ROUNDING)


def deviations(angles: Floats, change_points: Ints) -> Floats:
    """From each run's own mean direction, or a step of the mean would pass for scatter."""
    runs = np.split(angles, change_points)
    return np.concatenate([run - np.angle(np.exp(1j * run).sum()) for run in runs])


def shuffled_decline(
    deviations_rad: Floats,
    trains: Ints,
    places: Ints,
    n_permutations: int,
    rng: np.random.Generator,
) -> Decline:
    """Trials are shuffled within their train.

    The cosine of the deviation is the von Mises score for κ. It is set against the root of the
    trial's place, since habituation is fastest at first.
    """
    closeness, earliness = np.cos(deviations_rad), -np.sqrt(places)
    for train in np.unique(trains):
        for values in (closeness, earliness):
            values[trains == train] -= values[trains == train].mean()
    # Angles that differ by rounding alone have no trend.
    scale = np.sqrt(len(places)) * closeness.std() * earliness.std() + 1e-9
    orders = (np.lexsort((rng.random(len(trains)), trains)) for _ in range(n_permutations))
    null = np.array([closeness[order] @ earliness for order in orders])
    return Decline(float(closeness @ earliness / scale), null / scale)


def corrected_p(declines: Sequence[Decline]) -> list[float]:
    """Each score against the highest of all groups in each shuffle."""
    highest = np.max([decline.null for decline in declines], axis=0)
    return [permutation_p(highest, decline.score, _ROUNDING) for decline in declines]
