"""Which electrodes show where the eyes point: the EOG, or else a pair at the temples."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..eeg.channels import find_channels
from ..eeg.scalp import electrode_directions
from ..recording import Recording

_HORIZONTAL = re.compile(r"h.?eog|eog.?h|horiz", re.IGNORECASE)
_VERTICAL = re.compile(r"v.?eog|eog.?v|vert|up|down|above|below|sup|inf|[is]o\d", re.IGNORECASE)
_SIDE = r"{word}|^{letter}[ _-]?h?eog|eog[ _-]?h?[ _-]?{letter}$|^{letter}oc$|^lo{number}$"
_LEFT = re.compile(_SIDE.format(word="left", letter="l", number=1), re.IGNORECASE)
_RIGHT = re.compile(_SIDE.format(word="right", letter="r", number=2), re.IGNORECASE)
# Directions are (right, front, up). This one is near F8, and Fp2 and F4 are within reach of it.
_TEMPLE = np.array([0.78, 0.6, 0.18])
_REACH_RAD, _MIN_FORWARD, _MIN_SIDEWAYS = 0.75, 0.25, 0.2
# F8 less F7 has about two thirds of the voltage between the corners of the eyes.
_SCALP_GAIN = 0.8


@dataclass(frozen=True)
class Lead:
    """One channel, or one less another. `gain` is the share of the horizontal EOG that it has.

    That is 0 for a channel that is vertical, or whose place is not known.
    """

    plus: str
    minus: str | None = None
    gain: float = 0.0
    is_eog: bool = True

    @property
    def channels(self) -> tuple[str, ...]:
        return (self.plus, self.minus) if self.minus else (self.plus,)

    def __str__(self) -> str:
        return " less ".join(self.channels)


def find_leads(recordings: Sequence[Recording], named_eog: Sequence[str]) -> list[Lead]:
    """The leads of good channels that every file has, with the best horizontal one first."""
    raws: list[Any] = [recording.raw for recording in recordings]
    types = dict(zip(raws[0].ch_names, raws[0].get_channel_types(), strict=True))
    shared = [name for name in types if all(name in raw.ch_names for raw in raws)]
    eog = find_channels(named_eog, shared, "eog_channels")
    eog = eog or [name for name in shared if types[name] == "eog"]
    good = [name for name in shared if not any(name in raw.info["bads"] for raw in raws)]
    scalp = [name for name in good if types[name] == "eeg" or name in eog]
    leads = _eog_leads([name for name in eog if name in good]) + _temples(raws[0], scalp)
    return sorted(leads, key=lambda lead: -lead.gain)


def _eog_leads(names: Sequence[str]) -> list[Lead]:
    level = [name for name in names if not _VERTICAL.search(name)]
    left, right = ([name for name in level if side.search(name)] for side in (_LEFT, _RIGHT))
    named = [name for name in level if _HORIZONTAL.search(name)]
    pair = (right[0], left[0]) if left and right else tuple(named) if len(named) == 2 else ()
    leads = [Lead(pair[0], pair[1], 1.0)] if pair else []
    for name in (name for name in names if name not in pair):
        leads.append(Lead(name, gain=0.5 if name in left + right else float(name in named)))
    return leads


def _temples(raw: Any, names: Sequence[str]) -> list[Lead]:
    if not names:
        return []
    directions, pair = np.nan_to_num(electrode_directions(raw, names)), []
    for side in (1, -1):
        mirrored = directions * (side, 1, 1)
        closeness = mirrored @ _TEMPLE
        closeness[(mirrored[:, 0] < _MIN_SIDEWAYS) | (mirrored[:, 1] < _MIN_FORWARD)] = -1
        if closeness.max() < np.cos(_REACH_RAD):
            return []
        pair.append(int(closeness.argmax()))
    right, left = map(int, pair)
    gain = _SCALP_GAIN * float(np.abs(directions[pair, 0]).mean())
    return [Lead(names[right], names[left], gain, is_eog=False)]
