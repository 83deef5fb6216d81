"""Further decodings of the headline window: the eyes, other classifiers, and fewer channels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..arrays import Floats, Labels, Mask
from ..decoding import reporting, scoring
from ..decoding.classifiers import other_classifiers
from ..decoding.folds import Scheme
from ..decoding.lda import predict_lda
from ..decoding.scoring import Score
from ..findings import Section, plot_and_table
from ..parallel import each
from . import artefacts
from .band_covariances import OTHER_EOG
from .patterns import loss_map
from .validation import Bank


@dataclass(frozen=True, eq=False)
class Headline:
    """The kept trials in the headline window, and their score."""

    bank: Bank
    labels: Labels
    scheme: Scheme
    score: Score

    def rescore(self, bank: Bank) -> Score:
        return scoring.cross_validate(bank.predict, self.labels, self.scheme)


def eye_checks(
    headline: Headline, eog_features: Floats, n_permutations: int
) -> tuple[Section, list[str], dict[str, Score]]:
    bank, regresses = headline.bank, headline.bank.recipe.regresses_eog
    switched = replace(bank, recipe=replace(bank.recipe, regresses_eog=not regresses))
    by_regression = {regresses: headline.score, not regresses: headline.rescore(switched)}
    alone = scoring.permutation_test(
        partial(predict_lda, eog_features),
        headline.labels,
        headline.scheme,
        n_permutations,
        "Decoding the EOG alone",
    )
    scores = {f"EEG {OTHER_EOG[not on]}": by_regression[on] for on in (True, False)}
    scores["EOG channels alone"] = alone
    caption = (
        "Accuracy in the headline window, with and without the eyes, and from them alone. This EOG "
        "is high-passed, so it shows only movements. The section on gaze tests where they rest."
    )
    section = Section("Eye movements", reporting.comparison_parts("eyes", caption, "input", scores))
    warnings = artefacts.eog_warnings(alone, by_regression[True], by_regression[False])
    return section, list(warnings), scores


def classifiers(headline: Headline) -> Section:
    labels, folds = headline.labels, headline.scheme.folds(headline.labels)
    train = folds.train
    features, others = (
        headline.bank.features(labels, train),
        other_classifiers(headline.scheme.seed),
    )
    scores = {"Ledoit-Wolf LDA": replace(headline.score, null=None)}
    for name, estimator in others.items():
        splits = each(_one_split, range(len(train)), name, estimator, features, labels, train)
        scores[name] = scoring.score_predictions(np.concatenate(splits), labels, folds)
    caption = (
        "Other classifiers on the same features and folds. The best of several is too high by "
        "chance, so report the one that you chose beforehand."
    )
    parts = reporting.comparison_parts("classifiers", caption, "classifier", scores)
    return Section("Other classifiers", parts)


def _one_split(n: int, estimator: object, features: Floats, labels: Labels, train: Mask) -> Labels:
    return scoring.predict_with(estimator, features[n], labels, train[n : n + 1])


def channels_left_out(
    headline: Headline, names: Mapping[str, Sequence[str]], directions: Mapping[str, Floats]
) -> Section:
    """Decodes without each channel in turn. `names` and `directions` are by band."""
    first = next(iter(names))
    places = [
        [own.index(name) if name in own else None for own in names.values()]
        for name in names[first]
    ]
    scores = each(_without, places, "Leaving out each channel", headline)
    losses = headline.score.accuracy - np.array([score.accuracy for score in scores])
    caption = "What is lost without each channel. Neighbours stand in for each other."
    by_name = dict(zip(names[first], scores, strict=True))
    table = reporting.score_table("channels_left_out", caption, "without", by_name)
    draw = partial(loss_map, losses, directions[first], names[first])
    parts = plot_and_table(table.name, caption, draw, table.rows)
    return Section("Leaving out one channel", parts)


def _without(channels: Sequence[int | None], headline: Headline) -> Score:
    return headline.rescore(headline.bank.without(channels))
