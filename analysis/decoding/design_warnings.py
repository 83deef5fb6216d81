"""Designs in which an accuracy means less than it seems to."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays import Mask
from ..trials import Trials
from .folds import Scheme

_FEW_PER_CLASS = 15
_FEW_GROUPS = 10
_MUCH_REJECTED = 0.25
_CLUSTERED_Z = 3.5


def cautions(
    trials: Trials, kept: Mask, scheme: Scheme, window_s: Sequence[float]
) -> Iterator[str]:
    labels, files, times_s = trials.labels[kept], trials.files[kept], trials.times_s[kept]
    counts = np.bincount(labels)
    if counts.min() < _FEW_PER_CLASS:
        name = trials.classes[counts.argmin()]
        yield f"There are only {counts.min()} trials of {name}, so the accuracy is uncertain."
    if 1 - kept.mean() > _MUCH_REJECTED:
        yield f"{(~kept).sum()} of {len(kept)} trials were rejected; see why below."
    if scheme.groups is not None:
        groups = scheme.groups[kept]
        if len({*zip(groups, labels, strict=True)}) == (n_groups := len(set(groups))) < _FEW_GROUPS:
            yield (
                f"Each of the {n_groups} held-out groups has one class, so the test can only "
                "exchange whole groups. With so few, p cannot be small even if the effect is real."
            )
        return
    overlap = (np.diff(files) == 0) & (np.diff(times_s) < window_s[1] - window_s[0] - 0.01)
    if overlap.any():
        yield (
            f"The windows of {overlap.sum()} trials overlap the next, so training and test trials "
            "share samples and the accuracy may be far too high. Check that each trial has one "
            'marker; then shorten the window, or set "hold_out".'
        )
    # In a random order, neighbours differ with this probability, nearly independently.
    differ = 1 - (counts * (counts - 1)).sum() / (len(labels) * (len(labels) - 1))
    n_pairs, n_changes = len(labels) - 1, np.count_nonzero(np.diff(labels))
    if n_changes < n_pairs * differ - _CLUSTERED_Z * np.sqrt(n_pairs * differ * (1 - differ)):
        yield (
            "The classes come in long runs, so slow drift can pass for an effect and the p-value "
            'may be too small. Set "hold_out" to a variable such as block or file.'
        )
