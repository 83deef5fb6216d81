"""fNIRS raw intensity in each format that has a writer."""

from pathlib import Path
from typing import Any

import mne
import numpy as np
from scipy.io import savemat

from .. import snirf
from .fif import save_fif
from .probe import LANDMARKS_M, WAVELENGTHS_NM, Probe
from .signals import Signals


def write_snirf(signals: Signals[Probe], path: Path) -> None:
    raw = mne.io.RawArray(signals.data, _info(signals), verbose="error")
    raw.set_meas_date(signals.started)
    tags = {"SubjectID": signals.participant, "Description": signals.label}
    snirf.write_snirf(raw, path, signals.annotations(), tags)


def write_homer(signals: Signals[Probe], path: Path) -> None:
    probe, codes = signals.layout, np.unique(signals.codes).tolist()
    stimuli = np.zeros((signals.data.shape[1], len(codes)))
    for sample, code in signals.triggers(is_channel=True):
        stimuli[sample, codes.index(code)] = 1
    measurements = np.array([(s, d, 1, colour) for s, d, colour in _measurements(probe)], float)
    # Homer expects all pairs at one wavelength, and then all at the next.
    order = np.argsort(measurements[:, 3], kind="stable")
    content = {
        "comment": signals.label,
        "d": signals.data[order].T.astype(float),
        "t": _times_s(signals)[:, np.newaxis],
        "s": stimuli,
        "CondNames": np.array([str(code) for code in codes], object),
        "aux": np.zeros((len(stimuli), 1)),
        "SD": {
            "Lambda": np.array(WAVELENGTHS_NM, float),
            "SrcPos": 1000 * probe.sources_m,
            "DetPos": 1000 * probe.detectors_m,
            "nSrcs": float(len(probe.sources_m)),
            "nDets": float(len(probe.detectors_m)),
            "MeasList": measurements[order],
            "SpatialUnit": "mm",
        },
    }
    with path.open("wb") as file:
        savemat(file, content)


def write_fif(signals: Signals[Probe], path: Path) -> None:
    save_fif(signals, _info(signals), 1.0, path)


def _info(signals: Signals[Probe]) -> mne.Info:
    probe = signals.layout
    info = mne.create_info(list(probe.names), signals.rate_hz, "fnirs_cw_amplitude")
    for channel, (_, _, colour) in zip(info["chs"], _measurements(probe), strict=True):
        channel["loc"][9] = WAVELENGTHS_NM[colour - 1]
    optodes = {f"S{n}": at for n, at in enumerate(probe.sources_m, 1)}
    optodes |= {f"D{n}": at for n, at in enumerate(probe.detectors_m, 1)}
    landmarks: dict[str, Any] = {name.lower(): at for name, at in LANDMARKS_M.items()}
    info.set_montage(mne.channels.make_dig_montage(optodes, coord_frame="head", **landmarks))
    return info


def _measurements(probe: Probe) -> list[tuple[int, int, int]]:
    """Source, detector and wavelength of each channel, all from 1."""
    colours = range(1, len(WAVELENGTHS_NM) + 1)
    return [(s + 1, d + 1, colour) for s, d in probe.pairs.tolist() for colour in colours]


def _times_s(signals: Signals[Probe]) -> np.ndarray:
    return np.arange(signals.data.shape[1]) / signals.rate_hz
