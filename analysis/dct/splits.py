"""Which pieces train, choose and test, and how labels are shuffled. Splits never see a label."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Labels
from ..decoding.folds import Scheme

TRAIN, CHOOSE, TEST = range(3)


def draw_roles(units: NDArray[Any], shares: Sequence[float], n_splits: int, seed: int) -> Labels:
    """Shape (splits, pieces). Pieces with the same value in `units` have the same role.

    The roles turn round a shuffled ring of the units, so that each is tested about equally often.
    """
    rng, places = np.random.default_rng(seed), np.unique(units, return_inverse=True)[1]
    n_units = int(places.max()) + 1
    n_choose = max(int(shares[CHOOSE] * n_units + 0.5), 1)
    n_test = min(int(np.ceil(shares[TEST] * n_units - 1e-9)), n_units - n_choose - 1)
    ring = np.repeat([TEST, CHOOSE, TRAIN], [n_test, n_choose, n_units - n_test - n_choose])
    n_turns = min(max(5, -(-n_units // n_test)), n_units, n_splits)
    orders = [rng.permutation(n_units) for _ in range(-(-n_splits // n_turns))]
    turned = (np.roll(ring, n % n_turns * n_units // n_turns) for n in range(n_splits))
    return np.array([roles[orders[n // n_turns][places]] for n, roles in enumerate(turned)])


def shuffle_labels(
    labels: Labels, trial: Labels, groups: NDArray[Any], n_permutations: int, seed: int
) -> Labels:
    """Shape (permutations, pieces). Labels are shuffled within each trial, and then whole trials
    exchange theirs with trials of the same size and group. Groups of one class each exchange."""
    members = np.unique(groups, return_inverse=True)[1]
    if members.any() and len({*zip(members, labels, strict=True)}) == members.max() + 1:
        scheme = Scheme(seed=seed, groups=members)
        return np.array([scheme.shuffled(labels, n) for n in range(n_permutations)])
    rng = np.random.default_rng([seed, 1])
    _, first, place, sizes = np.unique(trial, True, True, True)
    shuffled = np.take(labels, _within(place, n_permutations, rng))
    kinds = np.unique(np.column_stack([sizes, members[first]]), axis=0, return_inverse=True)[1]
    in_order, starts = np.argsort(place, kind="stable"), np.cumsum(sizes) - sizes
    offsets = np.argsort(in_order) - starts[place]
    donors = _within(kinds.ravel(), n_permutations, rng)[:, place]
    return np.take_along_axis(shuffled, in_order[starts[donors] + offsets], axis=1)


def _within(blocks: Labels, n: int, rng: np.random.Generator) -> Labels:
    """So many orders of the indices, in which each stays in its block."""
    orders = np.empty((n, len(blocks)), np.int64)
    orders[:, np.argsort(blocks, kind="stable")] = np.argsort(blocks + rng.random(orders.shape), 1)
    return orders
