"""Which channels can be used, and mending the samples that they lack."""

import numpy as np

from ..arrays import Floats, Mask, true_runs
from .probe import Channel, Quantity

_MAX_LOST_SHARE = 0.01
_STUCK_S, _STUCK_SAMPLES = 2.0, 20


def signal_to_noise(intensity: Floats) -> float:
    """Mean over SD, at the worst wavelength."""
    return float(np.min(intensity.mean(axis=1) / np.maximum(intensity.std(axis=1), 1e-300)))


def lost_samples(signals: Floats, quantity: Quantity, rate_hz: float) -> Mask:
    """Where any row is no number, is stuck as a saturated detector's is, or is no light."""
    lost = np.asarray(~np.isfinite(signals).all(axis=0))
    if quantity == "intensity":
        lost |= (signals <= 0).any(axis=0)
    for signal in signals:
        repeats = true_runs(signal[1:] == signal[:-1])
        is_long = repeats[:, 1] - repeats[:, 0] >= max(_STUCK_S * rate_hz, _STUCK_SAMPLES)
        for start, stop in repeats[is_long]:
            lost[start : stop + 1] = True
    return lost


def dropouts(lost: Mask) -> Mask:
    """The samples that all channels lack, apart from dead ones. `lost` is (channels, samples)."""
    alive = lost[lost.mean(axis=1) < 0.5]
    return np.asarray(alive.all(axis=0)) if len(alive) else np.zeros(lost.shape[1], bool)


def defect(channel: Channel, quantity: Quantity, lost: Mask, dropped: Mask) -> str | None:
    """Why a channel cannot be used, whatever its noise. `dropped` samples are not its fault."""
    signals = channel.signals
    if channel.marked_bad:
        return "marked bad in the file"
    if len(signals) < 2 or (quantity != "haemoglobin" and np.ptp(channel.wavelengths_nm) == 0):
        return "lacks HbO or HbR" if quantity == "haemoglobin" else "has only one wavelength"
    if (signals == signals[:, :1]).all(axis=1).any():
        return "flat"
    if (share := (lost & ~dropped).mean()) <= _MAX_LOST_SHARE:
        return None
    kinds = {
        "not a number": ~np.isfinite(signals),
        "zero or negative intensity": (signals <= 0) & (quantity == "intensity"),
    }
    found = [kind for kind, at in kinds.items() if at.any(axis=0)[~dropped].mean() > share / 2]
    return f"{found[0] if found else 'stuck at one value'} ({100 * share:.0f} % of the samples)"


def mended(signals: Floats, lost: Mask) -> Floats:
    """With straight lines in place of the lost samples."""
    if not lost.any():
        return signals
    at = np.arange(len(lost))
    return np.array([np.interp(at, at[~lost], signal[~lost]) for signal in signals])


def long_gaps(lost: Mask, n_samples: float) -> Mask:
    """The lost samples in runs of more than `n_samples`."""
    gaps = np.zeros_like(lost)
    for start, stop in true_runs(lost):
        gaps[start:stop] = stop - start > n_samples
    return gaps
