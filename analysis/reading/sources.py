"""Choosing among the places where a recording may hold its markers."""

import re
from pathlib import Path

import numpy as np

from ...common.errors import CuelineError, suggest
from ..recording import Markers
from .channels import pieces
from .interface import Opened
from .labels import ANNOTATIONS, annotated, labelled
from .pulses import find_pulses
from .status import epoch_starts, find_runs, status_markers

_MAY_CARRY_PULSES = re.compile(r"aux|erg|audio|pulse|trig|stimtra", re.IGNORECASE)
_MIN_UNASKED_PULSES = 3


def choose_markers(path: Path, opened: Opened, events: str | None) -> Markers:
    """Adds to the notes and breaks of `opened` what it learns on the way."""
    raw = opened.raw
    types = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    listed = [annotated(raw)] if opened.listed is None else opened.listed
    found: list[tuple[Markers, list[str]]] = [(markers, []) for markers in listed]
    taken = {markers.source for markers in listed}
    status = [name for name in types if types[name] == "stim" and name not in taken]
    if events is None or opened.has_epoch_bit:
        found += [_from_channel(opened, name) for name in status]
    if events is not None:
        name = _resolve(path, events, [*(markers.source for markers in listed), *types])
        named = [pair for pair in found if pair[0].source == name]
        markers, notes = named[0] if named else _from_channel(opened, name)
        opened.notes += notes if len(markers.codes) else [f'"{name}" holds no markers']
        return markers
    found = [pair for pair in found if len(pair[0].codes)]
    auxiliary = [n for n in types if types[n] == "misc" and _MAY_CARRY_PULSES.search(n)]
    if not found:
        tried = (_from_channel(opened, name) for name in auxiliary)
        found = [pair for pair in tried if len(pair[0].codes) >= _MIN_UNASKED_PULSES]
    if not found:
        opened.notes.append("no markers were found; if a channel holds them, name it with --events")
        return labelled(ANNOTATIONS, [], [])
    markers, notes = max(found, key=lambda pair: _merit(pair[0], opened.preferred))
    opened.notes += notes
    if others := [f'"{m.source}" ({len(m.codes)})' for m, _ in found if m is not markers]:
        opened.notes.append(
            f'the markers are those of "{markers.source}"; --events can choose {", ".join(others)}'
        )
    return markers


def _merit(markers: Markers, preferred: str | None) -> tuple[bool, bool, int, int]:
    n_coded = int(np.count_nonzero(markers.codes))
    # A line that a button or a photodiode toggles may have more markers, but of one code.
    varied = len(set(markers.codes[markers.codes != 0])) > 1
    return markers.source == preferred, varied, n_coded, len(markers.codes)


def _resolve(path: Path, events: str, known: list[str]) -> str:
    matches = [name for name in known if name.casefold() == events.strip().casefold()]
    if not matches:
        raise CuelineError(
            f'{path}: --events "{events}" is no source of markers here; {suggest(events, known)}'
        )
    return events if events in matches else matches[0]


def _from_channel(opened: Opened, name: str) -> tuple[Markers, list[str]]:
    raw, sfreq = opened.raw, opened.raw.info["sfreq"]
    shortcut = opened.shortcuts.get(name)
    runs = find_runs(shortcut() if shortcut else pieces(raw, name))
    is_status = runs is not None and raw.get_channel_types([raw.ch_names.index(name)]) == ["stim"]
    # Some writers store the codes as if they were microvolts.
    runs = runs or find_runs(pieces(raw, name), 1e6)
    if runs and (is_status or (len(set(runs.values)) > 2 and np.median(runs.lengths) > 1)):
        if opened.has_epoch_bit and is_status:
            opened.breaks_s += (epoch_starts(runs) / sfreq).tolist()
        return status_markers(name, runs, sfreq)
    if name in opened.unresampled:
        times_s, values = opened.unresampled[name]
        edges = find_pulses(values, (len(times_s) - 1) / np.ptp(times_s))
        onsets_s = np.interp(edges, np.arange(len(times_s)), times_s)
    else:
        signal = np.concatenate([piece.astype(np.float32) for piece in pieces(raw, name)])
        onsets_s = find_pulses(signal, sfreq) / sfreq
    return labelled(name, onsets_s, ["pulse"] * len(onsets_s), "pulses"), []
