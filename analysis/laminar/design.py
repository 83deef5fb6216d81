"""What the timing and the kinds of the trials allow the test of coupling to do."""

import numpy as np
import pandas as pd

from ...protocols.language.analyses.laminar import Laminar
from ..arrays import Ints
from ..trials import Trials

PAD_S = 0.1
"""The test takes in this much before and after the stretch that it compares, and fades it out."""

_MIN_OF_A_KIND = 4
_MANY = 0.1


def kinds_of_trial(trials: Trials, settings: Laminar) -> Ints:
    """Numbers the trials that may have a mean response of their own alike.

    They differ by class, `split_by`, marker code or file. A difference that would leave most
    trials nearly alone, such as a code that counts them, is passed over.
    """
    kinds = np.zeros(len(trials), np.int64)
    for name in filter(None, ("label", settings.split_by, "code", "file")):
        values = np.unique(trials.column(name, "split_by"), return_inverse=True)[1]
        finer = np.unique(kinds * len(trials) + values, return_inverse=True)[1]
        if np.median(np.bincount(finer)[finer]) >= _MIN_OF_A_KIND:
            kinds = finer
    return kinds


def is_crowded(trials: Trials, rows: Ints, settings: Laminar) -> bool:
    """Whether many trials hold the response to another stimulus, at a lag that varies.

    That response is not in the mean, and so stays in the trials. It is taken to last as long as
    the stretch that is compared.
    """
    events = pd.concat([own[["file", "time"]] for own in (trials.table, trials.others)])
    length_s = settings.width + settings.max_delay
    earliest_s, latest_s = settings.window[0] - length_s, settings.window[0] + length_s + PAD_S / 2
    lags_s = np.full((2, len(rows)), np.nan)
    for file in np.unique(trials.files[rows]):
        own = trials.files[rows] == file
        times_s = np.unique([-np.inf, *events.loc[events["file"] == file, "time"], np.inf])
        at = np.searchsorted(times_s, trials.times_s[rows][own])
        lags_s[:, own] = times_s[at + np.array([[-1], [1]])] - times_s[at]
    is_inside = (lags_s > earliest_s) & (lags_s < latest_s)
    usual_s = np.quantile(lags_s, 0.5, axis=1, keepdims=True, method="nearest")
    is_usual = np.isclose(lags_s, usual_s, rtol=0, atol=settings.jitter)
    return bool((is_inside & ~is_usual).any(axis=0).mean() > _MANY)
