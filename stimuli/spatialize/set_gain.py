"""The one gain of a whole set."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from .finished_files import Entry
from .recipe import Recipe

# Room for the peaks between samples, and for a lossy codec's overshoot.
CEILING_DB_FS = -1.0


def set_gain_db(recipe: Recipe, peak: float) -> float:
    """The nominal gain, less as many whole decibels as keep the highest peak from clipping.

    Whole decibels let a set grow without its earlier files having to be made again each time.
    """
    nominal_db = 0.0
    if recipe.level_db_fs is None:
        front = recipe.hrtf.impulse_response(0.0, 0.0, recipe.hrtf.rate)
        nominal_db = round(-10 * math.log10(np.square(front).sum() / 2), 2)
    excess_db = 20 * math.log10(peak) + nominal_db - CEILING_DB_FS if peak else 0.0
    return round(nominal_db - max(0, math.ceil(excess_db)), 2)


def notes_on_gain(recipe: Recipe, gain_db: float, others: Sequence[Entry]) -> Iterator[str]:
    """`others` are the files that stay from earlier runs."""
    if gain_db and recipe.level_db_fs is not None:
        yield (
            f"at {recipe.level_db_fs:g} dB FS some files would clip, so all are at "
            f"{recipe.level_db_fs + gain_db:g} dB FS"
        )
    own = gain_db, recipe.level_db_fs
    if n_apart := sum((e.gain_db, e.settings["level_db_fs"]) != own for e in others):
        yield (
            f"{n_apart} files from an earlier run in this folder have another gain or --level, so "
            "they do not match these in level; run all inputs and directions together"
        )
