"""From recordings to screened EEG, in the pass band that each band of the bank needs."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ...common.errors import CuelineError
from ...protocols.language.analyses.fbcsp import Fbcsp
from ..eeg.channels import Picks
from ..eeg.continuous import Eeg, load_eeg
from ..eeg.screening import Screening, screen
from ..reading import read_recording
from ..trials import Trials
from .validation import Eyes

Band = tuple[float, float]


@dataclass(frozen=True)
class Chain:
    """The pass band and rate that come before a band's own filter, and the SD limit after them."""

    low_hz: float
    high_hz: float
    rate_hz: float
    max_sd_uv: float


@dataclass(frozen=True, eq=False)
class Prepared:
    """Filtered and screened data: `eeg` has the good EEG channels, then `n_eog` EOG channels."""

    chain: Chain
    eeg: Eeg
    n_eog: int
    screening: Screening
    eyes: Eyes

    @property
    def eeg_names(self) -> tuple[str, ...]:
        return self.eeg.names[: len(self.eeg.names) - self.n_eog]


def chain_for(band_hz: Band, settings: Fbcsp) -> Chain:
    low_hz, high_hz = band_hz
    if high_hz > settings.low_pass:
        top_hz = max(settings.gamma_low_pass, high_hz)
        rate_hz = max(settings.gamma_rate, 3 * top_hz)
        return Chain(low_hz, top_hz, rate_hz, settings.gamma_max_sd_uv)
    lowest_hz = min(settings.high_pass, low_hz, *(low for low, _ in settings.bank().values()))
    rate_hz = max(settings.rate, 2.5 * settings.low_pass)
    return Chain(lowest_hz, settings.low_pass, rate_hz, settings.max_sd_uv)


def whole_span(settings: Fbcsp) -> tuple[float, float]:
    return min(settings.span[0], settings.window[0]), max(settings.span[1], settings.window[1])


def prepare(trials: Trials, picks: Picks, chain: Chain, settings: Fbcsp) -> Prepared:
    eeg = load_eeg(trials, picks.eeg + picks.eog, chain.low_hz, chain.high_hz, chain.rate_hz)
    window_s, span_s = settings.window, whole_span(settings)
    limits = chain.max_sd_uv, settings.outlier_factor
    screening = screen(eeg, window_s, span_s, trials.unusable(window_s), *limits, picks.eog)
    eeg = eeg.only([name for name in eeg.names if name not in screening.dropped])
    n_eog = len(set(picks.eog) & set(eeg.names))
    if settings.eog_calibration:
        eyes = _calibrated_eyes(Path(settings.eog_calibration), eeg, n_eog, chain)
        return Prepared(chain, eeg, n_eog, screening, eyes)
    return Prepared(chain, eeg, n_eog, screening, _eyes(eeg, n_eog, span_s))


def _calibrated_eyes(path: Path, eeg: Eeg, n_eog: int, chain: Chain) -> Eyes:
    """A calibration file's EOG covariance, given to every trial so every fold gets its weights."""
    if not n_eog:
        raise CuelineError('eog_calibration: there is no EOG channel; name them in "eog_channels"')
    recording = read_recording(path)
    if lacking := [name for name in eeg.names if name not in recording.raw.ch_names]:
        raise CuelineError(
            f"{path}: it lacks {', '.join(lacking[:8])}; name a calibration with the same channels"
        )
    empty = pd.DataFrame(columns=pd.Index(["file", "time", "label"]))
    whole = Trials((recording,), empty, (), "", empty)
    data = load_eeg(whole, eeg.names, chain.low_hz, chain.high_hz, chain.rate_hz).data
    if not data.any(axis=1).all():
        raise CuelineError(
            f"{path}: a channel is flat or missing in it; record the calibration again"
        )
    covariance = data @ data[-n_eog:].T.astype(float) / data.shape[1]
    return Eyes(np.tile(covariance, (len(eeg.events), 1, 1)))


def _eyes(eeg: Eeg, n_eog: int, span_s: tuple[float, float]) -> Eyes:
    """Each trial's EOG covariance over `span_s`, which has more eye movement than one window."""
    covariances = np.zeros((len(eeg.events), len(eeg.names), n_eog))
    starts, n_samples = eeg.starts(span_s), eeg.n_samples(span_s)
    for row, start in enumerate(starts if n_eog else ()):
        epoch = eeg.data[:, max(start, 0) : max(start + n_samples, 0)].astype(float)
        covariances[row] = epoch @ epoch[-n_eog:].T / max(epoch.shape[1], 1)
    return Eyes(covariances)
