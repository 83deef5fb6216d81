"""One file through modulation and the filters, a block at a time."""

import itertools
import math
import threading
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...common.errors import CuelineError
from ...hrtf.convolve import Convolver
from ..audible import OFFSET_SHARE, SHORTEST_S, energy
from ..audiofile import read_blocks
from ..levels import power_db_fs
from ..mixdown import Mixdown
from ..resampling import resample_blocks
from ..synthesis import Samples, envelope
from .recipe import Direction, Recipe

MAX_DURATION_S = 24 * 3600
_BLOCK_SAMPLES = 2**16
_SILENT_DB_FS = -120.0
# Output is held in memory up to some ten seconds, or less if there are many directions.
_HELD_SAMPLES, _HELD_BYTES = 2**19, 2**25


@dataclass(frozen=True)
class Measure:
    """For one direction: the gain that matches the file's level, and the peak after that gain.

    `offset` is to be taken from the file's samples, and `notes` follow the file's name.
    """

    match_db: float
    peak: float
    offset: float
    notes: tuple[str, ...]
    duration_s: float


@dataclass(frozen=True)
class Output:
    """A file's filtered sound: for each block, an array of shape (2, n) for each direction."""

    source: "Source"
    blocks: Iterable[Sequence[Samples]]


class Source:
    """A file as one channel at the output's rate. It can be read once, or until `stop` is set."""

    def __init__(self, path: Path, recipe: Recipe, stop: threading.Event, offset: float) -> None:
        self._path, self._recipe, self._stop, self._offset = path, recipe, stop, offset
        self._mixdown = Mixdown(recipe.channel)
        self._n_read, self._sum, self._energy = 0, 0.0, 0.0
        self.notes: list[str] = []
        blocks = read_blocks(path, MAX_DURATION_S, self.notes)
        first = next(blocks)
        self.rate = recipe.rate or first[1]
        self._blocks = _even(self._mono(block) for block, _ in itertools.chain([first], blocks))
        if self.rate != first[1]:
            self._blocks = _even(resample_blocks(self._blocks, first[1], self.rate))
        self.n_samples = 0

    def filtered(self, directions: Sequence[Direction]) -> Iterator[list[Samples]]:
        """For each block, an array of shape (2, n) for each direction."""
        hrtf, by_phase = self._recipe.hrtf, dict[float, list[Direction]]()
        for direction in directions:
            by_phase.setdefault(direction.phase_deg, []).append(direction)
        convolvers = {
            phase_deg: Convolver(
                np.array(
                    [hrtf.impulse_response(d.azimuth_deg, d.elevation_deg, self.rate) for d in own]
                )
            )
            for phase_deg, own in by_phase.items()
        }
        for block, following in itertools.pairwise(itertools.chain(self._blocks, [None])):
            assert block is not None
            if self._stop.is_set():
                raise CancelledError
            ears: dict[Direction, Samples] = {}
            for phase_deg, convolver in convolvers.items():
                placed = convolver.push(self._modulated(block, phase_deg), last=following is None)
                ears.update(zip(by_phase[phase_deg], placed, strict=True))
            self.n_samples += len(block)
            yield [ears[direction] for direction in directions]
        if self._mixdown.cancels:
            raise CuelineError(
                f"{self._path}: its channels cancel when mixed, as one is inverted; add "
                "--channel left"
            )
        if self._mixdown.differ:
            self.notes.append(
                f"has {self._mixdown.n_channels} channels that differ, which are mixed into one; "
                "--channel takes one alone"
            )

    def found_offset(self) -> float:
        """The mean of what has been read, if it is enough to matter to the level."""
        mean = self._sum / self._n_read
        matters = mean * self._sum > OFFSET_SHARE * self._energy
        return mean if matters and self.n_samples >= SHORTEST_S * self.rate else 0.0

    def _mono(self, block: Samples) -> Samples:
        mono = self._mixdown.of(block)
        self._n_read += len(mono)
        self._sum += float(mono.sum(dtype=np.float64))
        self._energy += energy(mono)
        return mono - np.float32(self._offset) if self._offset else mono

    def _modulated(self, block: Samples, phase_deg: float) -> Samples:
        recipe, rate_hz = self._recipe, self._recipe.modulation_hz
        if rate_hz is None:
            return block
        phase_deg += 360 * (rate_hz * self.n_samples / self.rate % 1)
        shape, depth = recipe.modulation_shape, recipe.modulation_depth
        return block * envelope(shape, rate_hz, phase_deg, depth, len(block), self.rate)


def _even(blocks: Iterable[Samples]) -> Iterator[Samples]:
    """Blocks of one length, but for the last. A codec's own are too small to filter quickly."""
    waiting, n_waiting = [], 0
    for block in blocks:
        waiting.append(block)
        n_waiting += len(block)
        if n_waiting >= _BLOCK_SAMPLES:
            joined = np.concatenate(waiting)
            n_waiting = len(joined) % _BLOCK_SAMPLES
            yield from joined[: len(joined) - n_waiting].reshape(-1, _BLOCK_SAMPLES)
            waiting = [joined[len(joined) - n_waiting :]]
    if n_waiting:
        yield np.concatenate(waiting)


def measure(
    path: Path,
    recipe: Recipe,
    directions: Sequence[Direction],
    stop: threading.Event,
    offset: float = 0.0,
) -> tuple[list[Measure], Output | None]:
    """What the whole set's gain follows from, and the output if it is short enough to hold."""
    fronts = {
        d: Direction(0.0, 0.0, d.phase_deg) for d in directions if recipe.level_db_fs is not None
    }
    wanted = list(dict.fromkeys([*directions, *fronts.values()]))
    source = Source(path, recipe, stop, offset)
    peaks, energies = dict.fromkeys(wanted, 0.0), dict.fromkeys(fronts.values(), 0.0)
    held: list[list[Samples]] | None = []
    for placed in source.filtered(wanted):
        if source.n_samples > min(_HELD_SAMPLES, _HELD_BYTES // (8 * len(wanted))):
            held = None
        elif held is not None:
            held.append(placed[: len(directions)])
        for direction, ears in zip(wanted, placed, strict=True):
            peaks[direction] = max(peaks[direction], float(ears.max()), -float(ears.min()))
            if direction in energies:
                energies[direction] += energy(ears)
    if not all(map(math.isfinite, [*peaks.values(), *energies.values()])):
        raise CuelineError(f"{path}: its samples are far beyond full scale; export it again")
    if not offset and (found := source.found_offset()):
        del held
        return measure(path, recipe, directions, stop, found)

    measures, notes = [], (*source.notes, *["has a DC offset, which is taken out"] * bool(offset))
    for direction in directions:
        match_db = 0.0
        if recipe.level_db_fs is not None:
            found_db_fs = power_db_fs(energies[fronts[direction]] / 2 / source.n_samples)
            if found_db_fs < _SILENT_DB_FS:
                raise CuelineError(f"{path}: it is silent, so it cannot be brought to a level")
            match_db = recipe.level_db_fs - found_db_fs
        peak = peaks[direction] * 10 ** (match_db / 20)
        measures.append(Measure(match_db, peak, offset, notes, source.n_samples / source.rate))
    return measures, None if held is None else Output(source, held)
