"""One participant's features, in a form that can be stored and set beside another's."""

import io
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ...protocols.language.analyses import Dct
from ..arrays import Labels
from ..eeg.channels import plain_name
from ..trials import Trials
from .features import dct_coefficients
from .method import bin_ranges
from .pieces import cut_pieces


@dataclass(frozen=True, eq=False)
class Features:
    """`values` is (pieces, channels, bins). Nothing in it is fitted, or knows a label."""

    values: NDArray[np.float32]
    labels: Labels
    trial: Labels
    names: NDArray[np.str_]
    classes: NDArray[np.str_]

    @classmethod
    def of(cls, trials: Trials, settings: Dct) -> Self:
        """The bins that `settings` names, or else those that its filter lets through."""
        pieces = cut_pieces(trials, settings)
        every = dct_coefficients(pieces.data_uv, settings.normalise)
        bins = bin_ranges(pieces, every.shape[2], settings)[0]
        # A bin's frequency does not depend on the sampling rate, and so divided nor does its size.
        values = (every[..., bins] / np.sqrt(pieces.data_uv.shape[2])).astype(np.float32)
        names, kept = np.array([*map(plain_name, pieces.names)]), pieces.kept
        return cls(values, trials.labels[kept], pieces.trial[kept], names, np.array(trials.classes))

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
            return cls(**arrays)

    def to_bytes(self) -> bytes:
        with io.BytesIO() as data:
            np.savez(data, **vars(self))
            return data.getvalue()

    def at_most(self, n_pieces: int, seed: int) -> Self:
        """Whole trials, drawn by chance. Each class has its turn, so that none is lost."""
        if len(self.labels) <= n_pieces:
            return self
        _, first, place, sizes = np.unique(self.trial, True, True, True)
        order = np.random.default_rng(seed).permutation(len(first))
        kinds, turn = self.labels[first[order]], np.zeros(len(order))
        for kind in np.unique(kinds):
            turn[kinds == kind] = np.arange((kinds == kind).sum())
        order = order[np.argsort(turn, kind="stable")]
        kept = np.isin(place, order[(np.cumsum(sizes[order]) <= n_pieces) | (np.sort(turn) == 0)])
        own = self.values[kept], self.labels[kept], self.trial[kept]
        return type(self)(*own, self.names, self.classes)
