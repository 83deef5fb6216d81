"""Which sounds were attended, and which of them can only be relabelled together."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ...common.errors import CuelineError
from ...protocols.design import label_runs, randomisation
from ...protocols.language.analyses.effort import Effort
from ..arrays import Ints, Mask
from ..design import design_of as dealing_of
from ..trials import Trials

STATES = ("attended", "ignored", "neither")
ATTENDED, IGNORED, NEITHER = range(3)
ANY_EAR = "all"
_MAX_EARS = 6


@dataclass(frozen=True, eq=False)
class Design:
    """`rows` (of the trials), `ear`, `label` and `block` have an entry for each sound.

    A block is one of `dealt`, which says how the classes were given, or a single sound where it has
    none. Blocks count from 0 in order of time.
    `states` (classes, ears) says what a class means for a sound in each ear.
    """

    ears: tuple[str, ...]
    states: Ints
    rows: Ints
    ear: Ints
    label: Ints
    block: Ints
    dealt: randomisation.Design

    @property
    def state(self) -> Ints:
        return self.states[self.label, self.ear]

    @property
    def block_labels(self) -> Ints:
        return self.label[np.unique(self.block, return_index=True)[1]]

    def among(self, kept: Mask) -> Self:
        """`kept` has an entry for each of all the trials."""
        own = kept[self.rows]
        block = np.unique(self.block[own], return_inverse=True)[1]
        return replace(
            self,
            rows=self.rows[own],
            ear=self.ear[own],
            label=self.label[own],
            block=block,
            dealt=self.dealt.only(own),
        )

    def singly(self) -> Self:
        """As if each sound had been given its class on its own."""
        dealt = replace(randomisation.Design.of_trials(self.label), by_name=True)
        return replace(self, block=np.arange(len(self.rows)), dealt=dealt)

    def groups(self) -> Iterator[tuple[str, str, Ints]]:
        """The ear, the state and the trials' rows of each combination that occurs."""
        for ear, ear_name in enumerate(self.ears):
            for state, name in enumerate(STATES):
                if len(rows := self.rows[(self.ear == ear) & (self.state == state)]):
                    yield ear_name, name, rows

    def scarcest(self) -> tuple[int, str]:
        """The fewest attended or ignored sounds in any ear, and which those are."""
        return min(
            (
                int(np.sum((self.ear == ear) & (self.state == state))),
                f"{STATES[state]} sounds" + f" in the {name} ear" * (name != ANY_EAR),
            )
            for ear, name in enumerate(self.ears)
            for state in (ATTENDED, IGNORED)
        )

    def totals(self, values: NDArray[Any]) -> NDArray[Any]:
        """From (..., all trials) to the sums in (blocks, ears, ...)."""
        sums = np.zeros((self.block.max() + 1, len(self.ears), *values.shape[:-1]), values.dtype)
        np.add.at(sums, (self.block, self.ear), np.moveaxis(values[..., self.rows], -1, 0))
        return sums

    def relabellings(self, n_drawn: int, seed: int) -> list[Ints]:
        """The blocks' true labels, then others that they could have had."""
        firsts = np.unique(self.block, return_index=True)[1]
        return [own[firsts] for own in (self.label, *self.dealt.relabellings(n_drawn, seed))]


def design_of(trials: Trials, settings: Effort) -> Design:
    if settings.ear:
        ears, states, ear = _by_ear(trials, settings.ear)
    elif len(trials.classes) == 2:
        ears, states = (ANY_EAR,), np.array([[ATTENDED], [IGNORED]])
        ear = np.zeros(len(trials), np.int64)
        if trials.classes[0].casefold() in ("ignored", "unattended"):
            states = states[::-1]
    else:
        raise CuelineError(
            f"classes: effort compares two, and there are {len(trials.classes)}; name the attended "
            'and the ignored sounds, as in --classes attended=1,ignored=2, or set "ear"'
        )
    dealt, rows = dealing_of(trials, settings), np.arange(len(trials))
    block = rows if dealt.blocks is None else label_runs.run_numbers(dealt.blocks, trials.files)
    return Design(ears, states, rows, ear, trials.labels, block, dealt)


def is_clockwork(trials: Trials, centre_hz: float, width_hz: float) -> bool:
    """Whether the classes repeat in a short fixed pattern, at a pace that is steady for this band.

    Neighbours then share their phase in a way that no relabelling keeps.
    """
    labels, gaps_s = trials.labels, np.diff(trials.times_s)
    is_steady = abs(np.exp(2j * np.pi * centre_hz * gaps_s).mean()) > 0.5
    # The band remembers its phase for about 1 / width.
    gap_s = max(float(np.median(gaps_s)), 1e-3)
    periods = range(2, min(int(4 / (width_hz * gap_s)), len(labels) // 3) + 1)
    changes = np.count_nonzero(np.diff(labels))
    repeats = any(np.count_nonzero(labels[n:] != labels[:-n]) < changes / 5 for n in periods)
    return bool(is_steady and gap_s * width_hz < 1 and repeats)


def _by_ear(trials: Trials, variable: str) -> tuple[tuple[str, ...], Ints, Ints]:
    names, ear = np.unique(np.char.lower(trials.column(variable, "ear")), return_inverse=True)
    ears, classes = tuple(names.tolist()), [name.lower() for name in trials.classes]
    if len(ears) > _MAX_EARS or len(classes) < 2 or not set(ears) <= set(classes):
        raise CuelineError(
            f'ear: "{variable}" is {", ".join(ears[: _MAX_EARS + 1])}, and the classes are '
            f"{', '.join(classes) or 'none'}; give two classes or more, one for attending to each "
            f"of at most {_MAX_EARS} ears"
        )
    # With the sounds of one ear alone, the other ear's name is unknown.
    idle = [name not in ears and len(ears) > 1 for name in classes]
    states = [
        [ATTENDED if name == own else NEITHER if is_idle else IGNORED for own in ears]
        for name, is_idle in zip(classes, idle, strict=True)
    ]
    return ears, np.array(states), ear
