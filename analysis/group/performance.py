"""The headline against behaviour: high and low performers, and the regression."""

from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..findings import Part, Plot, Table
from ..significance import ALPHA
from ..wording import listed
from . import figures
from .description import Headline
from .headline import Finding, tested_mean
from .levels import anova_in_words
from .statistics import Regression, between, one_way, regress

HIGH = 0.8
_LINE = f"{100 * HIGH:g} %"


def performers(people: Any) -> dict[str, list[str]]:
    """Who is high and who is low. An empty group is left out."""
    correct = people["correct"].dropna()
    is_high = correct >= HIGH - 1e-9
    members = {"high": [*correct.index[is_high]], "low": [*correct.index[~is_high]]}
    return {name: own for name, own in members.items() if own}


def against_behaviour(people: Any, headline: Headline) -> Finding:
    scored, measure = people.dropna(subset=["correct", "value"]), headline.measure
    if scored.empty:
        return Finding(values={"performers": None, "regression": None})
    members = performers(scored)
    groups = {name: scored.loc[own, "value"] for name, own in members.items()}
    means = {
        name: {"correct": scored.loc[own.index, "correct"].mean()}
        | tested_mean(own, people, headline)
        for name, own in groups.items()
    }
    anova = one_way([*groups.values()])
    welch = between(groups.get("high", ()), groups.get("low", ()))
    text = f"High performers answered at least {_LINE} of the trials rightly. "
    if len(groups) < 2:
        text += f"All are {next(iter(groups))} performers, so there are no two groups to compare."
    else:
        high, low = (measure.text(means[name]["mean"]) for name in ("high", "low"))
        text += f"Their mean {measure.name} is {high}, and the others' is {low}"
        if np.isnan(anova.p_value):
            text += "; with no spread within the groups, there is no test."
        else:
            text += f" (one-way ANOVA: {anova_in_words(anova)}"
            text += f"; Welch's test, for unequal spreads: p = {welch.p_value:.3g}" * bool(
                np.isfinite(welch.p_value)
            )
            text += ")."
    if lacking := [*people.index[people["correct"].isna()]]:
        text += f" There are no scored answers of {listed(lacking)}."

    fit = regress(scored["correct"].to_numpy(), scored["value"].to_numpy())
    sentence = _link_in_words(fit, headline) if fit else ""
    rows = pd.DataFrame([{"performers": name, **row} for name, row in means.items()])
    caption = f"{measure.title} against behaviour."
    caption += " The line is the regression, with its 95 % interval." * bool(fit)
    about = f"{measure.title} of high and low performers."
    about += " Each p is against chance, and is not corrected." * bool(
        rows["p_value"].notna().any()
    )
    parts: list[Part] = [
        text,
        measure.table("performers", about, rows.dropna(axis=1, how="all")),
        _slope_in_words(fit, headline)
        if fit
        else "A regression needs three participants, who differ in behaviour and in the result.",
        Plot(
            "against_behaviour",
            caption,
            partial(figures.against_behaviour, scored, fit, measure, HIGH),
        ),
    ]
    if fit:
        parts.append(Table("regression", caption, pd.DataFrame([asdict(fit)]), shown=False))
    split = {name: means[name] | {"participants": own} for name, own in members.items()}
    split = {"threshold": HIGH, "high": None, "low": None} | split
    values = {
        "performers": split | {"anova": asdict(anova), "welch": asdict(welch)},
        "regression": asdict(fit) if fit else None,
    }
    return Finding(parts, values, sentence)


def _link_in_words(fit: Regression, headline: Headline) -> str:
    verdict = "rises" if fit.slope > 0 else "falls"
    verdict = verdict if fit.p_value < ALPHA else "is not shown to change"
    return (
        f"The {headline.measure.name} {verdict} with the share of right answers "
        f"(r = {fit.r:.2f}, p = {fit.p_value:.3g})."
    )


def _slope_in_words(fit: Regression, headline: Headline) -> str:
    measure = headline.measure
    slope, low, high = (measure.number(b / 10) for b in (fit.slope, fit.slope_low, fit.slope_high))
    unit = "points" if measure.is_share else measure.unit
    return (
        f"{_link_in_words(fit, headline)} Ten points more of right answers go with a change of "
        f"{f'{slope} {unit}'.strip()} (95 % interval {low} to {high}). Spearman's rank "
        f"correlation is {fit.spearman_rho:.2f}."
    )
