"""What the test of gaze adds to a method's findings."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from ...protocols.language.analyses import Analysis
from ..arrays import all_but
from ..findings import Findings, Part, Plot, Section, Table
from ..significance import ABOVE, NOT_ABOVE, UNTESTABLE
from ..trials import ALL, Trials
from ..wording import percent
from .check import CONTROL_UV, GazeCheck, Settings, check_gaze
from .figure import draw_gaze
from .positions import BASELINE_S, Positions

_STRIKING = 0.2


def with_gaze(findings: Findings, trials: Trials, settings: Analysis) -> Findings:
    """The findings with the test of gaze, if the method is a classifier with a window."""
    window_s = getattr(settings, "window", None)
    if not isinstance(settings, Settings) or window_s is None:
        return findings
    check = check_gaze(trials, all_but(len(trials), findings.rejected_trials), settings, window_s)
    outcome, values = _outcome(check, settings), dict(findings.values)
    values["gaze_verdict"] = check.verdict
    if check.positions:
        values["eyes"] = {**values.get("eyes", {}), "gaze": _entry(check, check.positions)}
    caveat = " Note that gaze differed by class, so a difference may come from the eyes."
    return replace(
        findings,
        statement=findings.statement + caveat * (check.verdict == ABOVE),
        values=values,
        sections=[*findings.sections, Section("Gaze", [outcome, *_parts(check, settings)])],
        warnings=[*[outcome] * (check.verdict != NOT_ABOVE), *findings.warnings],
    )


def _entry(check: GazeCheck, positions: Positions) -> dict[str, Any]:
    """The accuracy is that of all trials, and the p-value that of gaze differing anywhere."""
    return _row(check, ALL) | {
        "p_value": check.p_value(check.clearest),
        "verdict": check.verdict,
        "source": positions.traces.source,
        "splits": {name: _row(check, name) for name in check.scores if name != ALL},
    }


def _row(check: GazeCheck, subset: str) -> dict[str, Any]:
    row = check.scores[subset].row()
    keys = ("accuracy", "ci_low", "ci_high", "chance", "n_trials")
    return {key: row[key] for key in keys} | {"p_value": check.p_value(subset)}


def _outcome(check: GazeCheck, settings: Settings) -> str:
    unchecked = f"In this analysis the eyes were not checked: {check.blind}."
    unchecked += " Any difference between the classes may come from where the participant looked."
    if not check.positions:
        return unchecked
    name, traces = check.clearest, check.positions.traces
    score, source = check.scores[name], traces.source
    if not all(lead.is_eog for lead in traces.leads):
        source += " (standing in for a horizontal EOG, and holding brain activity too)"
    where = "" if name == ALL else f" with {settings.split_in_words(name)}"
    figures = f"{percent(score.accuracy)}{where}, against {percent(score.chance)} by chance"
    if check.verdict == UNTESTABLE:
        is_striking = score.interval[0] > score.chance + _STRIKING
        return unchecked + f" Decoding from {source} gives {figures}, with no test." * is_striking
    result = f"decoding from {source} has an accuracy of {figures}"
    result += f" (p = {check.p_value(name):.3g})"
    if check.verdict == ABOVE:
        return (
            f"In the analysed window gaze differed by class: {result}. What is decoded may be "
            "where the participant looked, and neither filtering nor EOG regression rules that out."
        )
    return f"No difference in gaze was found: {result}. A small one may have been missed."


def _parts(check: GazeCheck, settings: Settings) -> list[Part]:
    if not (positions := check.positions):
        return ["To check them, record a horizontal EOG or an eye tracker with the signal."]
    titles = {n: ALL if n == ALL else f"with {settings.split_in_words(n)}" for n in check.scores}
    from_baseline = check.has_baseline and not check.in_blocks
    if from_baseline and check.verdict == ABOVE:
        from_baseline = not positions.moved_before_baseline(check.subsets[check.clearest])
    level = "against the trials around" if positions.traces.leads else "as the tracker gave it"
    caption = (
        f"Gaze {'against the baseline' if from_baseline else level}. "
        "Above: each class's mean, with a 95 % interval that takes trials as independent. Below: "
        "each trial in the analysed window, which is shaded above."
    )
    rows = [
        {"subset": name, **_row(check, name)} | ({} if name in check.tested else {"p_value": None})
        for name in check.scores
    ]
    corrected = f" Each p is multiplied by {len(check.tested)}, the number of tests."
    return [
        " ".join(_procedure(check, positions)),
        Plot("gaze", caption, partial(draw_gaze, positions, check.subsets, titles, from_baseline)),
        Table(
            "gaze",
            "The class, decoded from gaze." + corrected * (len(check.tested) > 1),
            pd.DataFrame(rows),
        ),
    ]


def _procedure(check: GazeCheck, positions: Positions) -> Iterator[str]:
    traces = positions.traces
    yield from (f"Not used: {reason}." for reason in check.passed_over)
    yield "The class was decoded from the mean of {} at {:g} to {:g} s,".format(
        traces.source, *positions.window_s
    )
    against = ["the trials around it" if traces.leads else "the tracker's zero"]
    against += [f"the {BASELINE_S:g} s before the trial's first event"] * check.has_baseline
    yield f"with no high-pass filter, against {' and against '.join(against)}."
    yield "Its distance from the usual place, and its move within the window, counted too."
    if check.verdict == NOT_ABOVE and traces.leads:
        size_uv = CONTROL_UV * traces.leads[0].gain
        yield f"To try the test, {size_uv:.0f} µV were added between the classes. It found them."
