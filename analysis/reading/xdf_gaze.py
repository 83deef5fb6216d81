"""An eye tracker's stream in an XDF file, by the Gaze meta-data that XDF recommends."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats
from ..recording import Gaze
from .stamps import Stretch, to_samples
from .xdf_file import Stream, child_text, described_channels, holds_markers, read_samples

_STREAM_TYPE = re.compile(r"gaze|eye.?track", re.IGNORECASE)
# The types of channel that follow the gaze, best first. Each ends in its axis, X or Y.
_CHANNEL_TYPES = ("screen", "intersection", "direction", "pupil")
# For streams that only label their channels: x, gaze_x, leftEyeX, norm_pos_x, FPOGX.
_LABEL = "(left|right|l|r)?(eye)?(gaze|screen|normpos|[fblr]?pog)?(point|pos)?{}(left|right|l|r)?"
_MIN_CONFIDENCE = 0.6
_LOST = (0, -1, -32768)
_PIECE_SAMPLES = 100_000


def find_gaze(
    path: Path, streams: list[Stream], stretches: list[Stretch], sfreq: float, notes: list[str]
) -> Callable[[], Gaze] | None:
    """What reads the first stream of gaze. `stretches` and `sfreq` are those of the signal."""
    for stream in streams:
        if not _STREAM_TYPE.search(stream.text("type")) or holds_markers(stream.info):
            continue
        channels = described_channels(stream)
        across, up = _axis(channels, "x"), _axis(channels, "y")
        if across and len(stream.stamps_s):
            return partial(_read, path.resolve(), stream, across, up, stretches, sfreq)
        if not across:
            notes.append(
                f'the eye tracker "{stream.text("name")}" is not used, as none of its channels '
                "has a type such as ScreenX or DirectionX"
            )
    return None


def _axis(channels: list[Any], axis: str) -> list[int]:
    """The channels that give this axis: one, or one for each eye."""
    types = [child_text(channel, "type").lower() for channel in channels]
    for kind in _CHANNEL_TYPES:
        if found := [n for n, own in enumerate(types) if own == kind + axis]:
            return found
    labels = [re.sub("[^a-z]", "", child_text(channel, "label").lower()) for channel in channels]
    return [n for n, label in enumerate(labels) if re.fullmatch(_LABEL.format(axis), label)]


def _read(
    path: Path,
    stream: Stream,
    across: list[int],
    up: list[int],
    stretches: list[Stretch],
    sfreq: float,
) -> Gaze:
    types = [child_text(channel, "type").lower() for channel in described_channels(stream)]
    confidence = [n for n, kind in enumerate(types) if kind == "confidence"]
    n_samples, pieces = len(stream.stamps_s), []
    for start in range(0, n_samples, _PIECE_SAMPLES):
        values = read_samples(path, stream, start, min(start + _PIECE_SAMPLES, n_samples))
        x, y = values[across], values[up]
        if len(across) == len(up):
            # Trackers that do not send NaN for a lost eye send one fixed number on both axes.
            lost = (x == y) & np.isin(x, _LOST)
            x[lost] = y[lost] = np.nan
        piece = np.array([_mean_of_eyes(axis) for axis in (x, y) if len(axis)])
        if confidence:
            piece[:, (values[confidence] < _MIN_CONFIDENCE).all(axis=0)] = np.nan
        pieces.append(piece)
    times_s = to_samples(stream.stamps_s, stretches) / sfreq
    inside = np.isfinite(times_s)
    return Gaze(stream.text("name"), times_s[inside], np.hstack(pieces)[:, inside])


def _mean_of_eyes(values: Floats) -> Floats:
    return np.ma.masked_invalid(values).mean(axis=0).filled(np.nan)
