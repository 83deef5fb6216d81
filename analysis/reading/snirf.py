"""SNIRF. MNE's reader leaves out the auxiliary inputs, and trusts the stated units."""

import re
from pathlib import Path
from typing import Any

import h5py
import mne
import numpy as np

from ...common.errors import CuelineError
from ..arrays import Floats
from .interface import Opened, Options, says_simulated
from .optodes import Probe, Series, light_raw, seconds_per_unit, with_events

_INTENSITY = 1
_LINK = ("sourceIndex", "detectorIndex", "wavelengthIndex", "dataType")


def read(path: Path, _options: Options) -> Opened:
    notes: list[str] = []
    with h5py.File(path, "r", locking=False) as file:
        runs = _numbered(file, "nirs")
        blocks = [block for run in runs for block in _numbered(run, "data")]
        if not blocks or len(np.atleast_1d(blocks[0].get("dataTimeSeries", ()))) < 2:
            raise CuelineError(
                f"{path}: the file holds no measurements; export the recording again, with its data"
            )
        if len(blocks) > 1:
            notes.append(f"the file holds {len(blocks)} blocks of data; only the first was read")
        nirs, block = runs[0], blocks[0]
        tags = {name: _text(tag) for name, tag in nirs.get("metaDataTags", {}).items()}
        light = np.asarray(block["dataTimeSeries"], float)
        light += np.ravel(block.get("dataOffset", 0.0))
        times = _times(block, len(light))
        scale = seconds_per_unit(times, tags.get("TimeUnit", ""), notes)
        times_s, links, aux = times * scale, _links(block), _auxiliary(nirs, scale)
        if (links[:, 3] == _INTENSITY).all():
            probe = _probe(nirs["probe"], tags.get("LengthUnit", ""), links[:, :3])
            raw = light_raw(path, probe, times_s, light, aux, notes)
        else:
            raw, aux = mne.io.read_raw_snirf(path), []
        stims = _stims(nirs, scale, times_s[-1])
    opened = with_events(raw, times_s, [s for s in stims if not says_simulated(s[2])], aux, notes)
    opened.simulated = says_simulated(tags) or says_simulated(stims)
    return opened


def _numbered(group: Any, stem: str) -> list[Any]:
    names = [name for name in group if re.fullmatch(rf"{stem}\d*", name)]
    return [group[name] for name in sorted(names, key=lambda name: int(name[len(stem) :] or 0))]


def _text(node: Any) -> str:
    values = np.ravel(node[()]) if isinstance(node, h5py.Dataset) else ()
    texts = (v.decode("utf-8", "replace") if isinstance(v, bytes) else str(v) for v in values)
    return " ".join(texts).strip("\0 ")


def _times(group: Any, n_samples: int) -> Floats:
    times = np.ravel(group["time"]).astype(float)
    # The standard allows a start and a step in place of every time.
    return times[0] + times[1] * np.arange(n_samples) if len(times) == 2 != n_samples else times


def _links(block: Any) -> Any:
    if "measurementLists" in block:
        return np.array([np.ravel(block["measurementLists"][key]) for key in _LINK], int).T
    entries = _numbered(block, "measurementList")
    return np.array([[np.ravel(entry[key])[0] for key in _LINK] for entry in entries], int)


def _probe(group: Any, length_unit: str, links: Any) -> Probe:
    space = "3D" if np.any(group.get("sourcePos3D", 0)) or "sourcePos2D" not in group else "2D"
    sources, detectors = (
        np.atleast_2d(np.asarray(group[f"{end}Pos{space}"], float))
        for end in ("source", "detector")
    )
    return Probe(sources, detectors, length_unit, np.ravel(group["wavelengths"]), links)


def _auxiliary(nirs: Any, scale: float) -> list[Series]:
    found = []
    for number, group in enumerate(_numbered(nirs, "aux"), 1):
        columns = np.atleast_2d(np.squeeze(np.asarray(group.get("dataTimeSeries", ()), float)).T)
        n_samples = columns.shape[1]
        if n_samples > 1 and "time" in group and len(_times(group, n_samples)) == n_samples:
            name = _text(group.get("name")) or f"aux{number}"
            for n, values in enumerate(columns, 1):
                label = f"{name} {n}" if len(columns) > 1 else name
                found.append(Series(label, _times(group, n_samples) * scale, values))
    return found


def _stims(nirs: Any, scale: float, end_s: float) -> list[tuple[float, float, str]]:
    rows = [
        (float(row[0]), float(row[1]), _text(group.get("name")))
        for group in _numbered(nirs, "stim")
        for row in np.atleast_2d(group.get("data", ()))
        if len(row) > 1
    ]
    # The standard has stimuli in seconds whatever the time unit, but some writers use that unit.
    # A marker that merely comes after the last sample is no sign of those.
    if all(onset <= 2 * end_s for onset, _, _ in rows):
        return rows
    return [(onset * scale, duration * scale, name) for onset, duration, name in rows]
