"""What an effect adds to the background, as functions of time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats

Shape = Callable[[Floats], Floats]


@dataclass(frozen=True, slots=True, eq=False)
class Response:
    """`pattern[channel] * shape(t)`, with t from 0 to `duration_s`.

    If it `is_gain`, the pattern is over the background's rhythms, and the product is the natural
    logarithm of their gain: power then changes with no wave that is locked to the event.
    """

    start_s: float
    duration_s: float
    pattern: Floats
    shape: Shape
    is_gain: bool = False


def bump(t: Floats, peak_s: float, width_s: float) -> Floats:
    return np.exp(-0.5 * ((t - peak_s) / width_s) ** 2)


def plateau(t: Floats, duration_s: float, ramp_s: float) -> Floats:
    """From 0 up to 1 and back, with raised-cosine ramps inside the duration."""
    return np.sin(np.pi / 2 * np.clip(np.minimum(t, duration_s - t) / ramp_s, 0, 1)) ** 2


def n1_p2(t: Floats, phase: float = 0.0) -> Floats:
    """A trough near 110 ms and a peak near 170 ms, which `phase` moves under one envelope."""
    return -np.cos(2 * np.pi * 7.68 * (t - 0.107) + phase) * bump(t, 0.135, 0.048)
