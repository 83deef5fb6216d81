"""Removing eye artefacts by independent component analysis. No label is looked at."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats
from sklearn.decomposition import FastICA
from sklearn.exceptions import ConvergenceWarning

from ..arrays import Floats, Mask

MIN_CHANNELS = 8
MAX_SAMPLES = 30_000
_SAMPLES_PER_WEIGHT = 10
_MAX_REMOVED = 3
_RANK_SHARE = 1e-8
# A steady sine has an excess kurtosis of -1.5, noise one of 0, and blinks one of tens.
_BLINK_KURTOSIS = 2.0


@dataclass(frozen=True, eq=False)
class Ocular:
    """`cleaning` (channels, channels) removes the `patterns` (components, channels), which are in
    the data's unit at one SD of the component."""

    cleaning: Floats
    patterns: Floats
    correlations: Floats
    n_components: int


def find_ocular(
    eeg: Floats, eog: Floats, frontal: Mask, n_components: int, min_correlation: float, seed: int
) -> Ocular:
    """`eeg` and `eog` are (channels, samples), free of drift. `frontal` marks the channels at
    which an ocular component may peak.

    With no EOG those channels stand in for it. They hold brain activity too, so a component must
    then also be as spiky as blinks are. So it must on a cap with no frontal channel, where it may
    peak anywhere.
    """
    centred = eeg - eeg.mean(axis=1, keepdims=True)
    variances, axes = (own[..., ::-1] for own in np.linalg.eigh(np.cov(centred)))
    rank = int((variances > _RANK_SHARE * variances[0]).sum())
    n = max(min(n_components, rank, int(np.sqrt(eeg.shape[1] / _SAMPLES_PER_WEIGHT))), 1)
    whitening = (axes[:, :n] / np.sqrt(variances[:n])).T
    whiten: Any = False
    ica = FastICA(whiten=whiten, max_iter=100, tol=1e-3, random_state=seed)
    with warnings.catch_warnings():
        # Gaussian background has no best rotation, and artefacts settle long before the limit.
        warnings.simplefilter("ignore", ConvergenceWarning)
        rotation: Any = ica.fit((whitening @ centred).T).components_
    unmixing, patterns = rotation @ whitening, rotation @ (axes[:, :n] * np.sqrt(variances[:n])).T
    sources, eyes = unmixing @ centred, eog if len(eog) else eeg[frontal]
    correlations = np.abs(np.corrcoef(sources, eyes)[:n, n:]).max(axis=1)
    is_ocular = correlations >= min_correlation
    if frontal.any():
        is_ocular &= frontal[np.abs(patterns).argmax(axis=1)]
    if not len(eog) or not frontal.any():
        is_ocular &= stats.kurtosis(sources, axis=1) > _BLINK_KURTOSIS
    chosen = [k for k in np.argsort(-correlations) if is_ocular[k]][: min(_MAX_REMOVED, n - 1)]
    cleaning = np.eye(len(eeg)) - patterns[chosen].T @ unmixing[chosen]
    return Ocular(cleaning, patterns[chosen].astype(float), correlations[chosen], n)
