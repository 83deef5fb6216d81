"""The parts of a report that every decoder has."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats, Mask, Window
from ..findings import Part, Plot, Section, Table, plot_and_table
from ..significance import ALPHA
from ..trials import ALL, Trials, identify
from ..wording import percent
from . import figures
from .folds import Scheme
from .scoring import Score

CITATIONS = (
    "Ledoit and Wolf (2004). A well-conditioned estimator for large-dimensional covariance "
    "matrices. Journal of Multivariate Analysis 88(2), 365-411.",
    "Pedregosa et al. (2011). Scikit-learn: machine learning in Python. Journal of Machine "
    "Learning Research 12, 2825-2830.",
)


def statement(score: Score, classes: Sequence[str], what: str) -> str:
    """The result in words. `what` follows "Decoding left against right", as "from EEG at 3 s"."""
    (low, high), p_value = score.interval, score.p_value or 1.0
    verdict = "above chance" if p_value < ALPHA else "not shown to be above chance"
    if score.null is not None and (len(score.null) + 1) * ALPHA <= 1:
        verdict += f"; p cannot be lower with {len(score.null)} permutations" * (p_value <= ALPHA)
    return (
        f"Decoding {' against '.join(classes)} {what} has an accuracy of "
        f"{percent(score.accuracy)} (95 % interval {100 * low:.1f} to {percent(high)}) on "
        f"{score.n_trials} trials. Chance is {percent(score.chance)}. By permutation "
        f"p = {p_value:.3g}, so this is {verdict}."
    )


def headline_values(
    score: Score, classes: Sequence[str], splits: Mapping[str, Score] | None = None
) -> dict[str, Any]:
    return score.row() | {
        "metric": "balanced accuracy",
        "n_permutations": 0 if score.null is None else len(score.null),
        "classes": dict(zip(classes, score.counts.tolist(), strict=True)),
        "confusion": score.confusion.tolist(),
        "splits": {name: split.row() for name, split in (splits or {}).items()},
    }


def decodable_splits(
    trials: Trials, split_by: str | None, kept: Mask, scheme: Scheme, warnings: list[str]
) -> dict[str, Mask]:
    """All kept trials, then those of each value of `split_by` that has enough of them."""
    subsets = {ALL: kept}
    for name, member in trials.splits(split_by).items():
        rows = kept & member
        if obstacle := scheme.among(rows).obstacle(trials.labels[rows], trials.classes):
            warnings.append(f"{split_by} {name} is not decoded apart: {obstacle}.")
        else:
            subsets[name] = rows
    return subsets


def score_table(name: str, caption: str, column: str, scores: Mapping[str, Score]) -> Table:
    rows = [{column: key, **score.row()} for key, score in scores.items()]
    return Table(name, caption, pd.DataFrame(rows))


def confusion_table(confusion: Floats, classes: Sequence[str]) -> pd.DataFrame:
    return pd.DataFrame(
        {"true": classes[row], "predicted": classes[column], "share": share}
        for (row, column), share in np.ndenumerate(confusion)
    )


def accuracy_section(
    trials: Trials, kept: Mask, scores: Mapping[str, Score], scheme: Scheme | str
) -> Section:
    """The report's section on accuracy. `scheme` may be given in words.

    `scores` has the score of the `kept` trials under the key `ALL`, and those of the splits.
    """
    score, classes = scores[ALL], trials.classes
    counts = ", ".join(f"{n} of {name}" for name, n in zip(classes, score.counts, strict=True))
    cells = confusion_table(score.confusion, classes)
    shares = {f"share_{name}": score.votes[:, n] for n, name in enumerate(classes)}
    predictions = identify(trials, np.flatnonzero(kept)).assign(**shares)
    how = scheme if isinstance(scheme, str) else scheme.among(kept)
    text = (
        f"The trials ({counts}) were decoded with {how}. Accuracy is the mean over "
        "the classes of the share that was right, so chance does not depend on their sizes. The "
        "interval is approximate, and the p-value is the test. For it the labels were shuffled, "
        "and everything was fitted anew each time."
    )
    if score.tested is not None and abs(score.tested - score.accuracy) > 1e-12:
        text += (
            " To save time the test used fewer repeats, for the true labels "
            f"({percent(score.tested)}) as for the shuffled ones."
        )
    return Section(
        "Accuracy and confusions",
        [
            text,
            score_table("accuracy", "Accuracy, with its 95 % interval.", "subset", scores),
            Plot(
                "confusion",
                "Left: what the trials of each class were taken for. Right: accuracy with the true "
                "labels, against that with shuffled labels.",
                partial(figures.confusion_and_null, score, classes),
            ),
            Table("confusion", "The confusion matrix.", cells, shown=False),
            Table("predictions", "How often each trial was given each class.", predictions, False),
        ],
    )


def course_parts(
    name: str,
    caption: str,
    windows_s: Sequence[Window],
    curves: Mapping[str, Sequence[Score]],
    trials: Trials,
    headline_s: Window | None = None,
    growing: bool = False,
) -> list[Part]:
    """Accuracy in each window, for each curve: at the window's middle, or its end if `growing`."""
    rows = [
        {"curve": curve, "start_s": start_s, "stop_s": stop_s, **score.row()}
        for curve, scores in curves.items()
        for (start_s, stop_s), score in zip(windows_s, scores, strict=True)
    ]
    table = pd.DataFrame(rows)
    draw = partial(figures.course, table, trials.event, trials.landmarks, headline_s, growing)
    return plot_and_table(name, caption, draw, table)


def comparison_parts(
    name: str, caption: str, column: str, scores: Mapping[str, Score]
) -> list[Part]:
    """Several scores side by side, such as those of bands or classifiers."""
    rows = score_table(name, caption, column, scores).rows
    return plot_and_table(name, caption, partial(figures.comparison, rows, column), rows)
