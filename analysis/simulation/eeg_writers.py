"""EEG in each format that has a writer."""

import itertools
from pathlib import Path
from typing import Any

import edfio
import mne
import numpy as np
import pybv
from eeglabio.raw import export_set
from scipy.io import savemat

from ...sessions.xdf import XdfWriter, stream_xml
from ..recording import SIMULATED
from .cap import EOG, MONTAGE, Cap, positions_m
from .fif import save_fif
from .metadata import channel_descriptions
from .signals import Signals

_BDF_RANGE = (-(2**23), 2**23 - 1)
_TABLE_ROWS = 10_000
_XDF_START_S = 1000.0


def write_fif(signals: Signals[Cap], path: Path) -> None:
    names = list(signals.layout.names)
    kinds: Any = ["eog" if name in EOG else "eeg" for name in names]
    info = mne.create_info(names, signals.rate_hz, kinds)
    info.set_montage(MONTAGE)
    save_fif(signals, info, 1e-6, path)


def write_brainvision(signals: Signals[Cap], path: Path) -> None:
    pybv.write_brainvision(
        data=signals.data * np.float32(1e-6),
        sfreq=signals.rate_hz,
        ch_names=list(signals.layout.names),
        fname_base=path.stem,
        folder_out=path.parent,
        events=np.array(triggers) if (triggers := signals.triggers()) else None,
        meas_date=signals.started,
    )
    # The header ends with its [Comment] section.
    with path.open("a", encoding="utf-8") as header:
        header.write(f"{signals.label}\n")


def write_edf(signals: Signals[Cap], path: Path) -> None:
    marks = [edfio.EdfAnnotation(time_s, None, label) for time_s, label in signals.annotations()]
    edfio.Edf(_traces(edfio.EdfSignal, signals), annotations=marks, **_heading(signals)).write(path)


def write_bdf(signals: Signals[Cap], path: Path) -> None:
    status = edfio.BdfSignal(
        signals.status().astype(float),
        signals.rate_hz,
        label="Status",
        physical_dimension="Boolean",
        physical_range=_BDF_RANGE,
        digital_range=_BDF_RANGE,
    )
    edfio.Bdf([*_traces(edfio.BdfSignal, signals), status], **_heading(signals)).write(path)


def _traces(kind: Any, signals: Signals[Cap]) -> list[Any]:
    return [
        kind(row.astype(float), signals.rate_hz, label=name, physical_dimension="uV")
        for name, row in zip(signals.layout.names, signals.data, strict=True)
    ]


def _heading(signals: Signals[Cap]) -> dict[str, Any]:
    recording = edfio.Recording(startdate=signals.started.date(), additional=SIMULATED.split())
    return {"recording": recording, "starttime": signals.started.time()}


def write_eeglab(signals: Signals[Cap], path: Path) -> None:
    names, found = list(signals.layout.names), signals.annotations()
    places_m = np.array([positions_m().get(name, np.full(3, np.nan)) for name in names])
    marks = [[label for _, label in found], np.array([s for s, _ in found]), np.zeros(len(found))]
    export_set(
        str(path),
        signals.data * np.float32(1e-6),
        signals.rate_hz,
        names,
        # EEGLAB's x is to the nose, and its y to the left.
        ch_locs=places_m[:, [1, 0, 2]] * (1, -1, 1),
        annotations=marks if found else None,
        ch_types=np.array(["EOG" if name in EOG else "EEG" for name in names]),
    )
    # The set's fields are the file's variables, so one more can follow them.
    with path.open("ab") as file:
        savemat(file, {"comments": signals.label})


def write_table(signals: Signals[Cap], path: Path) -> None:
    separator, status = "\t" if path.suffix == ".tsv" else ",", signals.status()
    titles = ["time (s)", *(f"{name} (uV)" for name in signals.layout.names), "marker"]
    line = separator.join(["%.6f", *["%.2f"] * len(signals.data), "%d"]) + "\n"
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(f"# {SIMULATED}\n{separator.join(titles)}\n")
        for first in range(0, len(status), _TABLE_ROWS):
            at = np.arange(first, min(first + _TABLE_ROWS, len(status)))
            rows = np.vstack([at / signals.rate_hz, signals.data[:, at], status[at]]).T
            file.writelines(line % tuple(row) for row in rows.tolist())


def write_xdf(signals: Signals[Cap], path: Path) -> None:
    """Stamps are on the presenter's clock, so the drift shows as a rate that is not the nominal."""
    channels, desc = channel_descriptions(signals.layout), {"description": signals.label}
    eeg = stream_xml("simulated", "EEG", "float32", signals.rate_hz, channels, "simulated", desc)
    markers = stream_xml("cueline", "Markers", "string", 0, [{"label": "code"}], "cueline", desc)
    stamps_s = _XDF_START_S + np.arange(signals.data.shape[1]) / signals.true_rate_hz
    with XdfWriter(path) as file:
        streams = file.add_stream(eeg), file.add_stream(markers)
        file.write(streams[0], signals.data.T, stamps_s)
        file.write(streams[1], signals.codes.astype(str), _XDF_START_S + signals.onsets_s)
        for stream, time_s in itertools.product(streams, stamps_s[:: 5 * signals.rate_hz]):
            file.clock_offset(stream, time_s, 0.0)
