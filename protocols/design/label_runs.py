"""What a sequence of classes shows of how it was made: runs, cycles and trends.

Each function takes the `labels` in order of time, and `groups`: the file or block that each is in.
Groups count from 0, and each is unbroken.
"""

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]

# A random order has so few runs about once in a hundred times.
_CLUSTERED_Z = -2.33
NEIGHBOURS, _SINGLE_SHARE, _LOCAL_Z = 10, 0.2, -1.65
_LONGEST_CYCLE = 12
_ONE_SLIP_IN = 12
_ENOUGH_RUNS, _LONG = 3, 8
# Among fewer, all runs may be even by chance.
_ENOUGH_FOR_PAIRS = 16


def run_numbers(*columns: NDArray[np.generic]) -> Ints:
    """Counts from 0, and goes up wherever any of the columns changes."""
    changes = np.any([column[1:] != column[:-1] for column in columns], axis=0)
    return np.concatenate([[0], np.cumsum(changes)]).astype(np.int64)


def positions(groups: Ints) -> Ints:
    """Each one's place in its group, from 0."""
    return np.arange(len(groups)) - np.searchsorted(groups, groups)


def class_counts(labels: Ints, groups: Ints) -> Ints:
    """Shape (groups, classes)."""
    counts = np.zeros((groups.max() + 1, labels.max() + 1), np.int64)
    np.add.at(counts, (groups, labels), 1)
    return counts


def is_clustered(labels: Ints, groups: Ints, limit_z: float = _CLUSTERED_Z) -> bool:
    """Whether the runs are fewer than shuffling within the groups gives, or share a divisor.

    The moments are those of Wald and Wolfowitz's runs test, for any number of classes.
    """
    counts = class_counts(labels, groups).astype(float)
    n, squares, cubes = (np.sum(counts**power, axis=1) for power in (1, 2, 3))
    expected = np.sum(n + 1 - squares / n)
    spread = squares * (squares + n * (n + 1)) - 2 * n * cubes - n**3
    variance = np.sum(spread / (n**2 * np.maximum(n - 1, 1)))
    lengths = np.bincount(run_numbers(labels, groups))
    is_few = len(lengths) < expected + limit_z * np.sqrt(variance) - 1e-9
    return bool(is_few or np.gcd.reduce(lengths) > 1 + (len(labels) < _ENOUGH_FOR_PAIRS))


def is_locally_random(labels: Ints, groups: Ints) -> bool:
    """Whether the runs come only from shares of the classes that change slowly, as in cueing."""
    are_single = np.bincount(run_numbers(labels, groups)) == 1
    is_mixed = are_single.mean() >= _SINGLE_SHARE
    nearby = run_numbers(groups, positions(groups) // NEIGHBOURS)
    return bool(is_mixed and not is_clustered(labels, nearby, _LOCAL_Z))


def cycle_length(labels: Ints, groups: Ints) -> int | None:
    """After how many the labels repeat, if they do. A lost marker here and there is allowed for."""
    n_classes, n_changes = len(set(labels.tolist())), np.count_nonzero(np.diff(labels))
    for length in range(n_classes, _LONGEST_CYCLE + 1):
        is_pair = groups[length:] == groups[:-length]
        n_pairs, n_slips = is_pair.sum(), np.sum(is_pair & (labels[length:] != labels[:-length]))
        is_enough = n_pairs >= length * (3 if groups[-1] else 1 if length == n_classes else 2)
        if is_enough and n_slips <= n_pairs // _ONE_SLIP_IN and 5 * n_slips < n_changes:
            return length
    return None


def blocks_in(labels: Ints, groups: Ints) -> Ints:
    """Numbers the blocks. A random order puts some of one class side by side, so long runs are cut.

    Where the pieces would not look like a random order either, each run stays whole.
    """
    runs = run_numbers(labels)
    lengths = np.bincount(runs)
    n_pieces = np.maximum(np.rint(lengths / _block_length(labels, groups)), 1).astype(np.int64)
    blocks = run_numbers(runs, positions(runs) * n_pieces[runs] // lengths[runs])
    own = labels[np.unique(blocks, return_index=True)[1]]
    return runs if is_clustered(own, np.zeros_like(own)) else blocks


def _block_length(labels: Ints, groups: Ints) -> float:
    """From runs that no start or end of a recording has cut short, if there are enough."""
    runs, across = run_numbers(labels, groups), np.bincount(run_numbers(labels))
    at_edge = np.unique(runs[(positions(groups) == 0) | (np.diff(groups, append=-1) != 0)])
    whole = np.delete(np.bincount(runs), at_edge)
    lengths = next((own for own in (whole, across[1:-1]) if len(own) >= _ENOUGH_RUNS), across)
    # Blocks of one length, to within a trial if they are long. The shortest run may hold two.
    for n_in_shortest in (1, 2):
        multiples = np.rint(lengths * n_in_shortest / lengths.min())
        length = lengths.sum() / multiples.sum()
        is_near = np.abs(lengths - multiples * length).max() <= (length >= _LONG)
        lacks_one = length > _LONG / 2 and np.abs(lengths - multiples * round(length)).sum() == 1
        if length > 1 and (is_near or lacks_one):
            return float(length)
    shortest = np.sort(lengths)[len(lengths) // 8]
    return float(np.median(lengths[(lengths >= shortest) & (lengths <= 1.5 * shortest)]))


def is_same_in_each(labels: Ints, groups: Ints) -> bool:
    """Whether there are several groups, and all have one order as far as each goes."""
    are_mixed = np.count_nonzero(class_counts(labels, groups), axis=1) > 1
    is_one_order = np.count_nonzero(class_counts(labels, positions(groups)), axis=1) == 1
    return bool(len(are_mixed) > 1 and are_mixed.all() and is_one_order.all())


def originals(labels: Ints, groups: Ints) -> Ints:
    """For each label, the first group with its group's order, if that is too long for chance."""
    firsts: dict[bytes, int] = {}
    orders = np.split(labels, np.flatnonzero(np.diff(groups)) + 1)
    copied = [
        firsts.setdefault(own.tobytes(), n) if np.count_nonzero(np.diff(own)) >= _LONG else n
        for n, own in enumerate(orders)
    ]
    return np.array(copied)[groups]


def trend_z(labels: Ints, groups: Ints, sizes: Ints) -> float:
    """How early or late in its group a class comes, in standard deviations of a random order.

    Each label stands for `sizes` trials.
    """
    totals = np.bincount(groups, sizes)
    middles = np.cumsum(sizes) - sizes / 2 - (np.cumsum(totals) - totals)[groups]
    weights = sizes * (middles / totals[groups] - 0.5)
    members = labels[:, np.newaxis] == np.unique(labels)
    spread = np.linalg.norm(weights) * members.std(axis=0)
    return float(np.max(np.abs(weights @ members) / np.maximum(spread, 1e-12)))
