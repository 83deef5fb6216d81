"""κ beside the participant's loudness ratings (Schäfer 2019, 3.3)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...common.errors import CuelineError, suggest
from ...protocols.language.analyses.habituation import Habituation
from ..arrays import Floats
from ..trials import Trials
from .course import Course

_MIN_RANKED = 3


@dataclass(frozen=True, eq=False)
class Loudness:
    """`rows` has each rated group's `rating`, `kappa` and `response_uv`. `steps` name the scale."""

    question: str
    steps: tuple[str, ...]
    rows: pd.DataFrame

    @property
    def rank_correlation(self) -> float | None:
        """Spearman's, over the groups. It describes them, and is no test."""
        pairs = self.rows[["rating", "kappa"]]
        if len(pairs) < _MIN_RANKED or not np.ptp(pairs.to_numpy(), axis=0).all():
            return None
        return float(np.corrcoef(pairs.rank(), rowvar=False)[0, 1])

    def values(self) -> dict[str, Any]:
        return {
            "question": self.question,
            "rank_correlation": self.rank_correlation,
            "groups": self.rows.set_index("group").to_dict("index"),
        }


def relate_loudness(
    trials: Trials, courses: Sequence[Course], settings: Habituation, warnings: list[str]
) -> Loudness | None:
    """None if no group was rated."""
    ratings = _ratings(trials, settings)
    own = {course: pd.Series(ratings[course.group.rows]).mean() for course in courses}
    rows = [
        {
            "group": course.name,
            "rating": float(rating),
            "kappa": course.kappa,
            "response_uv": float(course.response_uv.mean()),
        }
        for course, rating in own.items()
        if np.isfinite(rating)
    ]
    if not rows:
        return None
    if unrated := [course.name for course, rating in own.items() if np.isnan(rating)]:
        warnings.append(f"There is no loudness rating for {' or '.join(unrated)}.")
    protocol = trials.alignments[0].session.record.protocol.resolved
    return Loudness(
        settings.rating, next(_scales(protocol, settings.rating), ()), pd.DataFrame(rows)
    )


def _ratings(trials: Trials, settings: Habituation) -> Floats:
    """Each trial's own rating, or else its block's. NaN if it has neither."""
    answers = [
        (run, event)
        for run, alignment in enumerate(trials.alignments, 1)
        for event in alignment.session.events
        if event.get("question")
        and isinstance(event.get("response"), int | float)
        and not event["interrupted"]
    ]
    asked = [*dict.fromkeys(event["question"] for _, event in answers)]
    if settings.rating not in asked:
        if "rating" in settings.model_fields_set:
            raise CuelineError(
                f'rating: no question "{settings.rating}" was answered with a number; '
                + (suggest(settings.rating, asked) if asked else "leave it out")
            )
        return np.full(len(trials), np.nan)
    # A later answer replaces an earlier one, as after a resume.
    given = {
        (run, event["block"], event["trial"]): event["response"]
        for run, event in answers
        if event["question"] == settings.rating
    }
    places = trials.table[["run", "block", "trial"]].fillna(-1).to_numpy(int).tolist()
    return np.array(
        [
            given.get((run, block, trial), given.get((run, block, None), np.nan))
            for run, block, trial in places
        ],
        float,
    )


def _scales(node: Any, question: str) -> Iterator[tuple[str, ...]]:
    """The names of the steps of each rating scale in a protocol that has this name."""
    if isinstance(node, Mapping):
        if node.get("name") == question and isinstance(node.get("rating"), list):
            yield tuple(map(str, node["rating"]))
        node = [*node.values()]
    for child in node if isinstance(node, list) else ():
        yield from _scales(child, question)
