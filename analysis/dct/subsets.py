"""Decoding from some of the bins or electrodes, and from fewer dimensions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd

from ...protocols.language.analyses import Dct
from ..arrays import Floats
from ..decoding.scoring import Score
from ..eeg.channels import find_channels, plain_name
from ..findings import Section, plot_and_table
from ..parallel import each
from . import figures
from .validation import Reduction, Validation

# Fanda's electrodes on the 128-channel EGI net, and their neighbours in the 10-20 system.
_ON_THE_NET = {
    "N2pc": (65, 90, 58, 96, 59, 91, 64, 95, 66, 84, 69, 89, 70, 83),
    "control": tuple(range(35, 49)),
}
_BY_NAME = {
    "N2pc": "PO7 PO8 P7 P8 T5 T6 P5 P6 P9 P10 PO3 PO4 PO9 PO10 O1 O2",
    "control": "FC3 FC5 FT7 FT9 C3 C5 T7 T3 T9 CP1 CP3 CP5 TP7",
}


@dataclass(frozen=True)
class Subset:
    name: str
    channels: Sequence[int]
    bins: slice
    reduction: Reduction = None


def regions_of(names: Sequence[str], settings: Dct) -> dict[str, list[str]]:
    if settings.regions:
        return {key: find_channels(own, names, "regions") for key, own in settings.regions.items()}
    plain = [plain_name(name) for name in names]
    numbers = [int(name[1:]) for name in plain if name[0] == "e" and name[1:].isdecimal()]
    if 100 < max(numbers, default=0) < 130 and len(numbers) > 64:
        wanted = {key: [f"e{n}" for n in own] for key, own in _ON_THE_NET.items()}
    else:
        wanted = {key: own.lower().split() for key, own in _BY_NAME.items()}
    return {key: [n for n in names if plain_name(n) in own] for key, own in wanted.items()}


def subsets_of(
    names: Sequence[str], n_bins: int, widest: slice, settings: Dct, notes: list[str]
) -> Iterator[Subset]:
    every = range(len(names))
    yield Subset(f"bins {widest.start + 1}–{widest.stop}", every, widest)
    held = [(first, min(last, n_bins)) for first, last in settings.bin_ranges if first <= n_bins]
    for first, last in (
        own for own in dict.fromkeys(held) if own != (widest.start + 1, widest.stop)
    ):
        yield Subset(f"bins {first}–{last}", every, slice(first - 1, last))
    if any(last > n_bins for _, last in settings.bin_ranges):
        notes.append(f"At this rate a piece has only {n_bins} bins.")
    for region, own in regions_of(names, settings).items():
        notes.append(f"The region {region} has {', '.join(own) or 'none of these channels'}.")
        if own:
            yield Subset(f"{region} electrodes", [names.index(name) for name in own], widest)
    yield Subset("after PCA", every, widest, "PCA")
    yield Subset("after PCA and LDA", every, widest, "LDA")


def subset_section(
    validation: Validation, coefficients: Floats, subsets: Sequence[Subset], notes: Sequence[str]
) -> Section:
    scores = each(_compare, subsets, "Decoding from subsets", validation, coefficients)
    rows = pd.DataFrame(
        {"features": subset.name, "classifier": name, **score.row()}
        for subset, both in zip(subsets, scores, strict=True)
        for name, score in both.items()
    )
    text = (
        "Bins above the low-pass still carry what the pieces' edges leak into them, so a range of "
        "bins is no clean range of frequencies. The field power is that of all channels, so a "
        "region is not wholly blind to the others."
    )
    caption = "Both classifiers on the same splits, with 95 % intervals. Dashed: chance."
    parts = plot_and_table("subsets", caption, partial(figures.subsets, rows), rows)
    return Section("Subsets", [" ".join([text, *notes]), *parts])


def _compare(subset: Subset, validation: Validation, coefficients: Floats) -> dict[str, Score]:
    features = coefficients[:, list(subset.channels), subset.bins]
    return validation.compare(features.reshape(len(features), -1), subset.reduction)
