"""For each band and pair of channels: the information, its delay, and the test of a delay."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import linalg
from scipy.signal.windows import tukey

from ...common.errors import CuelineError
from ...protocols.language.analyses.laminar import Laminar
from ..arrays import Complexes, Floats, Ints
from ..circular.wavelet import REACH_CYCLES, wavelet_gain, wavelet_transform
from ..eeg.continuous import Eeg
from ..parallel import each
from ..significance import draw_signs
from .asymmetry import asymmetry, corrected_p
from .design import PAD_S
from .evoked import Remainder, without_evoked
from .information import both_ways, delayed_information, information_across_trials, phase_bins

# A wavelet nearer to half the rate would lose half of its band.
_TOP_SHARE = 0.45
_MIN_SAMPLES = 5
_GROUP_SPANS = 4


@dataclass(frozen=True, eq=False)
class BandCoupling:
    """`curves` is bits by (delays, a, b). The matrices are at `best`, the index of a delay."""

    curves: Floats
    best: Ints
    across_trials: Floats
    z: Floats
    largest_z: Floats

    @property
    def bits(self) -> Floats:
        return self.curves.max(axis=0)


@dataclass(frozen=True, eq=False)
class Coupling:
    """The test drew signs for `n_signs` groups of trials, without `n_waveforms` evoked ones."""

    names: tuple[str, ...]
    delays_ms: Floats
    bands: dict[str, BandCoupling]
    n_signs: int
    n_waveforms: int
    evoked_variation: float

    @property
    def largest_z(self) -> Floats:
        """In each draw, over all pairs, bands and delays. The first is what was found."""
        return np.max([own.largest_z for own in self.bands.values()], axis=0)

    def p_values(self, band: str) -> Floats:
        return corrected_p(self.bands[band].z, self.largest_z)

    def untested(self) -> Self:
        """With every z at 0 and so every p at 1, for trials in which the test does not hold."""
        bands = {
            band: replace(own, z=0 * own.z, largest_z=0 * own.largest_z)
            for band, own in self.bands.items()
        }
        return replace(self, bands=bands)

    def pairs(self) -> pd.DataFrame:
        """At a positive delay, `second` is after `first`."""
        names, at = np.array(self.names), np.triu_indices(len(self.names), 1)
        tables = [
            {
                "band": band,
                "first": names[at[0]],
                "second": names[at[1]],
                "mi_bits": own.bits[at],
                "delay_ms": self.delays_ms[own.best[at]],
                "mi_no_delay_bits": own.curves[len(own.curves) // 2][at],
                "mi_across_trials_bits": own.across_trials[at],
                "z": own.z[at],
                "p_value": self.p_values(band)[at],
            }
            for band, own in self.bands.items()
        ]
        return pd.concat(map(pd.DataFrame, tables), ignore_index=True)


def band_scales(settings: Laminar, rate_hz: float) -> dict[str, Floats]:
    """The wavelets' centres in each band that has any, in Hz."""
    low_hz, top_hz = settings.band[0], min(settings.band[1], _TOP_SHARE * rate_hz)
    centres_hz = np.geomspace(low_hz, top_hz, settings.scales if low_hz < top_hz else 0)
    found = {
        name: centres_hz[(centres_hz >= low) & ((centres_hz < high) | (high == settings.band[1]))]
        for name, (low, high) in settings.bands.items()
    }
    if not any(map(len, found.values())):
        raise CuelineError(
            f"bands: none holds any of the scales, which run from {low_hz:g} to {top_hz:g} Hz; "
            'change "bands" or "band"'
        )
    return {name: own for name, own in found.items() if len(own)}


def sizes(settings: Laminar, rate_hz: float) -> tuple[int, int]:
    """The width and the longest delay, in samples."""
    if settings.width + settings.max_delay > settings.window[1] - settings.window[0] + 1e-9:
        raise CuelineError(
            f'"window" has no room for a "width" of {settings.width:g} s and a "max_delay" of '
            f"{settings.max_delay:g} s; lengthen it, or shorten them"
        )
    n_width, n_delays = round(settings.width * rate_hz), round(settings.max_delay * rate_hz)
    if n_width < _MIN_SAMPLES or n_delays < 1:
        raise CuelineError(
            f'at {rate_hz:g} Hz "width" must hold {_MIN_SAMPLES} samples and "max_delay" one; '
            'lengthen them and "window", or raise "rate"'
        )
    return n_width, n_delays


def independent_groups(eeg: Eeg, rows: Ints, settings: Laminar) -> Ints:
    """The first trial of each group. Trials so close that they share signal make one group."""
    lowest_hz = min(own[0] for own in band_scales(settings, eeg.rate_hz).values())
    span = (settings.width + settings.max_delay + 0.5 / lowest_hz) * eeg.rate_hz
    events, firsts = eeg.events[rows], [0]
    for n in range(1, len(events)):
        if (
            events[n] - events[n - 1] >= span
            or events[n] - events[firsts[-1]] >= _GROUP_SPANS * span
        ):
            firsts.append(n)
    return np.array(firsts)


def measure_coupling(eeg: Eeg, rows: Ints, kinds: Ints, settings: Laminar) -> Coupling:
    """`kinds` says which of the trials in `rows` have the same mean response."""
    scales, (n_width, n_delays) = band_scales(settings, eeg.rate_hz), sizes(settings, eeg.rate_hz)
    firsts, n_pad = independent_groups(eeg, rows, settings), round(PAD_S * eeg.rate_hz)
    samples = _samples(eeg, eeg.starts(settings.window, rows), n_width + n_delays, n_pad)
    epochs = eeg.data[:, samples].swapaxes(0, 1).astype(float)
    n_shift = int(np.ceil(settings.jitter * eeg.rate_hz))
    rest = without_evoked(epochs, kinds, n_shift, settings.seed)
    shared = eeg, rows, firsts, rest, settings
    found = each(_of_band, [*scales.values()], "Comparing phases", *shared)
    delays_ms = np.round(1000 * np.arange(-n_delays, n_delays + 1) / eeg.rate_hz, 3)
    n_signs = np.count_nonzero(np.add.reduceat(rest.data.any(axis=(1, 2)), firsts))
    bands = dict(zip(scales, found, strict=True))
    return Coupling(eeg.names, delays_ms, bands, int(n_signs), rest.n_waveforms, rest.variation)


def _of_band(
    centres_hz: Floats, eeg: Eeg, rows: Ints, firsts: Ints, rest: Remainder, settings: Laminar
) -> BandCoupling:
    n_width, n_delays = sizes(settings, eeg.rate_hz)
    n_samples, n_bins = n_width + n_delays, settings.bins
    bins = np.empty((len(centres_hz), n_samples, len(rows), len(eeg.names)), np.uint8)
    starts = eeg.starts(settings.window, rows)
    for channel, analytic in enumerate(_transforms(eeg, starts, n_samples, centres_hz)):
        bins[..., channel] = phase_bins(analytic, n_bins).transpose(1, 2, 0)

    curves = both_ways(np.mean([delayed_information(own, n_bins, n_width) for own in bins], axis=0))
    best = curves.argmax(axis=0)
    across: Any = [information_across_trials(own, n_bins, n_width, best - n_delays) for own in bins]
    waves = rest.data @ _band_filter(centres_hz, eeg.rate_hz, rest.data.shape[2], n_samples)
    # Every band draws the same signs, so that the largest z can be taken over them all.
    signs = draw_signs(len(firsts), settings.permutations, settings.seed)
    return BandCoupling(curves, best, np.mean(across, 0), *asymmetry(waves, n_width, firsts, signs))


def _band_filter(centres_hz: Floats, rate_hz: float, n_padded: int, n_samples: int) -> Floats:
    """A matrix that fades an epoch's ends, sums its wavelets, and keeps the middle samples."""
    n_pad = (n_padded - n_samples) // 2
    fade = tukey(n_padded, 2 * n_pad / n_padded)
    n_long = n_padded + int(2 * REACH_CYCLES * rate_hz / centres_hz.min())
    frequencies_hz = np.fft.rfftfreq(n_long, 1 / rate_hz)
    gain = np.sum([wavelet_gain(frequencies_hz, hz) for hz in centres_hz], axis=0)
    total = fade[:, None] * linalg.toeplitz(np.fft.irfft(gain, n_long)[:n_padded])
    return total[:, n_pad : n_pad + n_samples]


def _transforms(eeg: Eeg, starts: Ints, n_samples: int, centres_hz: Floats) -> Iterator[Complexes]:
    """For each channel (trials, scales, samples), with as much around as the wavelet reaches."""
    margin = int(REACH_CYCLES * eeg.rate_hz / centres_hz.min()) + 1
    samples = _samples(eeg, starts, n_samples, margin)
    for row in eeg.data:
        yield wavelet_transform(row[samples], centres_hz, eeg.rate_hz)[..., margin:-margin]


def _samples(eeg: Eeg, starts: Ints, n_samples: int, margin: int) -> Ints:
    """Of each trial with its margins, which repeat the last sample where the recording ends."""
    stretch = np.searchsorted(eeg.seams[:-1], starts + n_samples // 2, side="right")[:, None]
    samples = starts[:, None] + np.arange(-margin, n_samples + margin)
    return np.clip(samples, eeg.seams[stretch - 1], eeg.seams[stretch] - 1)
