"""Holding a window against a model's baseline, and finding the electrodes that are at fault."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Floats, Mask
from .baseline import TOO_WEAK, Baseline, Probes
from .model import Model
from .window import Window, listed

FAR_FEATURES = "the signal's pattern is unlike that in training; check the electrodes"

# The power of two channels' difference, as a share of that in training.
_BRIDGED = 1 / 40
# The change in a probability by which an electrode sways a decision.
_SWAYS = 0.2
# Times a residual's usual power.
_SUSPECT_IN_ALL_BANDS = 2.0
_MOST_NAMED, _MOST_TRIED = 6, 3
_WHOLE_CAP = "check the reference, the ground and the amplifier's gain"
_SHARED_IS_LARGER = f"what all channels share is larger than in training; {_WHOLE_CAP}"


class ElectrodeCheck:
    """A window fails if a probe is past its limit, or has been past its lasting limit for several
    windows in a row. It also fails if an electrode is only suspect, but sways the decision."""

    def __init__(self, model: Model, baseline: Baseline) -> None:
        covariance, self._model = np.array(baseline.covariance), model
        self._probes, self._differences = Probes(covariance, model.features), _apart(covariance)
        self._usual, self._limit = np.array(baseline.usual), np.array(baseline.limit)
        self._lasting_limit = np.array(baseline.lasting_limit)
        self._halfway = (self._usual + self._lasting_limit) / 2

    def objection(self, window: Window, in_a_row: Sequence[Window]) -> str | None:
        """`in_a_row` is the whole window that ends with `window`, and then those before it."""
        model = self._model
        covariances = np.array([model.features.covariances(own, model.design) for own in in_a_row])
        covariance, levels = covariances[0], self._probes.levels(covariances)
        over = (levels[0] > self._limit) | (levels.min(axis=0) > self._lasting_limit)
        # A muscle that relaxes weakens one band, and a fault weakens all.
        is_of_weakness = np.isin(self._probes.kinds, TOO_WEAK)
        is_over = np.where(is_of_weakness, over.mean(axis=0) >= 0.5, over.any(axis=0))
        if reason := self._lacking(covariance, levels[0], is_over):
            return reason
        if not is_over.any():
            return self._swayed(window, covariance, levels)
        return (
            self._blame(covariance, self._lasting_limit)
            or self._blame(covariance, self._halfway)
            or FAR_FEATURES
        )

    def _lacking(self, covariance: Floats, levels: Floats, is_over: Mask) -> str | None:
        """Faults that take signal away. `is_over` tells the probes that are past a limit."""
        is_channel, is_mean = self._probes.kinds == "channel", self._probes.kinds == "mean"
        is_weak, lack = is_over[is_channel], (levels - self._usual).mean(axis=0)
        # Among few channels, one that is weak also weakens the mean, but by less than itself.
        mean_is_gone = is_over[is_mean] & (lack[is_mean] > max(lack[is_channel].max(), 0) + 1)
        if is_weak.mean() > 0.5 or mean_is_gone.any():
            return f"what all channels share is smaller than in training; {_WHOLE_CAP}"
        if (is_bridged := self._bridged(covariance) & ~is_weak).sum() > 1:
            names = listed(self._model.channels, is_bridged)
            return f"the signal is the same on {names}; look for a bridge of gel"
        return self._unlike(is_weak, "weaker than") if is_weak.any() else None

    def _swayed(self, window: Window, covariance: Floats, levels: Floats) -> str | None:
        """`levels` is (windows in a row, bands, probes)."""
        n_channels, excess = len(self._model.channels), levels - self._usual
        is_high = (levels[0] > self._lasting_limit) | (levels.min(axis=0) > self._halfway)
        is_high_in_all = excess.mean(axis=1).min(axis=0) > np.log(_SUSPECT_IN_ALL_BANDS)
        suspects = np.flatnonzero((is_high.any(axis=0) | is_high_in_all)[: n_channels + 1]).tolist()
        for row in sorted(suspects, key=lambda n: -excess[0, :, n].max())[:_MOST_TRIED]:
            if self._sways(window, row, excess[0, :, row]):
                return self._blame(covariance, self._lasting_limit) or (
                    _SHARED_IS_LARGER
                    if row == n_channels
                    else self._unlike(np.arange(n_channels) == row, "unlike that")
                )
        return None

    def _bridged(self, covariance: Floats) -> Mask:
        is_same = (_apart(covariance) < _BRIDGED * self._differences).mean(axis=0) > 0.5
        return np.any(is_same & ~np.eye(len(is_same), dtype=bool), axis=0)

    def _sways(self, window: Window, row: int, excess: Floats) -> bool:
        """Whether the choice loses probability when this residual is shrunk to its usual size.
        `excess` is its log power above that, in each band."""
        # The last of the watched bands are those that the classifier weighs.
        last, direction = slice(-len(window.data), None), self._probes.directions[row]
        weights = self._probes.precision[last] @ direction
        shares = (1 - np.exp(-np.maximum(excess[last], 0) / 2)) / (weights @ direction)
        surplus = (shares[:, np.newaxis] * weights)[:, np.newaxis] @ window.data
        mended = window.data - direction[:, np.newaxis] * surplus
        stated = self._model.probabilities(window)
        without = self._model.probabilities(replace(window, data=mended))
        return bool((stated - without)[stated.argmax()] > _SWAYS)

    def _blame(self, covariance: Floats, limit: Floats) -> str | None:
        """A bad electrode also spoils what it predicts of the others. So the worst is taken out
        of the prediction, and the rest are judged again. The reference counts as an electrode."""
        directions, precision = self._probes.directions, self._probes.precision
        blamed, limit = np.zeros(len(directions), bool), np.exp(limit[:, : len(directions)])
        while blamed[:-1].sum() <= min(_MOST_NAMED, max(len(self._model.channels) // 2, 1)):
            filters = directions @ precision
            scales = np.maximum((filters * directions).sum(axis=2), 1e-100)
            powers = np.where(blamed, 0, (filters @ covariance * filters).sum(axis=2) / scales)
            if not (powers > limit).any():
                return self._unlike(blamed[:-1], "unlike that") if blamed[:-1].any() else None
            band = (powers / limit).max(axis=1).argmax()
            worst = np.where(powers[band] > limit[band], powers[band], 0).argmax()
            if worst == len(blamed) - 1 and not blamed.any():
                return _SHARED_IS_LARGER
            blamed[worst], own = True, filters[:, worst, :, np.newaxis]
            precision = precision - own @ own.swapaxes(1, 2) / scales[:, worst, None, None]
        return f"many channels are unlike those in training; unless that is movement, {_WHOLE_CAP}"

    def _unlike(self, is_bad: Mask, how: str) -> str:
        cure = "its contact and lead" if is_bad.sum() == 1 else "their contacts and leads"
        names = listed(self._model.channels, is_bad)
        return f"the signal is {how} in training on {names}; check {cure}"


def _apart(covariance: Floats) -> Floats:
    """The power of the difference of each two channels, in each band."""
    powers = np.einsum("bcc->bc", covariance)
    return powers[:, :, np.newaxis] + powers[:, np.newaxis] - 2 * covariance
