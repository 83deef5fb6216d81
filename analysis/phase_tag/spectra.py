"""Fourier coefficients at the modulation rates, and in the bins beside them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from ..arrays import Complexes, Floats, Labels, Mask

_MIN_CYCLES = 2
_MIN_BINS = 2
_SLACK = 0.99


@dataclass(frozen=True, eq=False)
class Spectra:
    """`bins` (trials, channels, frequencies) is the complex amplitude, in the epochs' unit.

    The first frequencies are the tags, and `beside` (tags, frequencies) marks each tag's
    neighbours. `rms` (trials, channels) is what a trial is divided by, or 1.
    """

    bins: Complexes
    frequencies_hz: Floats
    beside: Mask
    rms: Floats

    @property
    def n_tags(self) -> int:
        return len(self.beside)

    def among(self, rows: Mask | Labels) -> Self:
        return replace(self, bins=self.bins[rows], rms=self.rms[rows])

    def by_channel(self) -> Complexes:
        """At the tags, with each channel of each trial at unit RMS."""
        return self.bins[..., : self.n_tags] / self.rms[..., np.newaxis]

    def by_trial(self) -> Complexes:
        """One scale for all channels, as a filter can cancel noise only at steady ratios."""
        return self.bins / np.sqrt((self.rms**2).mean(axis=1))[:, np.newaxis, np.newaxis]


def obstacle(tags_hz: Sequence[float], n_samples: int, rate_hz: float) -> str | None:
    """Why such epochs cannot show these tags, with the cure; None if they can."""
    length_s, ordered = n_samples / rate_hz, np.sort(tags_hz)
    if not len(ordered) or ordered[0] <= 0:
        return "a modulation rate above 0 Hz is needed; give one"
    if ordered[-1] >= rate_hz / 2:
        return (
            f"a recording at {rate_hz:g} Hz cannot hold {ordered[-1]:g} Hz; "
            f"choose a rate below {rate_hz / 2:g} Hz"
        )
    if ordered[0] * length_s < _SLACK * _MIN_CYCLES:
        return (
            f"a window of {length_s:.3g} s holds fewer than {_MIN_CYCLES} cycles of "
            f"{ordered[0]:g} Hz; lengthen it"
        )
    for low_hz, high_hz in pairwise(ordered):
        if low_hz == high_hz:
            return f"{low_hz:g} Hz is named twice; name each rate once"
        if (high_hz - low_hz) * length_s < _SLACK:
            return (
                f"a window of {length_s:.3g} s cannot tell {low_hz:g} from {high_hz:g} Hz; "
                f"lengthen it to {1 / (high_hz - low_hz):.3g} s"
            )
    if not all(len(own) for own in neighbours_hz(tags_hz, length_s, rate_hz, 0)):
        return f"a window of {length_s:.3g} s has no free bin beside each rate; lengthen it"
    return None


def neighbours_hz(
    tags_hz: Sequence[float], length_s: float, rate_hz: float, width_hz: float
) -> list[Floats]:
    """Whole bins away from each tag, where a steady response leaks nothing and noise is alike."""
    n_bins = max(int(width_hz * length_s + 1e-6), _MIN_BINS)
    found = []
    for tag_hz in tags_hz:
        near_hz = tag_hz + np.arange(-n_bins, n_bins + 1) / length_s
        is_free = np.abs(np.subtract.outer(near_hz, tags_hz)).min(axis=1) * length_s > _SLACK
        found.append(near_hz[is_free & (near_hz * length_s > _SLACK) & (near_hz < rate_hz / 2)])
    return found


def tag_spectra(
    epochs: Floats,
    rate_hz: float,
    tags_hz: Sequence[float],
    noise_width_hz: float = 1.5,
    normalise: bool = True,
    starts_s: Floats | None = None,
) -> Spectra:
    """Of epochs (trials, channels, samples), each less its straight line.

    The phase is that of a cosine at the event. `starts_s` is each first sample's time from it.
    """
    n_samples = epochs.shape[2]
    near_hz = neighbours_hz(tags_hz, n_samples / rate_hz, rate_hz, noise_width_hz)
    frequencies_hz = np.concatenate([tags_hz, *near_hz])
    owners = np.repeat(np.arange(-1, len(tags_hz)), [len(tags_hz), *map(len, near_hz)])
    times_s = np.arange(n_samples) / rate_hz
    line = np.linalg.qr(np.vander(times_s, 2))[0]
    level = epochs - (epochs @ line) @ line.T
    angles = 2 * np.pi * np.outer(times_s, frequencies_hz)
    bins = (level @ np.cos(angles) - 1j * (level @ np.sin(angles))) * (2 / n_samples)
    if starts_s is not None:
        bins *= np.exp(-2j * np.pi * np.outer(starts_s, frequencies_hz))[:, np.newaxis]
    rms = np.sqrt(np.einsum("tcs,tcs->tc", level, level) / n_samples)
    # What is left of a constant is rounding, which must not be scaled up to pass for a signal.
    is_flat = rms <= 1e-12 * np.abs(epochs[..., 0])
    bins[is_flat] = 0
    rms = np.where(is_flat, 1e-100, rms) if normalise else np.ones_like(rms)
    return Spectra(bins, frequencies_hz, owners == np.arange(len(tags_hz))[:, np.newaxis], rms)
