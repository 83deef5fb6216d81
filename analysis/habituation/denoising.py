"""Non-local means on the image of all trials (Schäfer 2019, appendix C)."""

import itertools

import numpy as np
from scipy import ndimage

from ..arrays import Floats


def non_local_means(
    image_uv: Floats,
    patch: tuple[int, int],
    sigma: tuple[float, float],
    search: tuple[int, int],
    lambda_uv2: float,
) -> Floats:
    """Each sample becomes a mean of those around it, weighted by how alike their patches are.

    Sizes are in trials and samples, and odd. Equation 4 sums over the whole image, which would
    mix the start of a train with its end; here the sum is over the `search` area.
    """
    (n_rows, n_columns), (up, left) = image_uv.shape, (search[0] // 2, search[1] // 2)
    image = image_uv.astype(np.float32)
    padded = np.pad(image, ((up, up), (left, left)), "symmetric")
    exists = np.pad(np.ones_like(image), ((up, up), (left, left)))
    total, weights = np.zeros_like(image), np.zeros_like(image)
    radius = [size // 2 for size in patch]
    for row, column in itertools.product(range(search[0]), range(search[1])):
        there = np.s_[row : row + n_rows, column : column + n_columns]
        distance = ndimage.gaussian_filter((image - padded[there]) ** 2, sigma, radius=radius)
        weight = exists[there] * np.exp(-distance / lambda_uv2)
        total += weight * padded[there]
        weights += weight
    return (total / weights).astype(float)
