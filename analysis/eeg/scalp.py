"""Where electrodes are, by the file's positions or else by their names, and maps over them."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from ..arrays import Floats
from ..report.style import DIVERGING, INK
from .channels import plain_name

_MIN_FOR_MAP = 6
_THINNEST = 0.02
_MAX_NAMED = 8
_HEAD_M = 0.095
_NETS = {32: "GSN-HydroCel-32", 64: "GSN-HydroCel-64_1.0", 128: "GSN-HydroCel-128"}
_NETS |= {256: "GSN-HydroCel-256"}
_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8", "m1": "tp9", "m2": "tp10"}


def electrode_directions(raw: Any, names: Sequence[str]) -> Floats:
    """Unit vectors (right, front, up) from the head's centre, NaN where unknown."""
    eeg = raw.ch_names
    plain = [plain_name(name) for name in names]
    known = _montage("spherical_1005")
    # Caps that number their electrodes reuse names such as C3 and A1 for other places.
    is_biosemi = {"A32", "B32", "C32", "D32"} <= set(eeg)
    if is_biosemi:
        known = _montage("biosemi256" if "H32" in eeg else "biosemi128")
    elif net := next((_NETS[n] for n in _NETS if f"E{n}" in eeg and f"E{n + 2}" not in eeg), None):
        known = _montage(net)
    unknown = np.full(3, np.nan)
    named = np.array([known.get(n, known.get(_OLD_NAMES.get(n, ""), unknown)) for n in plain])
    stored = np.array([raw.info["chs"][raw.ch_names.index(name)]["loc"][:3] for name in names])
    has_place: Any = np.nan_to_num(stored).any(axis=1)
    if has_place.sum() > max(np.isfinite(named[:, 0]).sum(), _MIN_FOR_MAP):
        return _directions(np.where(has_place[:, np.newaxis], stored, np.nan))
    return named


@cache
def _montage(name: str) -> dict[str, Floats]:
    if name not in mne.channels.get_builtin_montages():
        name = "standard_1005"
    places: Any = mne.channels.make_standard_montage(name).get_positions()["ch_pos"]
    return dict(
        zip(map(plain_name, places), _directions(np.array([*places.values()])), strict=True)
    )


def _directions(places: Floats) -> Floats:
    """From the centre of the sphere that fits best."""
    known = places[np.isfinite(places[:, 0])]
    design = np.column_stack([2 * known, np.ones(len(known))])
    around = places - np.linalg.lstsq(design, (known**2).sum(axis=1))[0][:3]
    return around / np.linalg.norm(around, axis=1, keepdims=True)


def can_map(directions: Floats) -> bool:
    """Electrodes that are few, or all on one line or ring, span no surface."""
    flat = _from_above(directions[np.isfinite(directions[:, 0])])
    if not len(np.unique(flat.round(5), axis=0)) == len(flat) >= _MIN_FOR_MAP:
        return False
    lifted = np.column_stack([flat, (flat**2).sum(axis=1) / _HEAD_M])
    sizes = np.linalg.svd(lifted - lifted.mean(axis=0), compute_uv=False)
    return bool(sizes[-1] > _THINNEST * sizes[0])


def _from_above(directions: Floats) -> Floats:
    x, y, z = directions.T
    radius = _HEAD_M * np.arccos(np.clip(z, -1, 1)) / (np.pi / 2)
    return np.column_stack([x, y]) * (radius / np.hypot(x, y).clip(1e-9))[:, np.newaxis]


def draw_scalp(
    axes: Axes,
    values: Floats,
    directions: Floats,
    names: Sequence[str],
    limits: tuple[float, float],
    colours: str = DIVERGING,
) -> Any:
    """A map seen from above with the nose up, or failing that a bar for each channel.

    Returns what a colour bar needs.
    """
    if not can_map(directions):
        return _draw_bars(axes, values, names, limits, colours)
    known = np.isfinite(directions[:, 0])
    flat = _from_above(directions[known])
    options: Any = {"vlim": limits, "cmap": colours, "sphere": _HEAD_M, "contours": 0}
    return mne.viz.plot_topomap(values[known], flat, axes=axes, show=False, **options)[0]


def _draw_bars(
    axes: Axes, values: Any, names: Sequence[str], limits: tuple[float, float], colours: str
) -> Any:

    scale, places = ScalarMappable(Normalize(*limits), colours), np.arange(len(names))
    axes.barh(places, values, color=scale.to_rgba(values), edgecolor=INK, linewidth=0.3)
    every = -(-len(names) // _MAX_NAMED)
    axes.set_yticks(places[::every], list(names)[::every], fontsize=6)
    axes.set(xlim=limits, ylim=(len(names) - 0.5, -0.5), xticks=[])
    return scale
