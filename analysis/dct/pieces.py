"""Cutting clean pieces from the recordings."""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd

from ...common.errors import CuelineError
from ...protocols.language.analyses import Dct
from ..arrays import Floats, Labels, Mask
from ..eeg.channels import pick_channels
from ..eeg.continuous import load_eeg
from ..eeg.scalp import electrode_directions
from ..eeg.screening import screen
from ..trials import Trials

_NOTCH_Q = 30.0
_MIN_SAMPLES = 4
_MIN_TO_INTERPOLATE = 8
_HEAD_M = 0.09


@dataclass(frozen=True, eq=False)
class Pieces:
    """`data_uv` (pieces, channels, samples) has the `kept` ones. `trial` numbers every piece's."""

    data_uv: Floats
    names: list[str]
    directions: Floats
    rate_hz: float
    kept: Mask
    trial: Labels
    bad_channels: dict[str, str]
    rejected: dict[int, str]


def trial_numbers(trials: Trials, gap_s: float) -> Labels:
    """A session says which pieces are of one trial. Markers say it only by being close."""
    if "trial" in trials.table and trials.table["trial"].notna().to_numpy().all():
        return pd.factorize(pd.MultiIndex.from_frame(trials.table[["run", "trial"]]))[0]  # pyright: ignore
    is_new = (np.diff(trials.times_s) >= gap_s) | (np.diff(trials.files) != 0)
    numbers = np.cumsum([0, *is_new])
    # An unbroken train of markers has no trials to keep together.
    return (
        numbers
        if np.bincount(numbers).mean() <= 3 * len(trials.classes)
        else np.arange(len(trials))
    )


def cut_pieces(trials: Trials, settings: Dct) -> Pieces:
    picks, window_s = pick_channels(trials.recordings, settings.channels), settings.window
    eeg = load_eeg(trials, picks.eeg, *settings.band, settings.rate)
    if eeg.n_samples(window_s) < _MIN_SAMPLES:
        raise CuelineError(f'"window" holds fewer than {_MIN_SAMPLES} samples; lengthen it')
    eeg.notch([(hz, hz / _NOTCH_Q) for hz in settings.mains if hz < eeg.rate_hz / 2], as_one=True)
    screening = screen(eeg, window_s, window_s, trials.unusable(window_s), np.inf, None)
    data_uv, rejected = eeg.cut(window_s), dict(screening.rejected)
    peaks_uv = np.maximum(data_uv.max(axis=2), -data_uv.min(axis=2))
    shares = (peaks_uv[screening.kept] > settings.reject_uv).sum(0) / max(screening.kept.sum(), 1)
    bad = {
        eeg.names[
            n
        ]: f"noisy (beyond ±{settings.reject_uv:g} µV in {100 * shares[n]:.0f} % of pieces)"
        for n in np.flatnonzero(shares > settings.bad_share)
    } | screening.dropped
    if not (good := [n for n, name in enumerate(eeg.names) if name not in bad]):
        raise CuelineError(
            f"every channel is often beyond ±{settings.reject_uv:g} µV; check the unit, "
            'or raise "reject_uv" or the lower end of "band"'
        )
    for n in np.flatnonzero((worst_uv := peaks_uv[:, good].max(axis=1)) > settings.reject_uv):
        rejected.setdefault(int(n), f"beyond ±{settings.reject_uv:g} µV ({worst_uv[n]:.0f} µV)")
    trial = trial_numbers(trials, settings.trial_gap)
    kept = ~np.isin(trial, trial[list(rejected)])
    rejected = dict.fromkeys(np.flatnonzero(~kept).tolist(), "of a rejected trial") | rejected

    raw, bad, names = trials.recordings[0].raw, picks.dropped | bad, [eeg.names[n] for n in good]
    data_uv = data_uv[np.ix_(np.flatnonzero(kept), np.array(good))]
    if settings.interpolate and bad:
        filled, weights = _interpolation(raw, names, list(bad))
        data_uv = np.concatenate([data_uv, weights @ data_uv], axis=1)
        bad |= {name: f"{bad[name]}; interpolated" for name in filled}
        order = np.argsort([raw.ch_names.index(name) for name in names + filled])
        names, data_uv = [(names + filled)[n] for n in order], data_uv[:, order]
    directions = electrode_directions(raw, names)
    return Pieces(data_uv, names, directions, eeg.rate_hz, kept, trial, bad, rejected)


def _interpolation(raw: Any, good: list[str], bad: list[str]) -> tuple[list[str], Floats]:
    """The bad channels that have a place, and MNE's spherical-spline weights (those, good)."""
    directions = dict(zip(good + bad, electrode_directions(raw, good + bad), strict=True))
    placed = [name for name in directions if np.isfinite(directions[name]).all()]
    filled = [name for name in placed if name in bad]
    if not filled or len(placed) - len(filled) < _MIN_TO_INTERPOLATE:
        return [], np.zeros((0, len(good)))
    # Interpolating one unit sample from each good channel gives the weights themselves.
    units = np.array([[float(name == source) for source in good] for name in placed])
    probe: Any = mne.io.RawArray(units, mne.create_info(placed, 1.0, "eeg"), verbose="error")
    places = {name: _HEAD_M * directions[name] for name in placed}
    probe.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"), verbose="error")
    probe.info["bads"] = filled
    probe.interpolate_bads(origin=(0, 0, 0), verbose="error")
    return filled, probe.get_data()[[placed.index(name) for name in filled]]
