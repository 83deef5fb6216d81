"""Decoding each participant with a classifier that has seen only the others."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...protocols.language.analyses import Dct
from ..arrays import Labels
from ..decoding import figures
from ..decoding.scoring import Score
from ..findings import Section, plot_and_table
from ..significance import verdict_of
from ..wording import claim, percent
from .splits import CHOOSE, TEST, TRAIN, draw_roles
from .stored_features import Features
from .validation import NAMES, Validation

TITLE = "Decoding across participants"

_MIN_PARTICIPANTS = 3
# These bound the time and the memory, however large the study is.
_MAX_FOLDS = 20
_MAX_PIECES = {"logistic": 12_000, "svm": 3_000}


def decode_across(
    participants: Sequence[str], load: Callable[[str], Features], settings: Dct
) -> dict[str, Any]:
    """The figures, as results.json has them. With too few participants there is no accuracy."""
    share = _MAX_PIECES[settings.classifier] // max(len(participants), 1)
    drawn, n_before = {}, {}
    for name in participants:
        whole = load(name)
        drawn[name], n_before[name] = whole.at_most(share, settings.seed), len(whole.labels)
    own, channels = _comparable(drawn)
    found: dict[str, Any] = {"other_channels": [name for name in drawn if name not in own]}
    if len(own) < _MIN_PARTICIPANTS or not channels:
        return found
    n_bins = min(f.values.shape[2] for f in own.values())
    features = np.concatenate(
        [f.values[:, [*map([*f.names].index, channels)], :n_bins] for f in own.values()],
        dtype=float,
    )
    features = features.reshape(len(features), -1)
    labels = np.concatenate([f.labels for f in own.values()])
    person = np.repeat(range(len(own)), [len(f.labels) for f in own.values()])
    classes = next(iter(own.values())).classes.tolist()

    roles = leave_out_roles(person, settings.shares[CHOOSE], settings.seed)
    renamed = rename_classes(labels, person, settings.permutations, settings.seed)
    score = (
        Validation(labels, len(classes), roles, settings).test([features], [*renamed], TITLE).score
    )
    each = {
        name: Score(labels[person == n], score.votes[person == n]).row()
        for n, name in enumerate(own)
    }
    found |= score.row() | {
        "n_permutations": len(renamed),
        "n_participants": len(own),
        "n_folds": len(roles),
        "n_available": sum(n_before[name] for name in own),
        "n_channels": len(channels),
        "n_bins": n_bins,
        "classifier": settings.classifier,
        "classes": classes,
        "confusion": score.confusion.tolist(),
        "participants": each,
    }
    roles = draw_roles(person, settings.shares, settings.repeats, settings.seed)
    if (roles == TEST).any(axis=0).all():
        published = Validation(labels, len(classes), roles, settings)
        accuracy = published.test([features], (), "The published split").score.accuracy
        found["published_split"] = {"accuracy": accuracy, "shares": [*settings.shares]}
    return found


def leave_out_roles(person: Labels, choosing_share: float, seed: int) -> Labels:
    """Shape (folds, pieces). Each participant is tested once, and has one role in each fold."""
    n_people = int(person.max()) + 1
    ring = np.random.default_rng(seed).permutation(n_people)
    roles = np.full((min(n_people, _MAX_FOLDS), n_people), TRAIN)
    for own, places in zip(roles, np.array_split(np.arange(n_people), len(roles)), strict=True):
        n_choose = int(np.clip(round(choosing_share * n_people), 1, n_people - len(places) - 1))
        own[ring[(places[-1] + 1 + np.arange(n_choose)) % n_people]] = CHOOSE
        own[ring[places]] = TEST
    return roles[:, person]


def rename_classes(labels: Labels, person: Labels, n_permutations: int, seed: int) -> Labels:
    """Shape (permutations, pieces). Each participant's classes exchange their names.

    Shuffling the pieces would also remove what is each participant's own, and a chance likeness of
    such patterns would then pass for something that people share.
    """
    names = np.tile(np.arange(labels.max() + 1), (n_permutations, person.max() + 1, 1))
    return np.random.default_rng([seed, 2]).permuted(names, axis=2)[:, person, labels]


def _comparable(drawn: Mapping[str, Features]) -> tuple[dict[str, Features], list[str]]:
    """Those who have half of the usual channels or more, and the channels that they all have."""
    counts = Counter(str(name) for own in drawn.values() for name in own.names)
    usual = {name for name, n in counts.items() if 2 * n > len(drawn)}
    kept = {who: f for who, f in drawn.items() if 2 * len(usual & {*f.names}) >= len(usual)}
    return kept, sorted(usual.intersection(*(f.names.tolist() for f in kept.values())))


def with_flaw(found: dict[str, Any], flaw: str | None) -> dict[str, Any]:
    """Where the order is not random, what participants share may be the passing of time."""
    if not flaw or "accuracy" not in found:
        return found
    return found | {"flaw": flaw, "p_value": 1.0, "verdict": verdict_of(1.0, flaw)}


def across_section(found: Mapping[str, Any]) -> Section:
    others = ", ".join(found["other_channels"])
    left_out = [f"Left out here, for having other channels than most: {others}."] * bool(others)
    if "accuracy" not in found:
        text = f"This needs {_MIN_PARTICIPANTS} participants or more with channels in common."
        return Section(TITLE, [text, *left_out])
    is_alone = found["n_folds"] == found["n_participants"]
    how = (
        f"Each participant was tested once, {'alone' if is_alone else 'with a few more'}. Of the "
        f"others, most served to standardise and to train the {NAMES[found['classifier']]}, and "
        f"the rest to choose from its grid. The features are {found['n_bins']} bins of the "
        f"{found['n_channels']} channels that all have. For the p-value each participant's classes "
        "exchanged their names and everything was fitted anew, so only what participants share "
        "counts, and fewer than about six can seldom show it."
    )
    if found["n_trials"] < found["n_available"]:
        how += (
            f" To bound time and memory, {found['n_trials']} of the {found['n_available']} pieces "
            "were drawn, as whole trials."
        )
    if published := found.get("published_split"):
        shares = "/".join(f"{100 * share:g}" for share in published["shares"])
        how += (
            f" With the participants split {shares} %, as published, accuracy is "
            f"{percent(published['accuracy'])}."
        )
    rows = pd.DataFrame({"participant": who, **row} for who, row in found["participants"].items())
    caption = "Each participant, decoded from the others' data, with the 95 % interval."
    draw = partial(figures.comparison, rows, "participant")
    parts = plot_and_table("across_participants", caption, draw, rows)
    return Section(TITLE, [across_statement(found), how, *left_out, *parts])


def across_statement(found: Mapping[str, Any]) -> str:
    if flaw := found.get("flaw"):
        return f"Decoding across participants cannot be tested, because {flaw}."
    verdict = claim(verdict_of(found["p_value"]))
    return (
        f"Trained on other participants, decoding has an accuracy of {percent(found['accuracy'])} "
        f"on {found['n_trials']} pieces of {found['n_participants']} participants. Chance is "
        f"{percent(found['chance'])}. By permutation p = {found['p_value']:.3g}, so this is "
        f"{verdict}."
    )
