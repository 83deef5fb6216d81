"""The group's headline: its mean and test, and how many show the effect on their own."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...protocols.design.randomisation import CURE
from ...protocols.language.analyses.base import words_for_split
from ..decoding.reporting import confusion_table
from ..findings import Part, Plot, plot_and_table
from ..significance import ALPHA, verdict_of
from ..wording import joined
from . import figures
from .description import Headline
from .saved_reports import Report
from .statistics import Side, Test, against_zero, bonferroni, prevalence


@dataclass(frozen=True)
class Finding:
    """A piece of the report, its figures for results.json, and what the statement says of it."""

    parts: Sequence[Part] = ()
    values: Mapping[str, Any] = field(default_factory=dict)
    sentence: str = ""


def raised_by(saved: Report) -> float:
    """How far above chance a decoder gets with shuffled labels."""
    baseline = saved.get("design", "baseline")
    return 0.0 if baseline is None else baseline - saved.get("chance")


def participant_table(group: Sequence[Report], headline: Headline) -> Any:
    """A row for each, by their name. `chance` is the headline's null value, and `baseline` what
    is tested against: more than chance where shuffled labels reach more, and NaN with no test."""
    rows = {
        saved.participant: {
            "value": headline.read(saved),
            "ci_low": saved.get("ci_low"),
            "ci_high": saved.get("ci_high"),
            "chance": headline.null(saved),
            "p_value": headline.own_p(saved),
            "correct": saved.get("behaviour", "correct"),
            "n_trials": saved.get("n_trials") or 0,
            "n_warnings": len(saved.get("warnings") or ()),
        }
        for saved in group
    }
    table = pd.DataFrame.from_dict(rows, orient="index").astype(float)
    table["baseline"] = table["chance"] + [*map(raised_by, group)] if headline.is_tested else np.nan
    return table.astype({"n_trials": int, "n_warnings": int})


def tested_mean(values: Any, people: Any, headline: Headline) -> dict[str, Any]:
    """Of a series by participant, in the headline's unit."""
    test = against_zero(values - people["baseline"].reindex(values.index), headline.side)
    return headline.measure.mean(values) | asdict(test)


def _in_words(test: Test, side: Side) -> str:
    p_value = "one-sided " * (side == "greater") + f"p = {test.p_value:.3g}"
    if np.isnan(test.t):
        return f"all are equal, and by the sign test {p_value}"
    return f"t({test.dof:.3g}) = {test.t:.2f}, {p_value}"


def overall(people: Any, headline: Headline, flaw: str | None) -> Finding:
    """`flaw` says why the group cannot be tested."""
    measure, row = headline.measure, tested_mean(people["value"], people, headline)
    test, null = Test(row["t"], row["dof"], row["p_value"]), float(people["chance"].mean())
    alone, n = prevalence(people["p_value"]), row["n_participants"]
    text = f"Over {n} participants the mean" if n > 1 else "For the one participant the"
    text += f" {measure.name}{headline.subject} is {measure.text(row['mean'])}"
    if interval := measure.interval(row):
        text += f" (95 % interval {interval})"
    sentences = [text + "."]
    if flaw:
        text += f", but this cannot be tested, because {flaw}; {CURE}"
        sentences = [f"{text}, drawn anew for each participant."]
    if null and np.isfinite(null):
        sentences.append(_chance_in_words(people, headline))
    if np.isfinite(test.p_value):
        proof = _in_words(test, headline.side)
        sentences.append(f"The mean {_claim(test.p_value, null, headline)} ({proof}).")
    if alone and n > 1:
        k = alone["n_significant"]
        sentences.append(
            f"{k or 'None'} of {alone['n_tested']} {'are' if k > 1 else 'is'} significant on their "
            f"own (binomial p = {alone['p_value']:.3g})."
        )
    elif alone:
        sentences.append(f"Their own test gives p = {people['p_value'].min():.3g}.")

    name = "t test" if np.isfinite(test.t) else "sign test" if np.isfinite(test.p_value) else None
    if np.isnan(null) and alone and n > 1:
        name, row["p_value"] = "binomial test", alone["p_value"]
    values = {"measure": measure.name, "unit": "share" if measure.is_share else measure.unit}
    values |= {headline.key: row["mean"], **row, "chance": null, "test": name}
    values["baseline"] = float(people["baseline"].mean())
    if name or flaw:
        p_value = 1.0 if flaw else row["p_value"]
        values |= {"p_value": p_value, "verdict": verdict_of(p_value, flaw)}
    values |= {"n_trials": int(people["n_trials"].sum()), "significant_alone": alone}
    caption = f"Each participant's {measure.name}"
    caption += ", with its own 95 % interval" * bool(people["ci_low"].notna().any())
    caption += f". Filled: p < {ALPHA:g} on their own" * bool(alone)
    caption += ". Right: the mean, with its 95 % t interval." if n > 1 else "."
    parts: list[Part] = [
        *filter(None, [" ".join([headline.about, *_how(headline, name, alone)]).strip()])
    ]
    parts.append(Plot("participants", caption, partial(figures.participants, people, row, measure)))
    return Finding(parts, values, " ".join(sentences))


def _chance_in_words(people: Any, headline: Headline) -> str:
    chance, baseline = (headline.measure.text(people[key].mean()) for key in ("chance", "baseline"))
    raised = f", but shuffled labels reach {baseline}, and the tests are against that"
    return f"Chance is {chance}{raised * bool((people['baseline'] > people['chance']).any())}."


def _claim(p_value: float, null: float, headline: Headline) -> str:
    way = "above" if headline.side == "greater" else "different from"
    return f"{'is' if p_value < ALPHA else 'is not shown to be'} {way} {'chance' if null else 0}"


def by_split(table: Any, typical: Report, people: Any, headline: Headline) -> Finding:
    """An opening that gives each value of `split_by`, and says nothing of their pool.

    `table` has the participants' figures, with a column for each value that could be tested.
    """
    split_by, measure = typical.get("parameters", "split_by"), headline.measure
    if not split_by or table.empty or people["baseline"].count() < 2:
        return Finding()
    table = table.reindex(columns=[*dict.fromkeys([*table, *(typical.get("splits") or ())])])
    tests = {name: tested_mean(table[name], people, headline) for name in table}
    corrected = bonferroni([own["p_value"] for own in tests.values()])
    words, null, rows = typical.get("parameters", "in_words") or {}, people["chance"].mean(), {}
    for (name, own), p_value in zip(tests.items(), corrected.tolist(), strict=True):
        rows[name] = {
            "in_words": words_for_split(split_by, name, words),
            "mean": own["mean"],
            "p_bonferroni": p_value,
            "verdict": verdict_of(p_value, np.isnan(p_value)),
        }
    clauses = [
        f"cannot be tested with {row['in_words']}"
        if np.isnan(p_value := row["p_bonferroni"])
        else f"{_claim(p_value, null, headline)} with {row['in_words']} "
        f"({measure.text(row['mean'])}, p = {p_value:.3g})"
        for row in rows.values()
    ]
    chance = f"{_chance_in_words(people, headline)} " * bool(null)
    sentence = (
        f"Over {people['value'].count()} participants the mean {measure.name}{headline.subject} "
        f"{joined(clauses)}. {chance}Each p is corrected for the others by Bonferroni's method."
    )
    return Finding((), {"by_split": rows}, sentence)


def _how(headline: Headline, test: str | None, alone: Mapping[str, float] | None) -> list[str]:
    if test is None:
        return []
    sided = "one-sided" if headline.side == "greater" or test == "binomial test" else "two-sided"
    sentences = [
        f"Each participant counts once, however many trials they have. The {test} is {sided}."
    ]
    if alone:
        sentences.append(
            f"{100 * alone['share']:.0f} % of the participants have p < {ALPHA:g} on their own "
            f"(exact 95 % interval {100 * alone['ci_low']:.0f} to {100 * alone['ci_high']:.0f} %), "
            f"where chance gives {100 * ALPHA:g} %."
        )
    return sentences


def mean_confusion(group: Sequence[Report], typical: Report) -> Finding:
    """Of the participants who have the typical classes."""
    classes = [*(typical.get("classes") or ())]
    each = [s.get("confusion") for s in group if [*(s.get("classes") or ())] == classes]
    if not typical.get("confusion"):
        return Finding()
    mean = np.mean(each, axis=0)
    caption = "What the trials of each class were taken for, as the mean over participants."
    draw = partial(figures.confusion, mean, classes)
    parts = plot_and_table("mean_confusion", caption, draw, confusion_table(mean, classes))
    return Finding(parts, {"classes": classes, "confusion": mean.tolist()})
