"""The parts of a report that every decoder has."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from ...protocols.design.randomisation import Design
from ..arrays import Floats, Mask, Window
from ..findings import Part, Plot, Section, Table, plot_and_table
from ..significance import ALPHA
from ..trials import ALL, Trials, identify
from ..wording import percent
from . import figures
from .folds import Scheme
from .scoring import Score

# Folds share training trials, so an accuracy spreads about this much more than a binomial one.
_FOLDS_SPREAD = 1.25
CITATIONS = (
    "Ledoit and Wolf (2004). A well-conditioned estimator for large-dimensional covariance "
    "matrices. Journal of Multivariate Analysis 88(2), 365-411.",
    "Pedregosa et al. (2011). Scikit-learn: machine learning in Python. Journal of Machine "
    "Learning Research 12, 2825-2830.",
)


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
    """Without verdicts, as those of several scores would need a correction."""
    rows = pd.DataFrame([{column: key, **score.row()} for key, score in scores.items()])
    return Table(name, caption, rows.drop(columns="verdict", errors="ignore"))


def confusion_table(confusion: Floats, classes: Sequence[str]) -> pd.DataFrame:
    return pd.DataFrame(
        {"true": classes[row], "predicted": classes[column], "share": share}
        for (row, column), share in np.ndenumerate(confusion)
    )


def accuracy_section(
    trials: Trials, kept: Mask, scores: Mapping[str, Score], scheme: Scheme, how: str = ""
) -> Section:
    """The report's section on accuracy. `how` replaces the scheme's own description.

    `scores` has the score of the `kept` trials under the key `ALL`, and those of the splits.
    """
    score, classes = scores[ALL], trials.classes
    counts = ", ".join(f"{n} of {name}" for name, n in zip(classes, score.counts, strict=True))
    cells = confusion_table(score.confusion, classes)
    shares = {f"share_{name}": score.votes[:, n] for n, name in enumerate(classes)}
    predictions = identify(trials, np.flatnonzero(kept)).assign(**shares)
    scheme = scheme.among(kept)
    text = (
        f"The trials ({counts}) were decoded with {how or scheme}. Accuracy is the mean over "
        "the classes of the share that was right, so chance does not depend on their sizes. "
        f"{_test_in_words(score, scheme.design)}"
    )
    if score.tested is not None and not score.flaw and abs(score.tested - score.accuracy) > 1e-12:
        text += (
            " To save time the test used fewer repeats, for the true labels "
            f"({percent(score.tested)}) as for the shuffled ones."
        )
    about = "Accuracy, with its 95 % interval." + " Here no p is corrected." * (len(scores) > 1)
    return Section(
        "Accuracy and confusions",
        [
            text,
            score_table("accuracy", about, "subset", scores),
            Plot(
                "confusion",
                "Left: what the trials of each class were taken for."
                + " Right: accuracy with true and with shuffled labels." * (not score.flaw),
                partial(figures.confusion_and_null, score, classes),
            ),
            Table("confusion", "The confusion matrix.", cells, shown=False),
            Table("predictions", "How often each trial was given each class.", predictions, False),
        ],
    )


def _test_in_words(score: Score, design: Design) -> str:
    if score.flaw:
        return f"There is no valid test, because {score.flaw}."
    if design.alternates:
        moved = f"the classes exchanged their turns in each of {len(set(design.strata))} stretches"
    elif design.blocks is None:
        moved = "the trials' labels were shuffled"
    else:
        moved = f"whole {design.noun} exchanged their classes"
    within = " within each file or block" * (len(set(design.strata)) > 1 and not design.alternates)
    return (
        f"The interval is approximate, and the p-value is the test. For it {moved}{within}, and "
        "everything was fitted anew each time."
    )


def significant_windows(scores: Sequence[Score], test: Score, n_tests: int) -> Mask:
    """Which windows lie beyond what shuffled labels give, by Bonferroni's correction.

    Permuting anew in each would take hours. With no effect all windows spread alike, so the
    permutations of the headline `test` serve for all, and Student's t gives their tail.
    """
    if test.flaw or test.null is None or len(test.null) < 2:
        return np.zeros(len(scores), bool)
    n, fewer = len(test.null), max(test.n_trials / scores[0].n_trials, 1)
    binomial = np.sqrt(test.chance * (1 - test.chance) * np.sum(1 / test.counts)) / len(test.counts)
    spread = max(test.null.std(ddof=1), _FOLDS_SPREAD * binomial) * np.sqrt(fewer * (1 + 1 / n))
    limit = max(test.null.mean(), test.chance) + stats.t.isf(ALPHA / n_tests, n - 1) * spread
    return np.array([score.accuracy for score in scores]) > limit


def course_parts(
    name: str,
    caption: str,
    windows_s: Sequence[Window],
    curves: Mapping[str, Sequence[Score]],
    trials: Trials,
    headline_s: Window | None = None,
    growing: bool = False,
    tests: Mapping[str, Score] | None = None,
) -> list[Part]:
    """Accuracy in each window, for each curve: at the window's middle, or its end if `growing`.

    A curve that has its headline score in `tests` gets its significant stretches marked.
    """
    rows = [
        {"curve": curve, "start_s": start_s, "stop_s": stop_s, **score.row()}
        for curve, scores in curves.items()
        for (start_s, stop_s), score in zip(windows_s, scores, strict=True)
    ]
    table, tests = pd.DataFrame(rows), {n: own for n, own in (tests or {}).items() if n in curves}
    if tests:
        n_tests, none = len(tests) * len(windows_s), np.zeros(len(windows_s), bool)
        table["significant"] = np.concatenate(
            [
                significant_windows(own, tests[curve], n_tests) if curve in tests else none
                for curve, own in curves.items()
            ]
        )
        caption += (
            " This design allows no test, and drift alone can raise the curves."
            if all(test.flaw for test in tests.values())
            else f" Bars mark the windows with p < {ALPHA:g}, corrected for all windows and curves."
            if table["significant"].to_numpy().any()
            else f" No window has p < {ALPHA:g} once corrected for all windows and curves."
        )
    caption += (
        " A point stands at its window's middle; the method's paper (Ning 2023) plots its end."
        * (not growing)
    )
    draw = partial(figures.course, table, trials.event, trials.landmarks, headline_s, growing)
    return plot_and_table(name, caption, draw, table)


def comparison_parts(
    name: str, caption: str, column: str, scores: Mapping[str, Score]
) -> list[Part]:
    """Several scores side by side, such as those of bands or classifiers."""
    rows = score_table(name, caption, column, scores).rows
    return plot_and_table(name, caption, partial(figures.comparison, rows, column), rows)
