"""The fNIRS channels of a recording. Here a channel is a pair of source and detector."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from ...common.errors import CuelineError, suggest
from ..arrays import Floats, Mask
from ..recording import Recording

Quantity = Literal["intensity", "optical density", "haemoglobin"]

_TYPES: dict[Quantity, tuple[str, ...]] = {
    "intensity": ("fnirs_cw_amplitude", "fnirs_fd_ac_amplitude"),
    "optical density": ("fnirs_od",),
    "haemoglobin": ("hbo", "hbr"),
}
_FLAT_SHARE = 0.02


@dataclass(frozen=True, eq=False)
class Channel:
    """`signals` has a row for each wavelength from the shortest, or for HbO and HbR in molar."""

    signals: Floats
    wavelengths_nm: Floats
    ends_mm: Floats
    marked_bad: bool


@dataclass(frozen=True, eq=False)
class Probe:
    """`ends_mm` is (channels, source and detector, xyz), and zero where the file has none."""

    names: tuple[str, ...]
    ends_mm: Floats

    @property
    def lengths_mm(self) -> Floats:
        return np.linalg.norm(self.ends_mm[:, 0] - self.ends_mm[:, 1], axis=1)

    @property
    def is_placed(self) -> bool:
        return bool((self.lengths_mm > 0).all())

    def is_short(self, short_mm: float) -> Mask:
        return (self.lengths_mm > 0) & (self.lengths_mm <= short_mm + 1e-3)

    def only(self, names: Sequence[str]) -> Self:
        return type(self)(tuple(names), self.ends_mm[[self.names.index(name) for name in names]])

    def named(self, asked: Sequence[str], setting: str) -> list[str]:
        """The channels that a setting names, in any case, with or without a wavelength."""
        known = {name.lower(): name for name in self.names}
        for name in asked:
            if _pair(name).lower() not in known:
                cure = suggest(name, self.names)
                raise CuelineError(f'{setting}: the probe has no channel "{name}"; {cure}')
        return [*dict.fromkeys(known[_pair(name).lower()] for name in asked)]

    def flattened_mm(self) -> Floats:
        """The ends on a plane: as they are, or for a curved probe as seen from above, with each
        point at its distance along the scalp from the top of the head."""
        points = self.ends_mm.reshape(-1, 3)
        spread = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
        if len(spread) < 3 or spread[2] <= _FLAT_SHARE * spread[0]:
            return np.delete(self.ends_mm, 2 - np.ptp(points, axis=0)[::-1].argmin(), axis=2)
        sphere = np.column_stack([2 * points, np.ones(len(points))])
        points = points - np.linalg.lstsq(sphere, (points**2).sum(axis=1))[0][:3]
        across = np.maximum(np.hypot(points[:, 0], points[:, 1]), 1e-9)
        along = np.linalg.norm(points, axis=1).mean() * np.arctan2(across, points[:, 2])
        return (points[:, :2] * (along / across)[:, np.newaxis]).reshape(-1, 2, 2)


def read_channels(recording: Recording) -> tuple[Quantity, dict[str, Channel]]:
    """The least processed quantity that the recording holds, and each channel's signals."""
    raw, types = recording.raw, recording.raw.get_channel_types()
    held: list[Quantity] = [name for name, own in _TYPES.items() if set(own) & set(types)]
    if not held:
        raise CuelineError(
            f"{recording.path}: there are no fNIRS channels, only {', '.join(sorted(set(types)))}; "
            'give an fNIRS recording, or for EEG use the method "fbcsp"'
        )
    picks = [n for n, kind in enumerate(types) if kind in _TYPES[held[0]]]
    signals = np.asarray(raw.get_data(np.array(picks)), float)
    places = np.nan_to_num([raw.info["chs"][n]["loc"] for n in picks])
    names = [raw.ch_names[n] for n in picks]
    is_light = held[0] != "haemoglobin"
    order = places[:, 9] if is_light else [types[n] == "hbr" for n in picks]
    rows: dict[str, list[int]] = {_pair(name): [] for name in names}
    for row in np.argsort(order, kind="stable").tolist():
        rows[_pair(names[row])].append(row)
    return held[0], {
        name: Channel(
            signals[own],
            places[own, 9] if is_light else np.empty(0),
            1e3 * places[own[0], 3:9].reshape(2, 3),
            any(names[row] in raw.info["bads"] for row in own),
        )
        for name, own in rows.items()
    }


def _pair(name: str) -> str:
    return re.sub(r" (hb[or]|[\d.]+)$", "", name.strip(), flags=re.IGNORECASE)
