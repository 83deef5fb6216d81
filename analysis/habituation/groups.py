"""The groups of trials that each have a course, and each trial's place in its train."""

from dataclasses import dataclass

import numpy as np

from ...common.errors import CuelineError
from ...protocols.language.analyses.habituation import Habituation
from ..arrays import Ints, Mask, all_but
from ..trials import ALL, Trials
from .sweeps import Sweeps

MIN_TRIALS = 30
_MAX_GROUPS = 12
_MANY_LOST = 0.25


@dataclass(frozen=True, eq=False)
class Group:
    """Each array has a value for each kept trial, in order of time.

    `rows` are those of `Trials.table`. `numbers` count the group's trials from 1, and `places`
    those of each of its `trains`. Both count rejected trials too, since they were heard.
    `words` names the group in a sentence, starting with "for" or "with".
    """

    name: str
    words: str
    rows: Ints
    numbers: Ints
    trains: Ints
    places: Ints


def memberships(trials: Trials, settings: Habituation) -> dict[tuple[str, str], Mask]:
    """The trials of each group, by its name and its words."""
    classes = {
        (name, f"for {name}"): trials.labels == label for label, name in enumerate(trials.classes)
    }
    splits = {
        (f"{settings.split_by} {value}", f"with {settings.split_in_words(value)}"): rows
        for value, rows in trials.splits(settings.split_by).items()
    }
    crossed = {
        (f"{name}, {split}", f"for {name} {words}"): ours & theirs
        for (name, _), ours in classes.items()
        for (split, words), theirs in splits.items()
        if (ours & theirs).any()
    }
    members = crossed or classes or splits or {(ALL, f"for {ALL}"): np.ones(len(trials), bool)}
    if len(members) > _MAX_GROUPS:
        raise CuelineError(
            f"there are {len(members)} groups of trials, and the limit is {_MAX_GROUPS}; name "
            'fewer classes, or choose some with "where"'
        )
    return members


def form_groups(
    trials: Trials, sweeps: Sweeps, settings: Habituation, warnings: list[str]
) -> list[Group]:
    kept = all_but(len(trials), sweeps.rejected)
    trains = trials.table["run" if trials.alignments else "file"].to_numpy(int) * settings.restart
    groups, small, loses_many = [], [], False
    for (name, words), member in memberships(trials, settings).items():
        rows = np.flatnonzero(member)
        own, numbers = kept[rows], np.arange(1, len(rows) + 1)
        places = numbers - np.searchsorted(trains[rows], trains[rows])
        loses_many |= 1 - own.mean() > _MANY_LOST
        if own.sum() < MIN_TRIALS:
            small.append(f'"{name}" has {own.sum()}')
        else:
            places_kept = numbers[own], trains[rows][own], places[own]
            groups.append(Group(name, words, rows[own], *places_kept))
    too_few = f"takes at least {MIN_TRIALS} usable trials, and {', '.join(small)}"
    if not groups:
        cure = f": {sweeps.losses()}" if loses_many else "; record more, or join classes"
        raise CuelineError(f"a course over trials {too_few}{cure}")
    if small:
        warnings.append(f"Not every group is analysed: a course {too_few}.")
    if loses_many:
        warnings.append(f"{sweeps.losses()}.")
    return groups
