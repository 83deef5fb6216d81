"""Conditions and levels compared: their means, the ANOVA, and each pair."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ...protocols.planning.plan import merged_columns
from ..findings import Part, Plot, Table
from ..significance import ALPHA
from ..wording import listed
from . import figures
from .description import Headline, Items, Levels
from .headline import Finding, tested_mean
from .saved_reports import Report
from .statistics import (
    Anova,
    against_zero,
    between,
    bonferroni,
    false_discovery,
    one_way,
    repeated_measures,
)

_MAX_ITEMS_SHOWN = 8


def level_table(group: Sequence[Report], levels: Levels) -> Any:
    """Participants by levels, without those of either that have no value."""
    read = {saved.participant: saved.read(levels.read) or {} for saved in group}
    if not any(read.values()):
        return pd.DataFrame()
    table = pd.DataFrame(
        [*read.values()], [*read], merged_columns(sorted(read.values(), key=len, reverse=True))
    ).astype(float)
    return table.dropna(how="all").dropna(axis=1, how="all")


def anova_in_words(anova: Anova) -> str:
    text = f"F({anova.dof_effect:g}, {anova.dof_error:g}) = {anova.f:.2f}, "
    text += f"ε = {anova.epsilon:.2f}, " * bool(anova.dof_effect > 1 and np.isfinite(anova.epsilon))
    return text + f"p = {anova.p_value:.3g}"


def compare(table: Any, levels: Levels, people: Any, headline: Headline, shown: bool) -> Finding:
    """With `shown`, the table of means is on the page."""
    if table.shape[1] < 2:
        return Finding()
    measure, name = levels.measure, f"by_{levels.name}"
    means = pd.DataFrame(
        {"level": level}
        | (
            tested_mean(table[level], people, headline)
            if levels.is_tested
            else measure.mean(table[level])
        )
        for level in table
    )
    if levels.is_tested:
        means["p_bonferroni"] = bonferroni(means["p_value"])

    is_within = bool((table.count(axis=1) > 1).any())
    # A level that few have would cost the ANOVA everybody else.
    common = table.loc[:, 2 * table.count() > len(table)]
    common = common if common.shape[1] > 1 else table
    anovas = {"repeated measures": repeated_measures(common.to_numpy())} if is_within else {}
    anovas["one-way"] = one_way([table[level] for level in table])
    kind, anova = next(iter(anovas.items()))
    pairs = _pairs(table, is_within)

    subject, by = f"The {measure.name}", levels.factor.replace("_", " ")
    if np.isnan(anova.p_value):
        sentence, text = "", f"{subject} by {by} has no ANOVA: "
        text += "too few participants have every level, or all differ alike."
    else:
        verdict = "differs" if anova.p_value < ALPHA else "is not shown to differ"
        sentence = text = f"{subject} {verdict} by {by} ({anova_in_words(anova)})."
        text += "" if is_within else " Each participant has one level, so the ANOVA is one-way."
        if is_within and (rare := [level for level in table if level not in common]):
            text += f" It leaves out {listed(rare)}, which half or more of the participants lack."
        if is_within and (lacking := [*common.index[common.isna().any(axis=1)]]):
            text += f" It leaves out {listed(lacking)}, for lack of a level."
    differing = pairs[pairs["p_bonferroni"] < ALPHA].sort_values("p_bonferroni")
    if len(pairs) > 1 and len(differing):
        named = [
            f"{a} > {b}" if d > 0 else f"{b} > {a}"
            for a, b, d in differing[["first", "second", "difference"]].to_numpy()
        ]
        text += f" Pairs that differ after Bonferroni's correction: {listed(named)}."

    caption = f"{measure.title} by {by}: participants, and means with 95 % intervals."
    null = float(people["baseline"].mean()) if levels.is_tested else np.nan
    about = f"{measure.title} by {by}." + " Each p is against the dashed line." * levels.is_tested
    tests = pd.DataFrame({"anova": key, **asdict(own)} for key, own in anovas.items())
    each = table.rename_axis(index="participant", columns="level").stack().dropna()
    parts: list[Part] = [
        text,
        Plot(name, caption, partial(figures.levels, table, means, measure, null)),
        measure.table(name, about, means, shown),
        Table(f"{name}_anova", "The analyses of variance.", tests, shown=False),
        measure.table(f"{name}_pairs", "Each pair of levels.", pairs, shown=False),
        Table(f"{name}_each", "Each participant.", each.reset_index(name="value"), shown=False),
    ]
    values = {
        "factor": levels.factor,
        "measure": measure.name,
        "levels": means.set_index("level").to_dict("index"),
        "anova": kind,
        "p_value": anova.p_value,
        **{key.replace(" ", "_").replace("-", "_"): asdict(own) for key, own in anovas.items()},
        "pairs": pairs.to_dict("records"),
    }
    return Finding(parts, {levels.name: values}, sentence)


def _pairs(table: Any, is_within: bool) -> Any:
    rows = []
    for first, second in combinations(table, 2):
        a, b = table[first], table[second]
        if is_within:
            n, difference, test = (a - b).count(), (a - b).mean(), against_zero(a - b, "two-sided")
        else:
            n, difference, test = a.count() + b.count(), a.mean() - b.mean(), between(a, b)
        names = {"first": first, "second": second, "n_participants": n}
        rows.append(names | {"difference": difference, **asdict(test)})
    pairs = pd.DataFrame(rows)
    return pairs.assign(p_bonferroni=bonferroni(pairs["p_value"]))


def by_performance(table: Any, levels: Levels, members: Mapping[str, Sequence[str]]) -> list[Part]:
    if table.shape[1] < 2 or len(members) < 2:
        return []
    rows = pd.DataFrame(
        {"performers": name, "level": level, **levels.measure.mean(table[level].reindex(own))}
        for name, own in members.items()
        for level in table
    )
    caption = f"High and low performers, by {levels.factor.replace('_', ' ')}."
    return [levels.measure.table("performers_by_level", caption, rows)]


def itemise(group: Sequence[Report], items: Items) -> Finding:
    keys, measure = [*items.keys], items.measure
    read = [rows for saved in group if (rows := saved.read(items.read)) is not None and len(rows)]
    if not read:
        return Finding()
    each: Any = pd.concat(read)
    rows: Any = pd.DataFrame(
        dict(zip(keys, names, strict=True))
        | measure.mean(own)
        | (asdict(against_zero(own, "two-sided")) if items.is_tested else {})
        for names, own in each.groupby(keys, sort=False)["value"]
    )
    caption = items.caption + f" Means are in {measure.unit}." * (not measure.is_share)
    order, which, values = -rows["mean"].abs(), "largest", {}
    if items.is_tested and rows["p_value"].notna().any():
        rows["p_fdr"] = false_discovery(rows["p_value"])
        order, which, n_passed = rows["p_value"], "clearest", int((rows["p_fdr"] < ALPHA).sum())
        values = {items.name: {"n_tested": int(rows["p_value"].count()), "n_significant": n_passed}}
        caption += (
            f" {n_passed or 'None'} of {rows['p_value'].count()} differ from 0 at a false "
            f"discovery rate of {100 * ALPHA:g} %."
        )
    if len(rows) <= _MAX_ITEMS_SHOWN:
        return Finding([measure.table(items.name, caption, rows)], values)
    top = rows.loc[order.sort_values(kind="stable").index[:_MAX_ITEMS_SHOWN]]
    top = top.drop(columns=["sd", "dof"], errors="ignore")
    parts = [
        measure.table(f"{items.name}_top", f"{caption} These are the {which}.", top),
        measure.table(items.name, caption, rows, shown=False),
    ]
    return Finding(parts, values)
