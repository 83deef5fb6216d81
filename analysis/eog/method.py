"""The `eog` analysis, from trials to findings."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...common.errors import CuelineError
from ...protocols.language.analyses import Eog
from ..arrays import Floats
from ..eeg.channels import pick_channels
from ..eeg.continuous import load_eeg
from ..eeg.scalp import draw_scalp, electrode_directions
from ..eeg.screening import screen
from ..findings import Findings, Plot, Section, Table
from ..report.style import colour, new_figure
from ..trials import Trials

_RATE_HZ = 250.0
_CLEAR = 5.0
# Longer than a blink or two that nobody asked for.
_CLEAR_S = 0.6
_JUMP_S = 0.2
_MAX_DRAWN = 8
_CITATION = (
    "Parra, Spence, Gerson and Sajda (2005). Recipes for the linear analysis of EEG. NeuroImage "
    "28(2), 326-341."
)


def run(trials: Trials, settings: Eog) -> Findings:
    picks = pick_channels(trials.recordings, settings.channels, settings.eog_channels)
    times_s = (*settings.baseline, *settings.window)
    span_s = (min(times_s), max(times_s))
    eeg = load_eeg(trials, picks.eeg + picks.eog, None, settings.band[1], _RATE_HZ)
    # Large signals are the point here, so only what is flat or incomplete goes.
    screening = screen(eeg, span_s, span_s, trials.unusable(span_s), np.inf, None, picks.eog)
    eyes = [name for name in picks.eog if name not in screening.dropped]
    brain = [name for name in picks.eeg if name not in screening.dropped]
    if not eyes:
        raise CuelineError(
            f"{trials.recordings[0].path}: there is no working EOG channel; check the electrodes, "
            "or name the channels nearest the eyes, as in --set eog_channels=Fp1,F7,F8"
        )
    if not (kept := screening.kept).any():
        reason = next(iter(screening.rejected.values()))
        raise CuelineError(f'no trial is usable, the first being {reason}; shorten "window"')

    names = np.array(trials.classes or ("movement",))[trials.labels[kept]]
    only_eyes = eeg.only(eyes)
    rest = only_eyes.cut(settings.baseline, kept)
    moved = only_eyes.cut(settings.window, kept) - np.median(rest, axis=2, keepdims=True)
    peaks_uv = np.take_along_axis(moved, np.abs(moved).argmax(axis=2, keepdims=True), 2)[..., 0]
    # The median over trials, since a blink can fall into any one rest.
    noise_uv = np.median(rest.std(axis=2), axis=0)
    away_s = (np.abs(moved) > _CLEAR * noise_uv[:, np.newaxis]).sum(axis=2) / eeg.rate_hz
    # An electrode's drift also leaves the rest behind, but never as fast as an eye does.
    whole, lag = only_eyes.cut(span_s, kept), min(eeg.n_samples((0, _JUMP_S)), moved.shape[2] - 1)
    jumps_uv = np.abs(whole[..., lag:] - whole[..., : whole.shape[2] - lag]).max(axis=2)
    is_clear = ((away_s >= _CLEAR_S) & (jumps_uv > _CLEAR * noise_uv)).any(axis=1)
    sizes = pd.DataFrame(
        {"trial": n + 1, "movement": name, "channel": eye, "peak_uv": peak, "rest_sd_uv": noise}
        for n, name, peaks in zip(np.flatnonzero(kept), names, peaks_uv, strict=True)
        for eye, peak, noise in zip(eyes, peaks, noise_uv, strict=True)
    )

    samples = np.hstack(
        [*eeg.only(brain + eyes).filtered(settings.band[0], None).cut(span_s, kept)]
    )
    signals, regressors = samples[: len(brain)].T, samples[len(brain) :].T
    weights = np.linalg.lstsq(regressors, signals)[0]
    explained = 1 - (signals - regressors @ weights).var(axis=0) / signals.var(axis=0)
    fits = pd.DataFrame({"channel": brain, "explained": explained})
    fits = fits.assign(**{f"weight_{eye}": own for eye, own in zip(eyes, weights, strict=True)})

    directions = electrode_directions(trials.recordings[0].raw, brain)
    traces = whole - np.median(rest, axis=2, keepdims=True)
    movements = [
        Plot(
            "movements",
            "The EOG after each instruction.",
            partial(_traces, traces, span_s, names, eyes),
        ),
        Table("movements", "The largest deflection from rest.", sizes, len(sizes) <= 30),
    ]
    regression = [
        "To fit the regression of fbcsp to this recording, analyse the task with "
        f"--set eog_calibration={trials.recordings[0].path}",
        Plot(
            "weights",
            "How much of each EOG channel reaches the scalp.",
            partial(_maps, weights, directions, brain, eyes),
        ),
        Table(
            "weights", "Each channel's weights, and the variance that they explain.", fits, False
        ),
    ]
    statement = (
        f"{is_clear.sum()} of {len(is_clear)} instructed movements stand out clearly in the EOG, "
        f"with up to {np.abs(peaks_uv).max():.0f} µV. The EOG explains most in "
        f"{brain[explained.argmax()]}: {100 * explained.max():.0f} % of its variance."
    )
    unclear = ", ".join(dict.fromkeys(names[~is_clear].tolist()))
    return Findings(
        statement,
        {"n_trials": len(is_clear), "n_clear": int(is_clear.sum()), "eog_channels": eyes},
        [Section("Eye movements", movements), Section("Regression", regression)],
        [f"The EOG shows no clear movement for {unclear}; check its electrodes."]
        if unclear
        else [],
        [
            f"A movement is clear if it jumps by {_CLEAR:g} times the SD at rest within "
            f"{_JUMP_S:g} s, and is that far from rest for {_CLEAR_S:g} s."
        ],
        picks.dropped | screening.dropped,
        screening.rejected,
        [_CITATION],
    )


def _traces(
    traces_uv: Floats, span_s: tuple[float, float], names: np.ndarray, eyes: Sequence[str]
) -> Figure:
    kinds = list(dict.fromkeys(names.tolist()))[:_MAX_DRAWN]
    figure = new_figure(2.3, min(7.0, 1.8 + 2 * len(kinds)))
    row = figure.subplots(1, len(kinds), sharey=True, squeeze=False)[0]
    times_s = np.linspace(*span_s, traces_uv.shape[2], endpoint=False)
    for axes, kind in zip(row, kinds, strict=True):
        for number, eye in enumerate(eyes):
            own = traces_uv[names == kind, number][:_MAX_DRAWN].T
            axes.plot(times_s, own, c=colour(number), linewidth=0.8)[0].set_label(eye)
        axes.set(title=kind, xlabel="Time (s)")
    row[0].set_ylabel("EOG (µV)")
    figure.legend(*row[0].get_legend_handles_labels(), loc="outside right upper")
    return figure


def _maps(weights: Floats, directions: Floats, names: Sequence[str], eyes: Sequence[str]) -> Figure:
    figure = new_figure(2.2, min(7.0, 1.2 + 2 * len(eyes)))
    row, reach = figure.subplots(1, len(eyes), squeeze=False)[0], float(np.abs(weights).max())
    images = [
        draw_scalp(axes, own, directions, names, (-reach, reach))
        for axes, own in zip(row, weights, strict=True)
    ]
    for axes, eye in zip(row, eyes, strict=True):
        axes.set_title(eye)
    figure.colorbar(images[0], ax=row, shrink=0.8, label="Weight (µV for each µV)")
    return figure
