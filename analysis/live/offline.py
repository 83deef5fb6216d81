"""A recording through the live path, in pieces as an amplifier would send it."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats
from ..reading import read_recording
from ..recording import Recording
from .channels import fitting_rows
from .decoder import DEFAULT_INTERVAL_S, LiveDecoder, Verdict
from .features import TagPhase
from .model import Model

_VALUES_AT_ONCE = 2_000_000


def replay(
    model: Model, recording: Recording | str | Path, interval_s: float = DEFAULT_INTERVAL_S
) -> list[Verdict]:
    """What `cueline live` would have decided, with times in seconds from the first sample."""
    recording = recording if isinstance(recording, Recording) else read_recording(recording)
    raw: Any = recording.raw
    rate_hz, markers = raw.info["sfreq"], recording.markers
    rows = fitting_rows(model, raw.ch_names, rate_hz, f"{recording.path}: it")
    codes = model.features.codes if isinstance(model.features, TagPhase) else ()
    verdicts = []
    for first, end in stretches(recording):
        decoder = LiveDecoder(model, interval_s)
        for onset_s in markers.times_s[np.isin(markers.codes, codes)]:
            decoder.mark(float(onset_s))
        for start, samples in pieces(raw, rows, first, end):
            verdicts += decoder.push(samples, (start + np.arange(samples.shape[1])) / rate_hz)
    return verdicts


def stretches(recording: Recording) -> list[tuple[int, int]]:
    """The first sample and the end of each part that was recorded without a break."""
    raw: Any = recording.raw
    breaks = (round(at_s * raw.info["sfreq"]) for at_s in recording.breaks_s)
    return list(pairwise(sorted({0, *(n for n in breaks if 0 < n < raw.n_times), raw.n_times})))


def pieces(raw: Any, rows: Sequence[int], first: int, end: int) -> Iterator[tuple[int, Floats]]:
    """Each one's first sample, and its microvolts (channels, samples)."""
    size = max(_VALUES_AT_ONCE // len(raw.ch_names), 1)
    for start in range(first, end, size):
        yield start, 1e6 * raw.get_data(list(rows), start, min(start + size, end))
