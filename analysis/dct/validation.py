"""Training, choosing and testing in every split."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ...protocols.design.randomisation import Design
from ...protocols.language.analyses import Dct
from ..arrays import Floats, Labels
from ..decoding.folds import Folds, Scheme
from ..decoding.scoring import Score, score_predictions, with_test
from ..parallel import each
from . import classifiers
from .classifiers import Space
from .splits import TEST, TRAIN

Reduction = Literal["PCA", "LDA"] | None
NAMES = {"logistic": "logistic regression", "svm": "SVM"}

_AT_ONCE = 200


@dataclass(frozen=True, eq=False)
class Outcome:
    """`probabilities` (pieces, classes) is the mean over the splits that tested each piece, and
    `chosen` has each split's place in the grid."""

    score: Score
    probabilities: Floats
    chosen: Labels


@dataclass(frozen=True, eq=False)
class Validation:
    labels: Labels
    n_classes: int
    roles: Labels
    settings: Dct
    n_blocks: int | None = None

    def test(
        self, features: Sequence[Floats], shuffled: Sequence[Labels], description: str
    ) -> Outcome:
        """The headline classifier. For each of `shuffled` it chooses anew among the sets of
        `features`, and then from its grid."""
        labellings = np.vstack([self.labels, *shuffled])
        splits = each(_all_labellings, [*self.roles], description, self, features, labellings)
        predictions, probabilities, chosen = map(np.array, zip(*splits, strict=True))
        scores = [self._score(predictions[:, n], own) for n, own in enumerate(labellings)]
        null, tested = np.array([score.accuracy for score in scores[1:]]), self.roles == TEST
        mean = (probabilities * tested[..., np.newaxis]).sum(0) / tested.sum(0)[:, np.newaxis]
        return Outcome(replace(scores[0], null=null, tested=scores[0].accuracy), mean, chosen)

    def tested(
        self, features: Sequence[Floats], scheme: Scheme, n_permutations: int, description: str
    ) -> Outcome:
        """As `test`, against the relabellings of the scheme's design."""

        def null_of(design: Design) -> Floats:
            shuffled = design.relabellings(n_permutations, scheme.seed)
            return np.asarray(self.test(features, shuffled, description).score.null)

        outcome = self.test(features, (), description)
        score = with_test(outcome.score, outcome.score.accuracy, scheme, null_of)
        return replace(outcome, score=score)

    def compare(self, features: Floats, reduction: Reduction = None) -> dict[str, Score]:
        """Both classifiers, by name."""
        predictions = {name: [] for name in NAMES}
        for roles in self.roles:
            space, share = Space.of(features, roles == TRAIN), self.settings.pca_variance
            if reduction:
                space = (
                    space.by_pca(share) if reduction == "PCA" else space.by_lda(self.labels, share)
                )
            for name, own in predictions.items():
                best, _ = self.fit(name, [space], self.labels[np.newaxis], roles)
                own.append(best[0].argmax(axis=1))
        return {NAMES[n]: self._score(np.array(own), self.labels) for n, own in predictions.items()}

    def fit(
        self, name: str, spaces: Sequence[Space], labellings: Labels, roles: Labels
    ) -> tuple[Floats, Labels]:
        candidates = (own for space in spaces for own in self._grid(name, space, labellings))
        return classifiers.best_of(candidates, labellings, roles)

    def _grid(self, name: str, space: Space, labellings: Labels) -> Iterator[Floats]:
        settings, given = self.settings, (space, labellings, self.n_classes)
        if name == "svm":
            return classifiers.svm_votes(*given, settings.svm_c, settings.svm_gamma)
        return classifiers.logistic_probabilities(*given, settings.logistic_c)

    def _score(self, predictions: Labels, labels: Labels) -> Score:
        folds = Folds(self.roles == TRAIN, self.roles == TEST, self.n_blocks)
        return score_predictions(predictions, labels, folds)


def _all_labellings(
    roles: Labels, own: Validation, features: Sequence[Floats], labellings: Labels
) -> tuple[Labels, Floats, int]:
    """Every labelling's predictions; the first one's probabilities and its place in the grid."""
    spaces, name = [Space.of(one, roles == TRAIN) for one in features], own.settings.classifier
    probabilities, chosen = own.fit(name, spaces, labellings[:1], roles)
    predictions = [probabilities.argmax(axis=2)] + [
        own.fit(name, spaces, labellings[at : at + _AT_ONCE], roles)[0].argmax(axis=2)
        for at in range(1, len(labellings), _AT_ONCE)
    ]
    return np.vstack(predictions), probabilities[0], int(chosen[0])
