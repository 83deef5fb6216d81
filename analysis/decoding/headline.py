"""A decoder's result in words and as the top of results.json, with what limits its meaning."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from scipy import stats

from ...protocols.design.label_runs import class_counts
from ...protocols.design.randomisation import CURE, Design, pattern_of
from ...protocols.language.analyses import Analysis
from ..arrays import Mask
from ..significance import ABOVE, ALPHA, UNTESTABLE, holm, verdict_of
from ..trials import ALL, Trials
from ..wording import claim, joined, percent
from .folds import Scheme
from .scoring import Score

_FEW_PER_CLASS = 15
_MUCH_REJECTED = 0.25
_RAISED, _MUCH_RAISED, _RAISED_SE = 0.02, 0.08, 3
_ALTERNATING = (
    " The classes took turns in a fixed order: the test allows for slow drift, but whatever else "
    "repeats with them counts as an effect."
)


@dataclass(frozen=True)
class Headline:
    statement: str
    values: dict[str, Any]
    warnings: list[str]


def headline_of(
    trials: Trials,
    settings: Analysis,
    kept: Mask,
    scheme: Scheme,
    scores: Mapping[str, Score],
    what: str,
) -> Headline:
    """`scores` has the tested score of the `kept` trials under `ALL`, and those of the splits.

    `what` follows "Decoding left against right", as "from EEG at 3 s".
    """
    score, scheme = scores[ALL], scheme.among(kept)
    splits = _split_rows({n: own for n, own in scores.items() if n != ALL}, settings)
    names, baseline = [*trials.splits(settings.split_by)], _baseline(score, scheme)
    if names and not score.flaw:
        text = _by_split(trials.classes, what, names, splits, scores, settings)
    else:
        text = statement(score, trials.classes, what)
    values = score.row() | {
        "metric": "balanced accuracy",
        "n_permutations": 0 if score.null is None else len(score.null),
        "classes": dict(zip(trials.classes, score.counts.tolist(), strict=True)),
        "confusion": score.confusion.tolist(),
        "splits": splits,
        "design": _design_values(score, scheme.design) | {"baseline": baseline},
    }
    values |= {} if score.published_p is None else {"published_p_value": score.published_p}
    warnings = [*_of_trials(trials, kept), *_of_design(score, scheme)]
    if not score.flaw and baseline > score.chance:
        warnings.append(
            "The classes are spread unevenly over the files, blocks or time. Compare each accuracy "
            f"below with the {percent(baseline)} of shuffled labels, and not with chance."
        )
        text += f" Shuffled labels reach {percent(baseline)} here, and the test is against that."
    return Headline(text + _ALTERNATING * scheme.design.alternates, values, warnings)


def statement(score: Score, classes: Sequence[str], what: str) -> str:
    subject = f"Decoding {' against '.join(classes)} {what}"
    if score.flaw:
        return (
            f"{subject} cannot be tested, because {score.flaw}; {CURE}. The accuracy, "
            f"{percent(score.accuracy)} on {score.n_trials} trials, shows nothing, as slow drift "
            "alone can give it."
        )
    low, high = score.interval
    return (
        f"{subject} has an accuracy of {percent(score.accuracy)} (95 % interval {100 * low:.1f} to "
        f"{percent(high)}) on {score.n_trials} trials. Chance is {percent(score.chance)}. By "
        f"permutation p = {score.p_value or 1:.3g}, so this is {claim(score.verdict)}"
        f"{_at_floor(score, score.verdict)}."
    )


def permutations_for(name: str, subsets: Mapping[str, Any], settings: Any) -> int:
    """A split needs enough for its p-value to survive the correction for the others."""
    needed = round(2 / ALPHA) * (len(subsets) - 1) - 1
    return settings.permutations if name == ALL else max(settings.permutations, needed)


def _split_rows(scores: Mapping[str, Score], settings: Analysis) -> dict[str, dict[str, Any]]:
    corrected = holm([score.p_value or 1 for score in scores.values()])
    return {
        name: score.row()
        | {"verdict": verdict_of(p_holm, score.flaw), "p_holm": p_holm}
        | {"in_words": settings.split_in_words(name)}
        for (name, score), p_holm in zip(scores.items(), corrected, strict=True)
    }


def _by_split(
    classes: Sequence[str],
    what: str,
    names: Sequence[str],
    rows: Mapping[str, Mapping[str, Any]],
    scores: Mapping[str, Score],
    settings: Analysis,
) -> str:
    """Says nothing of the pool, in which one split's effect would pass for that of all."""

    def clause(name: str) -> str:
        words = settings.split_in_words(name)
        if name not in rows:
            return f"has too few trials with {words}"
        row, score = rows[name], scores[name]
        if score.flaw:
            return f"cannot be tested with {words} ({score.flaw})"
        figures = f"{percent(row['accuracy'])} on {row['n_trials']} trials, p = {row['p_holm']:.3g}"
        # The figures and tables know a split by its value.
        figures = f"{name}: " * (name in settings.in_words) + figures
        figures += _at_floor(score, row["verdict"])
        return f"is {claim(row['verdict'])} with {words} ({figures})"

    opening = f"Decoding {' against '.join(classes)} {what} {joined([*map(clause, names)])}."
    if all(row["verdict"] == UNTESTABLE for row in rows.values()):
        pool = scores[ALL]
        return (
            f"{opening} Pooled, the accuracy is {percent(pool.accuracy)} against "
            f"{percent(pool.chance)} by chance (p = {pool.p_value:.3g}), which need not hold "
            "for any of them alone."
        )
    corrected = f", with Holm's correction for {len(rows)} tests" * (len(rows) > 1)
    return f"{opening} Chance is {percent(scores[ALL].chance)}, and p is by permutation{corrected}."


def _at_floor(score: Score, verdict: str) -> str:
    n_permutations = 0 if score.null is None else len(score.null)
    is_lowest = (score.p_value or 1) * (n_permutations + 1) < 1.5
    return f"; p cannot be lower with {n_permutations} permutations" * (
        is_lowest and verdict != ABOVE
    )


def _baseline(score: Score, scheme: Scheme) -> float:
    """What is reached with no effect: chance, unless folds let the classifier tell files apart.

    Where whole blocks or stretches are relabelled, a true effect raises the permutations too.
    """
    is_telling = scheme.design.by_trial or scheme.splits_blocks
    if score.null is None or len(score.null) < 2 or not is_telling:
        return score.chance
    counts = class_counts(score.labels, scheme.design.strata)
    # Shares that differ by chance raise one participant's permutations as they lower another's.
    is_uneven = cast(Any, stats.chi2_contingency(counts[counts.any(axis=1)])).pvalue < ALPHA
    margin = max(
        _RAISED if is_uneven else _MUCH_RAISED,
        _RAISED_SE * score.null.std() / np.sqrt(len(score.null)),
    )
    return float(score.null.mean()) if score.null.mean() > score.chance + margin else score.chance


def _design_values(score: Score, design: Design) -> dict[str, Any]:
    """`order` lets a group's report see that its participants had one order of blocks."""
    order = None
    if design.blocks is not None and not design.is_planned:
        firsts = np.sort(np.unique(design.blocks, return_index=True)[1])
        order = hashlib.sha256(pattern_of(design.labels[firsts])).hexdigest()[:12]
    return {
        "unit": "stretches" if design.alternates else design.noun,
        "n_units": len(np.unique(design.strata)) if design.alternates else design.n_blocks,
        "flaw": score.flaw,
        "order": order,
        "n_orders": design.n_orders,
    }


def _of_trials(trials: Trials, kept: Mask) -> Iterator[str]:
    counts = np.bincount(trials.labels[kept])
    if counts.min() < _FEW_PER_CLASS:
        name = " and of ".join(np.array(trials.classes)[counts == counts.min()])
        yield f"There are only {counts.min()} trials of {name}, so the accuracy is uncertain."
    if 1 - kept.mean() > _MUCH_REJECTED:
        yield f"{(~kept).sum()} of {len(kept)} trials were rejected; see why below."


def _of_design(score: Score, scheme: Scheme) -> Iterator[str]:
    if score.flaw:
        yield (
            "Slow drift makes neighbouring trials alike, and with this design it cannot be told "
            "from an effect. No accuracy or figure below shows that the classes differ."
        )
    if score.published_p is not None:
        yield (
            "The published procedure ran, which deals single trials to the folds, so the accuracy "
            f"may be far too high. Its shuffling of single trials gives p = {score.published_p:.3g}"
            ", which is not valid for this design. The verdict is that of the design's own test."
        )
    elif scheme.published and scheme.overlapping:
        yield "As published, trials that share samples with a test trial were trained on."
