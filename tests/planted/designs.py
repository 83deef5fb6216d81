"""Orders in which labs give their classes, and a scheme that takes no notice of the order."""

import numpy as np

from cueline.analysis.decoding.folds import Scheme
from cueline.protocols.design.randomisation import Design


def by_trial(labels, *arguments, **options):
    return Scheme(Design.of_trials(labels), *arguments, **options)


def _files(sizes):
    return np.repeat(range(len(sizes)), sizes)


def at_random(sizes, rng):
    return np.concatenate([rng.permutation(n) % 2 for n in sizes])


def alternating(sizes, rng):
    return np.concatenate([np.arange(n) % 2 for n in sizes])


def ten_blocks(sizes, rng):
    """Five of each class in random order, laid over the files without regard to their ends."""
    return rng.permutation(10)[np.arange(sum(sizes)) * 10 // sum(sizes)] % 2


def random_pairs(sizes, rng):
    """Twelve blocks, of which each two in a row hold both classes in random order."""
    order = rng.permuted(np.tile([0, 1], (6, 1)), axis=1).ravel()
    return order[np.arange(sum(sizes)) * 12 // sum(sizes)]


def alternating_blocks(sizes, rng):
    return np.arange(sum(sizes)) * 12 // sum(sizes) % 2


def uneven_runs(sizes, rng):
    """The class changes by chance, after six trials on average."""
    changes = np.zeros(sum(sizes), int)
    changes[rng.choice(len(changes), len(changes) // 6, replace=False)] = 1
    return np.cumsum(changes) % 2


def shifting_shares(sizes, rng):
    """Random by trial, but one class is four times as frequent in each half."""
    first, second = np.array_split(np.arange(sum(sizes)), 2)
    return np.r_[rng.permutation(first) % 5 == 0, rng.permutation(second) % 5 != 0].astype(int)


def halves(sizes, rng):
    return np.concatenate([np.arange(n) * 2 // n for n in sizes])


def one_class_a_file(sizes, rng):
    return (rng.permutation(len(sizes)) % 2)[_files(sizes)]


ORDERS = {
    "random": at_random,
    "alternating": alternating,
    "ten random blocks": ten_blocks,
    "blocks in random pairs": random_pairs,
    "alternating blocks": alternating_blocks,
    "uneven runs": uneven_runs,
    "shares that shift": shifting_shares,
    "half and half": halves,
    "one class a file": one_class_a_file,
}
"""Each makes the labels of files that hold `sizes` trials."""
