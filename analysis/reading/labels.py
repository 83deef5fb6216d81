"""Markers from text labels and annotations."""

import re
from collections.abc import Sequence
from typing import Literal

import numpy as np
from mne.io import BaseRaw
from numpy.typing import ArrayLike

from ..recording import NO_CODE, Markers
from .interface import says_simulated

ANNOTATIONS = "annotations"

_CODE = re.compile(r"(?:(?:Stimulus|Event|Comment)/)?[Ss]? *(\d{1,9})(?:[.,]0*)?", re.ASCII)
_BREAK = re.compile(
    r"New Segment(/.*)?|((BAD|EDGE) )?boundary|BAD_ACQ_SKIP|BAD_disconnection", re.IGNORECASE
)
_REMARK = re.compile(r"BAD[_ ].*|SyncStatus/.*")


def code_of(label: str) -> int:
    match = _CODE.fullmatch(label.strip())
    return int(match[1]) if match else NO_CODE


def labelled(
    source: str,
    times_s: ArrayLike,
    labels: Sequence[str],
    kind: Literal["codes", "stream", "pulses"] = "codes",
) -> Markers:
    times = np.asarray(times_s, dtype=np.float64)
    order = np.argsort(times, kind="stable")
    texts = tuple(str(labels[n]) for n in order)
    return Markers(source, kind, times[order], np.array([*map(code_of, texts)], np.int64), texts)


def annotated(raw: BaseRaw) -> Markers:
    """The annotations that stand for events."""
    texts = [str(text) for text in raw.annotations.description]
    kept = [
        n
        for n, text in enumerate(texts)
        if not (_BREAK.fullmatch(text) or _REMARK.fullmatch(text) or says_simulated(text))
    ]
    onsets_s = raw.annotations.onset[kept] - raw.first_time
    return labelled(ANNOTATIONS, onsets_s, [texts[n] for n in kept])


def annotated_breaks_s(raw: BaseRaw) -> list[float]:
    return [
        float(onset - raw.first_time)
        for onset, text in zip(raw.annotations.onset, raw.annotations.description, strict=True)
        if _BREAK.fullmatch(str(text))
    ]
