"""The model's short-channel weights for every fold at once, from sums over the samples.

Least squares needs only sums of products. These are taken once for each piece of the recording, a
piece being a stretch that lies in the same trials throughout. A fold then adds up the pieces that
lie in training trials alone, sorted by whatever labels it is given, and never reads a sample.
"""

from dataclasses import dataclass
from itertools import pairwise, product
from typing import Self

import numpy as np

from ..arrays import Floats, Ints, Mask
from .basis import Basis

_RIDGE = 1e-13
_EXPLAINED = 1e-9


@dataclass(frozen=True, eq=False)
class ShortChannelSums:
    """With z for the channels, s for the short ones, and b for one trial's Gaussians:

    `n`, `z`, `zz` and `zs` have a row for each piece, and `members` is (trials, pieces).
    `bz` has a row for each piece and trial in it, as listed in `singles`, and `bb` one for each
    piece and two trials in it, as listed in `doubles`.
    """

    is_short: Mask
    members: Floats
    n: Floats
    z: Floats
    zz: Floats
    zs: Floats
    singles: Ints
    bz: Floats
    doubles: Ints
    bb: Floats

    @classmethod
    def of(cls, signals: Floats, is_short: Mask, onsets: Ints, basis: Basis) -> Self:
        """`signals` is (channels, samples), and `onsets` are samples of it."""
        shapes, starts = basis.at(basis.times_s), onsets + basis.lags[0]
        stops = starts + len(shapes)
        pieces, singles, bz, doubles, bb = [], [], [], [], []
        for start, stop in pairwise(np.union1d(starts, stops)):
            inside = (starts <= start) & (stop <= stops)
            if not inside.any():
                continue
            z = signals[:, start:stop]
            own = {k: shapes[start - starts[k] : stop - starts[k]] for k in np.flatnonzero(inside)}
            singles += [(len(pieces), k) for k in own]
            bz += [b.T @ z.T for b in own.values()]
            doubles += [(len(pieces), j, k) for j, k in product(own, own)]
            bb += [own[j].T @ own[k] for j, k in product(own, own)]
            zz = np.einsum("ct,ct->c", z, z)
            pieces.append((inside, stop - start, z.sum(axis=1), zz, z @ z[is_short].T))
        members, n, z, zz, zs = (np.array(column, float) for column in zip(*pieces, strict=True))
        return cls(
            is_short, members.T, n, z, zz, zs,
            np.array(singles), np.array(bz), np.array(doubles), np.array(bb),
        )  # fmt: skip

    def short_weights(self, labels: Ints, train: Mask) -> tuple[Ints, Floats]:
        """Each long channel's most correlated short channel, and its weight in eq. 2.7.

        Both are (splits, long channels), for `train` of (splits, trials).
        """
        used = (~train @ self.members == 0).astype(float)
        short, long = self.is_short, ~self.is_short
        n = np.maximum(used @ self.n, 1)[:, np.newaxis]
        z, zz, zs = used @ self.z, used @ self.zz, np.tensordot(used, self.zs, 1)[:, long]
        spread = np.sqrt(np.maximum(zz - z**2 / n, 1e-300))
        centred = zs - z[:, long, np.newaxis] * (z[:, short] / n)[:, np.newaxis]
        chosen = (centred / spread[:, np.newaxis, short]).argmax(axis=-1)

        # Frisch and Waugh: regress what the Gaussians leave of one channel on that of the other.
        gram, moments = self._normal_equations(labels, used)
        solved = np.linalg.solve(gram, moments[..., short])
        shared = zs - moments[..., long].swapaxes(1, 2) @ solved
        power = zz[:, short] - np.sum(moments[..., short] * solved, axis=1)
        power[power <= _EXPLAINED * zz[:, short]] = np.inf
        weights = np.take_along_axis(shared / power[:, np.newaxis], chosen[..., np.newaxis], -1)
        return chosen, weights[..., 0]

    def _normal_equations(self, labels: Ints, used: Floats) -> tuple[Floats, Floats]:
        n_classes, (_, n_shapes, n_channels) = labels.max() + 1, self.bz.shape
        gram = np.empty((len(used), n_classes, n_shapes, n_classes, n_shapes))
        moments = np.empty((len(used), n_classes, n_shapes, n_channels))
        for a in range(n_classes):
            own = labels[self.singles[:, 1]] == a
            moments[:, a] = np.tensordot(used[:, self.singles[own, 0]], self.bz[own], 1)
            for b in range(n_classes):
                own = (labels[self.doubles[:, 1]] == a) & (labels[self.doubles[:, 2]] == b)
                gram[:, a, :, b] = np.tensordot(used[:, self.doubles[own, 0]], self.bb[own], 1)
        size = n_classes * n_shapes
        gram = gram.reshape(-1, size, size)
        # Trials that overlap at a fixed interval can leave the Gaussians' weights undetermined.
        diagonal = np.einsum("sii->si", gram)
        diagonal += _RIDGE * np.maximum(diagonal.max(axis=1, keepdims=True), 1)
        return gram, moments.reshape(-1, size, n_channels)
