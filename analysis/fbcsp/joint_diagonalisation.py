"""Approximate joint diagonalisation by Pham's criterion (Pham 2001), for many problems at once.

Pham improves one pair of rows at a time, which Python cannot do quickly. Here his step is taken for
all pairs together, as in Ablin, Cardoso and Gramfort (2019), so an iteration is a few products.
"""

import numpy as np

from ..arrays import Floats

_MAX_STEP = 0.3
_N_HALVINGS = 8


def diagonalise(matrices: Floats, tolerance: float = 3e-3, max_iterations: int = 500) -> Floats:
    """For positive definite `matrices` (problems, classes, n, n), each problem's B (n, n) that
    makes every B C Bᵀ most nearly diagonal.

    A problem ends when an iteration lowers its criterion by less than `tolerance` of what is left.
    """
    unmixing = _start(matrices)
    current = _transformed(unmixing, matrices)
    left = _criterion(current)
    active = np.arange(len(matrices))
    for _ in range(max_iterations):
        change, current, gain = _improve(current)
        unmixing[active] = change @ unmixing[active]
        left -= gain
        goes_on = gain > np.maximum(tolerance * left, 1e-12)
        active, current, left = active[goes_on], current[goes_on], left[goes_on]
        if not len(active):
            break
    return unmixing


def _start(matrices: Floats) -> Floats:
    """Whitens the mean, and puts first the directions in which the classes differ from it."""
    whitening = np.linalg.inv(np.linalg.cholesky(matrices.mean(axis=1)))
    apart = _transformed(whitening, matrices) - np.eye(matrices.shape[-1])
    # The mixture of the classes that is farthest from the mean is diagonalised exactly.
    flat = apart.reshape(*apart.shape[:2], -1)
    mixture = np.linalg.eigh(flat @ flat.swapaxes(1, 2))[1][..., -1]
    vectors = np.linalg.eigh(np.einsum("pk,pkij->pij", mixture, apart))[1]
    return vectors.swapaxes(1, 2) @ whitening


def _transformed(rows: Floats, matrices: Floats) -> Floats:
    return rows[:, np.newaxis] @ matrices @ rows.swapaxes(1, 2)[:, np.newaxis]


def _log_diagonal(matrices: Floats) -> Floats:
    return np.log(np.einsum("pkii->pki", matrices)).sum(axis=2).mean(axis=1)


def _criterion(matrices: Floats) -> Floats:
    return _log_diagonal(matrices) - np.linalg.slogdet(matrices)[1].mean(axis=1)


def _improve(current: Floats) -> tuple[Floats, Floats, Floats]:
    """The change, the matrices after it, and how much it lowers the criterion."""
    n_classes, identity = current.shape[1], np.eye(current.shape[-1])
    diagonal = np.einsum("pkii->pki", current)
    gradient = np.einsum("pkij,pki->pij", current, 1 / diagonal) / n_classes - identity
    ratio = (1 / diagonal).swapaxes(1, 2) @ diagonal / n_classes
    mirror = ratio.swapaxes(1, 2)
    curvature = np.maximum(ratio * mirror - 1, 1e-12)
    step = (gradient.swapaxes(1, 2) - gradient * mirror) / curvature
    # Between two rows that no class tells apart the criterion is flat, and the step is wild.
    step /= np.sqrt(1 + (np.abs(step * step.swapaxes(1, 2))) / _MAX_STEP**2)

    before = _log_diagonal(current)
    change, after = np.broadcast_to(identity, step.shape).copy(), current.copy()
    gain, trying = np.zeros(len(current)), np.arange(len(current))
    for _ in range(_N_HALVINGS):
        tried = identity + step[trying]
        result = _transformed(tried, current[trying])
        own = before[trying] - _log_diagonal(result) + 2 * np.linalg.slogdet(tried)[1]
        better = trying[own > 0]
        change[better], after[better], gain[better] = tried[own > 0], result[own > 0], own[own > 0]
        if not len(trying := trying[~(own > 0)]):
            break
        step /= 2
    return change, after, gain
