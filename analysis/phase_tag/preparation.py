"""From recordings to the spectra of screened trials without eye artefacts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...common.errors import CuelineError
from ...protocols.language.analyses.phase_tag import Tagging
from ..arrays import Floats, Labels, Mask
from ..decoding.folds import Scheme
from ..eeg.channels import pick_channels
from ..eeg.continuous import Eeg, load_eeg
from ..eeg.scalp import electrode_directions
from ..eeg.screening import Screening, screen
from ..trials import Trials
from . import ocular
from .spectra import Spectra, obstacle, tag_spectra

_TRIALS_AT_ONCE = 16
# The forward part of an electrode's direction: 0.55 at F7, 0.72 at Fz and 0.95 at Fp1.
_FRONTAL, _FOREHEAD = 0.5, 0.75


@dataclass(frozen=True, eq=False)
class Prepared:
    """`spectra` is of the kept trials' whole window, and `shorter` of its leading parts, by their
    seconds. `notes` tell what was done."""

    spectra: Spectra
    shorter: dict[float, Spectra]
    names: tuple[str, ...]
    directions: Floats
    screening: Screening
    dropped: dict[str, str]
    eyes: ocular.Ocular | None
    notes: tuple[str, ...]


def prepare(
    trials: Trials, settings: Tagging, tags_hz: Sequence[float], scheme: Scheme
) -> Prepared:
    window_s, length_s = settings.window, settings.window[1] - settings.window[0]
    recorded_hz = min(recording.raw.info["sfreq"] for recording in trials.recordings)
    if cause := obstacle(tags_hz, round(length_s * recorded_hz), recorded_hz):
        raise CuelineError(cause)
    low_hz = min(settings.high_pass, min(tags_hz) / 2)
    high_hz = max(settings.low_pass, max(tags_hz) + max(settings.noise_width, 2 / length_s))
    picks = pick_channels(trials.recordings, settings.channels, settings.eog_channels)
    channels = picks.eeg + (picks.eog if settings.ica else ())
    eeg = load_eeg(trials, channels, low_hz, high_hz, max(settings.rate, 3 * high_hz))
    steady = eeg.filtered(min(settings.drift, min(tags_hz) / 2), None)
    limits = settings.max_sd_uv, settings.outlier_factor
    screening = screen(steady, window_s, window_s, trials.unusable(window_s), *limits, picks.eog)
    kept, reasons = screening.kept, list(screening.rejected.values())
    scheme.among(kept).require(trials.labels[kept], trials.classes, reasons)

    names = tuple(name for name in picks.eeg if name not in screening.dropped)
    eog = tuple(name for name in channels[len(picks.eeg) :] if name not in screening.dropped)
    directions = electrode_directions(trials.recordings[0].raw, names)
    eyes, about_eyes = _eyes(steady, names, eog, directions, kept, settings)
    del steady
    eeg, rows = eeg.only(names), np.flatnonzero(kept)
    shorter = {
        part_s: _spectra(eeg, rows, part_s, tags_hz, eyes, settings)
        for part_s in sorted(share * length_s for share in settings.shares)
        if not obstacle(tags_hz, eeg.n_samples((0, part_s)), eeg.rate_hz)
    }
    spectra = _spectra(eeg, rows, length_s, tags_hz, eyes, settings)
    notes = _describe(eeg, low_hz, high_hz, settings), about_eyes
    dropped = picks.dropped | screening.dropped
    return Prepared(spectra, shorter, names, directions, screening, dropped, eyes, notes)


def _eyes(
    steady: Eeg,
    names: tuple[str, ...],
    eog: tuple[str, ...],
    directions: Floats,
    kept: Mask,
    settings: Tagging,
) -> tuple[ocular.Ocular | None, str]:
    forward = directions[:, 1]
    frontal = ~(forward < _FRONTAL) if eog else forward > _FOREHEAD
    for applies, cause in (
        (not settings.ica, '"ica" is off'),
        (len(names) < ocular.MIN_CHANNELS, f"ICA needs {ocular.MIN_CHANNELS} channels or more"),
        (not eog and not frontal.any(), 'no channel shows them; name one in "eog_channels"'),
    ):
        if applies:
            return None, f"Eye artefacts were not removed, as {cause}."
    starts = steady.whole_starts(settings.window, kept)
    samples = np.add.outer(starts, np.arange(steady.n_samples(settings.window))).ravel()
    if len(samples) > ocular.MAX_SAMPLES:
        samples = np.random.default_rng(settings.seed).choice(samples, ocular.MAX_SAMPLES, False)
    data = steady.data[:, samples][[steady.names.index(name) for name in names + eog]]
    options = settings.ica_components, settings.ica_correlation, settings.seed
    brain, near_eyes = np.split(data.astype(float), [len(names)])
    eyes = ocular.find_ocular(brain, near_eyes, frontal, *options)
    judges = ", ".join(eog or np.array(names)[frontal])
    return eyes, (
        f"ICA (FastICA on all kept trials, without their labels) found {len(eyes.patterns)} of "
        f"{eyes.n_components} components to be ocular, as judged by {judges}"
        + (", and removed what it found." if len(eyes.patterns) else ", so nothing was removed.")
    )


def _spectra(
    eeg: Eeg,
    rows: Labels,
    length_s: float,
    tags_hz: Sequence[float],
    eyes: ocular.Ocular | None,
    settings: Tagging,
) -> Spectra:
    window_s, parts = (settings.window[0], settings.window[0] + length_s), []
    for some in np.split(rows, range(_TRIALS_AT_ONCE, len(rows), _TRIALS_AT_ONCE)):
        epochs = eeg.cut(window_s, some)
        if eyes and len(eyes.patterns):
            epochs = eyes.cleaning @ epochs
        # Half a sample at 250 Hz would be 29 degrees of a 40 Hz tag.
        starts_s = (eeg.whole_starts(window_s, some) - eeg.events[some]) / eeg.rate_hz
        options = settings.noise_width, settings.normalise, starts_s
        parts.append(tag_spectra(epochs, eeg.rate_hz, tags_hz, *options))
    bins, rms = np.concatenate([p.bins for p in parts]), np.concatenate([p.rms for p in parts])
    return replace(parts[0], bins=bins, rms=rms)


def _describe(eeg: Eeg, low_hz: float, high_hz: float, settings: Tagging) -> str:
    text = (
        f"{len(eeg.names)} EEG channels were filtered from {low_hz:g} to "
        f"{min(high_hz, eeg.rate_hz / 2):.4g} Hz (zero-phase Hamming FIR) and analysed at "
        f"{eeg.rate_hz:.6g} Hz, with the recording's own reference."
    )
    if (low_hz, high_hz) != (settings.high_pass, settings.low_pass):
        text += " The band was widened to hold each modulation rate and the bins beside it."
    if len(eeg.gaps):
        text += " Missing samples were bridged for filtering; no decoded window holds any."
    return text + " Each trial was scaled to unit RMS." * settings.normalise
