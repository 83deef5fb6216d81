"""How well and how fast the participant answered."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...protocols.language.expressions import as_text
from ...sessions import Session
from ..findings import Part, plot_and_table
from ..trials import ALL
from ..wording import percent
from .style import colour, new_figure, shortened

_MAX_LEVELS = 12


def main_trials(sessions: Sequence[Session]) -> pd.DataFrame:
    """The finished trials that are not practice."""
    rows = []
    for run, session in enumerate(sessions, 1):
        practice = {block.block for block in session.record.blocks if block.practice}
        rows += [trial | {"run": run} for trial in session.trials if trial["block"] not in practice]
    return pd.DataFrame(rows)


def overall(sessions: Sequence[Session]) -> dict[str, Any] | None:
    trials = main_trials(sessions)
    if "correct" not in trials or not len(scored := trials["correct"].dropna()):
        return None
    return {"correct": float(scored.to_numpy(float).mean()), "n_trials": len(scored)}


def parts(sessions: Sequence[Session], variables: Sequence[str]) -> list[Part]:
    """The report's parts on behaviour: overall, and for each value of each of `variables`."""
    trials = main_trials(sessions)
    questions = [c.removesuffix("_rt") for c in trials if c.endswith("_rt")]
    questions = [name for name in questions if f"{name}_response" in trials]
    if not questions:
        return []
    groups = {ALL: trials}
    for variable in dict.fromkeys(variables):
        if variable in trials and 1 < len(set(trials[variable].dropna())) <= _MAX_LEVELS:
            groups |= {f"{variable} {as_text(v)}": own for v, own in trials.groupby(variable)}
    rows = pd.DataFrame([_row(n, own, q) for q in questions for n, own in groups.items()])
    text = f"{len(trials)} trials were finished, not counting practice."
    if score := overall(sessions):
        text += f" Of {score['n_trials']} scored trials, {percent(score['correct'])} were correct."
    if any(session.record.simulated for session in sessions):
        text += " The answers are those of a simulated participant."
    caption = "Answers to each question, and the median response time with its quartiles."
    return [text, *plot_and_table("behaviour", caption, partial(_draw, rows), rows)]


def _row(group: str, trials: pd.DataFrame, question: str) -> dict[str, Any]:
    times_s = trials[f"{question}_rt"].dropna().astype(float)
    right = trials.reindex(columns=[f"{question}_correct"]).iloc[:, 0].dropna().astype(float)
    low_s, median_s, high_s = np.percentile(times_s, (25, 50, 75)) if len(times_s) else [np.nan] * 3
    counts = {"n_trials": len(trials), "n_answered": len(times_s), "correct": right.mean()}
    times = {"median_rt_s": median_s, "q1_rt_s": low_s, "q3_rt_s": high_s}
    return {"question": question, "trials": group, **counts, **times}


def _draw(rows: pd.DataFrame) -> Figure:
    groups, questions = rows["trials"].unique(), rows.groupby("question", sort=False)
    is_scored = bool(rows["correct"].notna().any())
    figure = new_figure(0.9 + len(groups) * (0.1 + 0.09 * questions.ngroups))
    *scored, timed = figure.subplots(1, 1 + is_scored, sharey=True, squeeze=False)[0]
    for number, (_, own) in enumerate(questions):
        places = np.arange(len(groups)) + 0.6 * ((number + 0.5) / questions.ngroups - 0.5)
        dots: Any = {"marker": "o", "ms": 4, "linestyle": "", "c": colour(number), "clip_on": False}
        timed.hlines(places, own["q1_rt_s"], own["q3_rt_s"], color=colour(number), linewidth=1)
        timed.plot(own["median_rt_s"], places, **dots)
        for axes in scored:
            axes.plot(100 * own["correct"], places, **dots)
            axes.set(xlim=(0, 100), xlabel="Right answers (%)")
    timed.set_yticks(range(len(groups)), [*map(shortened, groups)])
    timed.set(ylim=(len(groups) - 0.5, -0.5), xlim=(0, None), xlabel="Response time (s)")
    figure.legend(
        timed.lines, [str(question) for question, _ in questions], loc="outside right upper"
    )
    return figure
