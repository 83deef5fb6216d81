"""From light to haemoglobin. Time is the last axis throughout."""

from functools import cache
from importlib.resources import as_file, files

import numpy as np
from scipy.io import loadmat
from scipy.signal import butter, sosfiltfilt

from ...common.errors import CuelineError
from ..arrays import Floats


def optical_density(intensity: Floats) -> Floats:
    """In natural logarithms, against each channel's mean."""
    return -np.log(intensity / intensity.mean(axis=-1, keepdims=True))


def band_pass(
    signals: Floats, rate_hz: float, band_hz: tuple[float, float], orders: tuple[int, int] = (3, 3)
) -> Floats:
    """A Butterworth high-pass and low-pass, each run forwards and backwards.

    An edge at 0, or at half the rate or above, is left out.
    """
    for end, kind in ((1, "lowpass"), (0, "highpass")):
        if 0 < band_hz[end] < rate_hz / 2:
            sections = butter(orders[end], band_hz[end], kind, fs=rate_hz, output="sos")
            # Homer's sequence and padding, so that trials near a file's ends agree with it.
            n_pad = min(3 * orders[end], signals.shape[-1] - 1)
            signals = sosfiltfilt(sections, signals, padtype="odd", padlen=n_pad)
    return signals


def extinction(wavelengths_nm: Floats) -> Floats:
    """Of HbO and HbR, (wavelengths, 2), as natural optical density per µM and mm."""
    table = _prahl()
    if outside := [nm for nm in wavelengths_nm if not table[0, 0] <= nm <= table[-1, 0]]:
        raise CuelineError(
            f"haemoglobin's extinction is known from {table[0, 0]:g} to {table[-1, 0]:g} nm, not "
            f"at {outside[0]:g} nm; export the recording with its wavelengths in nm"
        )
    per_cm_molar = [np.interp(wavelengths_nm, table[:, 0], table[:, n]) for n in (1, 2)]
    return np.log(10) * 1e-7 * np.stack(per_cm_molar, axis=1)


def beer_lambert(density: Floats, wavelengths_nm: Floats, paths_mm: Floats | float = 1.0) -> Floats:
    """HbO and HbR in µM, (2, samples), from one pair's density, (wavelengths, samples).

    `paths_mm` is the distance times the path-length factor, for all wavelengths or for each.
    Left at 1, it gives µM·mm. More than two wavelengths are combined by least squares.
    """
    return np.linalg.pinv(extinction(wavelengths_nm) * np.reshape(paths_mm, (-1, 1))) @ density


@cache
def _prahl() -> Floats:
    """Scott Prahl's table, which MNE carries: nm, then HbO and HbR in 1/(cm M)."""
    with as_file(files("mne") / "data" / "extinction_coef.mat") as path:
        return np.asarray(loadmat(path)["extinct_coef"], float)
