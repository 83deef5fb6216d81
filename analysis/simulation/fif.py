"""Writing FIF, which holds EEG and fNIRS alike."""

from pathlib import Path
from typing import Any

import mne
import numpy as np

from .signals import Signals


def save_fif(signals: Signals[Any], info: mne.Info, to_si: float, path: Path) -> None:
    info["description"] = signals.label
    raw = mne.io.RawArray(np.multiply(signals.data, to_si, dtype=float), info, verbose="error")
    raw.set_meas_date(signals.started)
    marks = signals.annotations()
    raw.set_annotations(mne.Annotations([s for s, _ in marks], 0.0, [label for _, label in marks]))
    raw.save(path, verbose="error")
