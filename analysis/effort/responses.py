"""The averaged responses to attended and ignored sounds (Hillyard et al. 1973)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...protocols.language.analyses.effort import Effort
from ..arrays import Floats
from ..eeg.continuous import Eeg
from .design import STATES, Design
from .leads import epoch_of

DIFFERENCE = "attended − ignored"


@dataclass(frozen=True, eq=False)
class Responses:
    """`n1_uv` has an entry for each of all the trials, or is None if the window has no N1."""

    waves: pd.DataFrame
    n1_uv: Floats | None


def average_responses(eeg: Eeg, design: Design, settings: Effort) -> Responses:
    epoch_s = epoch_of(settings)
    times_s = epoch_s[0] + np.arange(eeg.n_samples(epoch_s)) / eeg.rate_hz
    epochs = np.full((len(eeg.events), len(times_s)), np.nan)
    epochs[design.rows] = eeg.cut(epoch_s, design.rows)[np.arange(len(design.rows)), design.ear]
    if times_s[0] < 0 < times_s[-1]:
        epochs -= epochs[:, times_s < 0].mean(axis=1, keepdims=True)

    waves = {
        (ear, state): (epochs[rows].mean(axis=0), epochs[rows].var(axis=0, ddof=1) / len(rows))
        for ear, state, rows in design.groups()
        if len(rows) > 1
    }
    for ear in design.ears:
        (attended, its_var), (ignored, other_var) = (waves[ear, state] for state in STATES[:2])
        waves[ear, DIFFERENCE] = attended - ignored, its_var + other_var
    tables = [
        pd.DataFrame(
            {"ear": ear, "state": state, "time_s": times_s, "mean_uv": uv, "sem_uv": var**0.5}
        )
        for (ear, state), (uv, var) in waves.items()
    ]
    in_n1 = (times_s >= settings.n1[0]) & (times_s <= settings.n1[1])
    has_n1 = in_n1.any() and epoch_s[0] <= settings.n1[0] and settings.n1[1] <= epoch_s[1]
    return Responses(
        pd.concat(tables, ignore_index=True), epochs[:, in_n1].mean(1) if has_n1 else None
    )
