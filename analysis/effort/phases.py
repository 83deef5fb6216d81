"""The smoothed phase at each sound and throughout each block, and Λ of both (eq. 3.5)."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.errors import CuelineError
from ...protocols.language.analyses.effort import Effort
from ..arrays import Complexes, Floats, Ints
from ..eeg.continuous import Eeg
from ..parallel import each
from .design import Design
from .narrowband import Bank, filter_bank, narrowband

_N_LENGTHS = 16
_EXCERPT_S = 30.0


@dataclass(frozen=True, eq=False)
class Excerpt:
    """The start of the first block, before and after smoothing."""

    times_s: Floats
    before: Complexes
    after: Complexes
    variance: Floats


@dataclass(frozen=True, eq=False)
class Phases:
    """Of one choice of filter and smoother. Each array has a row for each of all the trials.

    `at_sounds` are unit vectors. `ongoing` is Λ of the sound's block, at each of the `lengths` in
    samples. `moved_rad` is how far the smoother turned the phase at the sound.
    """

    centre_hz: float
    width_hz: float
    beta: float
    at_sounds: Complexes
    sd_rad: Floats
    moved_rad: Floats
    lengths: Ints
    ongoing: Floats
    excerpt: Excerpt


def effort(phasors: Complexes, lengths: Ints) -> Floats:
    """For each length T, the mean Λ = 1 − exp(−T·R²) of all successive pieces of T unit vectors."""
    running = np.append(0, np.cumsum(phasors))
    pieces = (abs(np.diff(running[::length])) ** 2 / length for length in lengths)
    return np.array([-np.expm1(-own).mean() if len(own) else np.nan for own in pieces])


def lengths_up_to(shortest: int, longest: int) -> Ints:
    lengths = np.geomspace(min(shortest, longest), longest, _N_LENGTHS)
    return np.unique(np.rint(lengths).astype(np.int64))


def measure_phases(eeg: Eeg, design: Design, settings: Effort) -> list[Phases]:
    """For each candidate of the tuning, or for the one choice if there is none."""
    for centre_hz, width_hz in settings.passbands():
        if centre_hz + width_hz >= eeg.rate_hz / 2:
            raise CuelineError(
                f"frequency: a rate of {eeg.rate_hz:g} Hz cannot hold {centre_hz:g} Hz; lower it"
            )
    found = each(_of_passband, settings.passbands(), "Filtering", eeg, design, settings)
    return [phases for own in found for phases in own]


def _of_passband(
    passband_hz: tuple[float, float], eeg: Eeg, design: Design, settings: Effort
) -> list[Phases]:
    bank = filter_bank(*passband_hz, eeg.rate_hz, settings)
    # An artefact would otherwise ring through many seconds of so narrow a band.
    clipped = np.clip(eeg.data, -settings.reject_uv, settings.reject_uv)
    stretches = [slice(*ends) for ends in itertools.pairwise(eeg.seams)]
    varying = settings.variance == "varying"
    bands = [[narrowband(row[part], bank, varying) for part in stretches] for row in clipped]
    before = np.array([np.concatenate([band.analytic for band in row]) for row in bands])
    found = []
    for beta in (settings.beta,) if settings.tuning == "none" else settings.betas:
        after, variance = np.empty_like(before), np.empty(before.shape)
        for ear, row in enumerate(bands):
            for part, band in zip(stretches, row, strict=True):
                after[ear, part], variance[ear, part] = band.smoothed(beta)
        found.append(_read((before, after, variance), bank, beta, eeg, design, settings))
    return found


def _read(
    signals: tuple[Complexes, Complexes, Floats],
    bank: Bank,
    beta: float,
    eeg: Eeg,
    design: Design,
    settings: Effort,
) -> Phases:
    (before, after, variance), n_trials = signals, len(eeg.events)
    exact = eeg.events[design.rows] + np.clip(settings.latency, *settings.window) * eeg.rate_hz
    samples = np.clip(np.rint(exact).astype(np.int64), 0, after.shape[1] - 1)
    at = design.ear, samples
    between = np.exp(2j * np.pi * bank.centre_hz * (exact - samples) / eeg.rate_hz)

    def for_all(values: NDArray[Any]) -> NDArray[Any]:
        spread = np.full((n_trials, *values.shape[1:]), np.nan, values.dtype)
        spread[design.rows] = values
        return spread

    starts = eeg.whole_starts(settings.window, design.rows)
    firsts = np.unique(design.block, return_index=True)[1]
    stops = starts[np.append(firsts[1:], len(starts)) - 1] + eeg.n_samples(settings.window)
    spans = [slice(*ends) for ends in zip(starts[firsts], stops, strict=True)]
    shortest = min(span.stop - span.start for span in spans)
    lengths = lengths_up_to(min(round(eeg.rate_hz), max(shortest // 8, 1)), shortest)
    ongoing = np.array([[effort(_unit(row[span]), lengths) for row in after] for span in spans])
    shown = np.arange(starts[0], min(starts[0] + round(_EXCERPT_S * eeg.rate_hz), after.shape[1]))
    return Phases(
        bank.centre_hz,
        bank.width_hz,
        beta,
        for_all(_unit(after[at]) * between),
        for_all(phase_sd(after[at], variance[at])),
        for_all(abs(np.angle(after[at] * before[at].conj()))),
        lengths,
        for_all(ongoing[design.block, design.ear]),
        Excerpt(
            (shown - shown[0]) / eeg.rate_hz, before[0, shown], after[0, shown], variance[0, shown]
        ),
    )


def phase_sd(mean: Complexes, variance: Floats) -> Floats:
    """To first order, and at most that of a phase which is spread evenly."""
    with np.errstate(divide="ignore"):
        return np.minimum(np.sqrt(variance) / abs(mean), np.pi / np.sqrt(3))


def _unit(values: Complexes) -> Complexes:
    return values / np.maximum(abs(values), 1e-300)
