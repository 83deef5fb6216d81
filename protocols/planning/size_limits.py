"""The limits on a run's size, enforced as early as it is clear that they will be passed."""

from ...common.errors import CuelineError
from ...common.nodes import Node
from ..language.fields import MAX_DURATION_S, MAX_TRIALS
from .plan import Part

# After `_SAMPLE` trials or items, the rest of a block is predictable to a factor of `_MARGIN`.
_SAMPLE, _MARGIN = 200, 1.1
_MAX_STEPS = 1_000_000


class PastLimit(CuelineError):
    """The run is too large. Planning stops at once, since going on would take long."""


class SizeLimits:
    def __init__(self) -> None:
        self._n_trials = self._n_items = self._block_items = 0
        self._n_steps = self._block_steps = 0
        self._total_s = self._block_s = 0.0

    def count(self, part: Part, nth: int, of_trials: int, block: Node) -> None:
        """Counts a block's `nth` trial. Raises `PastLimit` if the block is set to pass a limit."""
        n_items = sum(len(beat.items) for beat in part.beats)
        length_s = sum(beat.duration_s or 0 for beat in part.beats)
        self._block_items = n_items + self._block_items * (nth > 1)
        self._block_s = length_s + self._block_s * (nth > 1)
        self._block_steps = len(part.steps) + self._block_steps * (nth > 1)
        self._n_trials += 1
        self._n_steps += len(part.steps)
        self._n_items += n_items
        self._total_s += length_s
        to_come = (of_trials - nth) / nth / _MARGIN if nth + self._block_items >= _SAMPLE else 0
        check_trials(self._n_trials + of_trials - nth, block)
        if self._n_items + to_come * self._block_items > MAX_TRIALS:
            raise _past(f"{MAX_TRIALS:,} items of sequences", block)
        if self._n_steps + to_come * self._block_steps > _MAX_STEPS:
            raise _past(f"{_MAX_STEPS:,} steps", block)
        if self._total_s + to_come * self._block_s > MAX_DURATION_S:
            raise _past(f"{MAX_DURATION_S // 3600} h", block)


def check_trials(n_trials: int, block: Node) -> None:
    if n_trials > MAX_TRIALS:
        raise _past(f"{MAX_TRIALS:,} trials", block)


def _past(limit: str, block: Node) -> PastLimit:
    where = (block.get("trials") or block.get("repeat") or block.get("steps") or block).where
    return PastLimit(f"{where}: the run is past the limit of {limit}; split it into several")
