"""Each trial's stretch of the analysed signal, screened, and its phase."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...common.errors import CuelineError
from ...protocols.language.analyses.habituation import Habituation
from ..arrays import Complexes, Floats, Ints
from ..circular.wavelet import REACH_CYCLES, wavelet_transform
from ..eeg.continuous import Eeg, load_eeg
from ..eeg.screening import FLAT_UV, screen
from ..trials import Trials
from ..wording import kinds_of
from .derivation import Derivation, choose_derivation

_TOO_LARGE = "too large"
_FLAT_SHARE = 0.02
_NO_OUTLIERS = 1e100
_PLAUSIBLE_UV = 5000


@dataclass(frozen=True, eq=False)
class Sweeps:
    """`data_uv` (trials, samples) has room for the wavelet on both sides of what is reported.

    `peaks_uv` is each trial's largest absolute value in the window, NaN if it is not whole.
    """

    data_uv: Floats
    times_s: Floats
    rate_hz: float
    derivation: Derivation
    peaks_uv: Floats
    dropped: dict[str, str]
    rejected: dict[int, str]

    def during(self, window_s: Sequence[float]) -> slice:
        """From the sample nearest to one end to that nearest to the other."""
        first, last = (int(np.abs(self.times_s - at_s).argmin()) for at_s in window_s)
        return slice(first, last + 1)

    def transform(self, data_uv: Floats, settings: Habituation) -> Complexes:
        return wavelet_transform(data_uv, settings.frequency, self.rate_hz)

    def at_latency(self, coefficients: Complexes, settings: Habituation) -> Complexes:
        """One a trial: the coefficient in the middle of `latency`, from all of its samples."""
        inside = self.during(settings.latency)
        lags_s = self.times_s[inside] - np.mean(settings.latency)
        turns = np.exp(-2j * np.pi * settings.frequency * lags_s)
        return coefficients[:, inside] @ turns / len(turns)

    def losses(self) -> str:
        """Why trials were rejected, and the cure."""
        kinds = kinds_of(self.rejected.values())
        cause = ", ".join(f"{n} {kind}" for kind, n in kinds.most_common())
        cause = f"{len(self.rejected)} of {len(self.data_uv)} trials were rejected ({cause})"
        if kinds.most_common(1)[0][0] != _TOO_LARGE:
            return f"{cause}; check the recording"
        enough_uv = 5 * np.ceil(np.nanpercentile(self.peaks_uv, 90) / 5)
        if enough_uv > _PLAUSIBLE_UV:
            return f"{cause}; peaks of {enough_uv:.0f} µV are no EEG, so check the unit (--unit)"
        return (
            f"{cause}; --set reject_uv={enough_uv:.0f} would keep nine in ten, or name quieter "
            '"channels"'
        )


def load_sweeps(trials: Trials, settings: Habituation, warnings: list[str]) -> Sweeps:
    wanted, dropped = choose_derivation(trials, settings, warnings)
    eeg = load_eeg(trials, wanted.without(dropped).names, *settings.band, settings.rate)
    window_s, unusable = settings.window, trials.unusable(settings.window)
    # Noise is judged on the derivation, since what its channels share cancels there.
    screening = screen(eeg, window_s, window_s, unusable, np.inf, _NO_OUTLIERS)
    dropped |= screening.dropped
    faults = "; ".join(f"{name} is {reason}" for name, reason in dropped.items())
    derivation = wanted.without(dropped)
    if not derivation.active:
        raise CuelineError(f'no channel is left to analyse ({faults}); name others in "channels"')
    if dropped:
        warnings.append(f"{faults}. So {derivation} is analysed, in place of {wanted}.")

    signal = eeg.only(derivation.active).data.mean(axis=0, dtype=float)
    if derivation.reference:
        signal -= eeg.data[eeg.names.index(derivation.reference)]
    margin_s = min(REACH_CYCLES / settings.frequency, 3.0)
    first, last = (
        round(at_s * eeg.rate_hz)
        for at_s in (window_s[0] - settings.baseline - margin_s, window_s[1] + margin_s)
    )
    offsets = np.arange(first, last + 1)
    data_uv, times_s = _cut(eeg, signal, offsets), offsets / eeg.rate_hz

    inside = np.abs(times_s - np.mean(window_s)) <= np.ptp(window_s) / 2 + 0.5 / eeg.rate_hz
    peaks_uv, rejected = np.abs(data_uv[:, inside]).max(axis=1), dict(screening.rejected)
    peaks_uv[list(rejected)] = np.nan
    if len(rejected) < len(trials):
        if (usual_uv := np.nanmedian(peaks_uv)) < FLAT_UV:
            raise CuelineError(
                f'{derivation} is flat; check the unit (--unit), or name other "channels"'
            )
        rejected |= dict.fromkeys(
            np.flatnonzero(peaks_uv < _FLAT_SHARE * usual_uv).tolist(), "flat"
        )
    for row in np.flatnonzero(peaks_uv > settings.reject_uv).tolist():
        rejected[row] = f"{_TOO_LARGE} ({peaks_uv[row]:.0f} µV)"
    return Sweeps(data_uv, times_s, eeg.rate_hz, derivation, peaks_uv, dropped, rejected)


def _cut(eeg: Eeg, signal: Floats, offsets: Ints) -> Floats:
    """0 beyond the unbroken stretch that holds the trial, so that the margins cost no trial."""
    samples = np.rint(eeg.events).astype(int)[:, np.newaxis] + offsets
    stretch = np.searchsorted(eeg.seams[1:-1], samples[:, [len(offsets) // 2]], side="right")
    exists = (samples >= eeg.seams[stretch]) & (samples < eeg.seams[stretch + 1])
    return np.where(exists, signal.take(samples, mode="clip"), 0.0)
