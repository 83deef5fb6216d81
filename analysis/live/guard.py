"""Whether a window is unlike the training data, and which electrodes make it so.

A classifier is surest of all about what it has never seen, so such a window gets no decision.
"""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from ..arrays import Floats
from .electrodes import FAR_FEATURES, ElectrodeCheck
from .features import BandPower
from .model import Model
from .window import RecentSignal, Window, listed

_N_IN_A_ROW, _LEAST_APART_S = 3, 1.0
# Times a channel's usual SD, and times the largest that it had in training.
_FAR_FROM_USUAL, _ABOVE_HIGHEST = 10.0, 2.0
_LASTING_BELOW_USUAL, _LASTING_ABOVE_HIGHEST = 3.0, 1.5
# CSP scales a source to a variance of 1 or less in training.
_SOURCE_LIMIT, _LASTING_SOURCE_LIMIT = 25.0, 3.0


class Guard:
    """Earlier windows can only confirm a fault, so decisions return with a sound window."""

    def __init__(self, model: Model) -> None:
        self._model, self._apart_s = model, max(model.length_s, _LEAST_APART_S)
        self._electrodes = model.baseline and ElectrodeCheck(model, model.baseline)
        self.history_s = (_N_IN_A_ROW - 1) * self._apart_s
        """How much signal it reads from before a whole window."""

    def objection(self, window: Window, signal: RecentSignal) -> str | None:
        """Why `window`, which `signal` holds, gets no decision, as `cause; cure`."""
        model = self._model
        if reason := _of_another_size(model, window.sd_uv):
            return reason
        # The limits are for whole windows, so one that is still growing is filled from the past.
        in_a_row = [*islice(signal.going_back(window, model.length_s, self._apart_s), _N_IN_A_ROW)]
        if not self._electrodes:
            return _without_baseline(model, in_a_row)
        return self._electrodes.objection(window, in_a_row)


def _of_another_size(model: Model, sd_uv: Floats) -> str | None:
    ratios = sd_uv / model.usual_uv
    small = ratios < 1 / _FAR_FROM_USUAL
    large = (ratios > _FAR_FROM_USUAL) & (sd_uv > _ABOVE_HIGHEST * np.array(model.highest_uv))
    for unlike, word in ((large, "larger"), (small, "smaller")):
        if unlike.all():
            return f"every channel is far {word} than in training; check the cap and --unit"
        if unlike.any():
            return f"the signal is far {word} than in training on {listed(model.channels, unlike)}"
    return None


def _without_baseline(model: Model, in_a_row: Sequence[Window]) -> str | None:
    """A model of format 1 still tells how large its channels and its filters' sources were."""
    sd_uv = np.array([window.sd_uv for window in in_a_row])
    large = sd_uv.min(axis=0) > _LASTING_ABOVE_HIGHEST * np.array(model.highest_uv)
    small = sd_uv.max(axis=0) < np.array(model.usual_uv) / _LASTING_BELOW_USUAL
    for unlike, word in ((large, "larger"), (small, "smaller")):
        if unlike.any():
            return f"the signal stays {word} than in training on {listed(model.channels, unlike)}"
    if not isinstance(model.features, BandPower):
        return None
    powers = np.exp([model.features.of(window, model.design) for window in in_a_row])
    is_far = powers[0].max() > _SOURCE_LIMIT or powers.min(axis=0).max() > _LASTING_SOURCE_LIMIT
    return FAR_FEATURES if is_far else None
