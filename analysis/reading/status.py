"""Markers from a channel that holds the state of the trigger lines."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..recording import Markers
from .labels import labelled

_LINES = 0xFFFF
_UPPER_BYTE = 0xFF00
_NEW_EPOCH = 1 << 16


@dataclass(frozen=True)
class Runs:
    """Stretches of one value, each from its start to the next one's."""

    starts: Ints
    values: Ints
    n_samples: int

    @property
    def lengths(self) -> Ints:
        return np.diff(self.starts, append=self.n_samples)

    def with_values(self, values: Ints) -> "Runs":
        changes = np.r_[True, values[1:] != values[:-1]]
        return Runs(self.starts[changes], values[changes], self.n_samples)


def find_runs(pieces: Iterable[Floats], scale: float = 1.0) -> Runs | None:
    """None for an analogue signal: one that has fractions, or changes all the time."""
    starts, values, n_samples = [], [], 0
    for piece in pieces:
        scaled = piece * scale
        whole = np.rint(scaled)
        at = np.flatnonzero(np.r_[True, whole[1:] != whole[:-1]])
        if not np.allclose(scaled, whole, rtol=1e-6, atol=1e-9) or len(at) > 50 + len(piece) / 2:
            return None
        starts.append(at + n_samples)
        values.append(whole[at].astype(np.int64))
        n_samples += len(piece)
    joined = np.concatenate(values)
    return Runs(np.concatenate(starts), joined, n_samples).with_values(joined)


def epoch_starts(runs: Runs) -> Ints:
    """BioSemi raises bit 16 where recording goes on after a pause."""
    bit = runs.with_values(runs.values & _NEW_EPOCH)
    return bit.starts[1:][bit.values[1:] > 0]


def status_markers(name: str, runs: Runs, sfreq: float) -> tuple[Markers, list[str]]:
    notes = []
    runs = runs.with_values(runs.values & _LINES)
    rest = _resting_value(runs)
    always = int(np.bitwise_and.reduce(runs.values))
    if stuck := ((always | rest) & _UPPER_BYTE) | (always & rest):
        bits = ", ".join(str(bit) for bit in range(16) if stuck >> bit & 1)
        notes.append(f'"{name}" has bits stuck high, which were cleared: {bits} (counting from 0)')
    if rest & ~stuck:
        notes.append(f'"{name}" rests at {rest & ~stuck}, which was not taken for a marker')
    runs = runs.with_values(np.where(runs.values == rest, 0, runs.values & ~stuck))
    runs, n_settling = _settle(runs)
    if n_settling:
        notes.append(
            f'"{name}": {n_settling} values that lasted one sample, while the lines settled, '
            "were not taken for markers"
        )
    kept = runs.values != 0
    # A code that is on at the first sample may have begun earlier, unless its length is whole.
    if kept[0]:
        others = runs.lengths[1:][kept[1:]]
        kept[0] = runs.lengths[0] == (round(float(np.median(others))) if len(others) else 1)
    return labelled(name, runs.starts[kept] / sfreq, [*map(str, runs.values[kept])]), notes


def _resting_value(runs: Runs) -> int:
    """The value that the lines return to between codes."""
    totals = np.bincount(runs.values, weights=runs.lengths)
    value = int(totals.argmax())
    returns = np.mean(runs.values == value) > 0.25 and not (runs.values[1:] == 0).any()
    return value if returns and totals[value] > 0.75 * runs.n_samples else 0


def _settle(runs: Runs) -> tuple[Runs, int]:
    """Lines do not switch at the same instant, so one sample may catch only some of them."""
    values, lengths = runs.values.copy(), runs.lengths
    before, here, after = values[:-2], values[1:-1], values[2:]
    between = (here ^ before) & ~(before ^ after) == 0
    brief = (lengths[1:-1] == 1) & (lengths[:-2] > 1) & (lengths[2:] > 1)
    at = np.flatnonzero(between & brief & (here != 0)) + 1
    values[at] = values[at + 1]
    return runs.with_values(values), len(at)
