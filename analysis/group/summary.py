"""From the participants' saved reports to the group's results."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import Any
from urllib.parse import quote

import pandas as pd

from ...common.errors import CuelineError
from ...sessions.describe import versions
from ...sessions.folder import participant_folder
from ..findings import Part, Section, Table
from ..report.parts import versions_table
from ..report.saving import FORMAT, REPORT
from ..significance import ABOVE
from ..wording import listed
from . import courses, levels
from .clusters import N_PATTERNS
from .description import Description, Headline, Levels
from .headline import Finding, by_split, mean_confusion, overall, participant_table
from .maps import mean_maps
from .methods import CORRECT, answers, describe
from .performance import against_behaviour, performers
from .results import GroupResults
from .saved_reports import DamagedReport, Report, differing_parameters, read_reports, typical
from .validity import group_flaw, testable_part, validity_warnings, without_tests

_NOTHING: Mapping[str, Any] = MappingProxyType({})
_FEW = 6
_MAX_PASSED_ON = 5
_PACKAGES = ("cueline", "numpy", "scipy", "pandas", "matplotlib")
_ABOUT_CLUSTERS = (
    "A cluster is a run of points at which the t test against the dashed line has p < 0.05. Its "
    f"p-value comes from flipping the participants' signs in up to {N_PATTERNS} ways, and is "
    "corrected over all points and curves of its figure. It shows that there is an effect, and not "
    "when that begins or ends."
)
_ABOUT_PERFORMERS = (
    "Performers are split by their answers in all conditions together. Ning (2023) splits them by "
    "the trials with competing talkers alone."
)
_ABOUT_LEVELS = (
    "Levels are compared by repeated-measures ANOVA, with Greenhouse and Geisser's correction ε, "
    "and in pairs by t tests with Bonferroni's. The tables also have the one-way ANOVA, which "
    "takes each level for other people. No comparison is corrected for the others."
)


def summarise_group(
    reports: Mapping[str, Path | str],
    failed: Mapping[str, str] = _NOTHING,
    extra_sections: Sequence[Section] = (),
    extra_values: Mapping[str, Any] = _NOTHING,
    seed: int = 0,
) -> GroupResults:
    """`reports` has the folder of each participant's saved report, and `failed` why each of the
    others has none. `extra_sections` join the report, and `extra_values` its results.json,
    where they replace nothing.
    """
    left_out = dict(failed)
    group = read_reports(reports, left_out)
    while group := testable_part(group, left_out):
        try:
            results = _summarise(group, left_out, extra_sections, seed)
        except DamagedReport as error:
            left_out[error.participant] = str(error)
            group = [saved for saved in group if saved.participant != error.participant]
        else:
            extra = {key: own for key, own in extra_values.items() if key not in results.values}
            return replace(results, values=results.values | extra)
    causes = [f"{participant}: {cause}" for participant, cause in left_out.items()]
    raise CuelineError(*causes, "no participant has a result, so there is no group to report")


def _summarise(
    group: Sequence[Report], left_out: dict[str, str], extra_sections: Sequence[Section], seed: int
) -> GroupResults:
    usual, flaw = typical(group), group_flaw(group)
    about = without_tests(describe(usual)) if flaw else describe(usual)
    people = participant_table(group, about.headline)
    if people["value"].isna().all():
        raise CuelineError(f"no participant has a {about.headline.measure.name}; see their reports")
    is_of_answers = usual.method == "behaviour"
    members = {} if is_of_answers else performers(people)

    def compared(each: Iterable[Levels], shown: bool = False) -> list[Finding]:
        return [
            levels.compare(levels.level_table(group, own), own, people, about.headline, shown)
            for own in each
        ]

    head, confusion = overall(people, about.headline, flaw), mean_confusion(group, usual)
    link = Finding() if is_of_answers else against_behaviour(people, about.headline)
    over_time, split_course = _courses(group, about, members, seed)
    main = compared(filter(None, [about.conditions]), shown=True)
    others, answered = compared(about.levels), compared(answers(usual))
    split_table = (
        levels.level_table(group, about.conditions) if about.conditions else pd.DataFrame()
    )
    opening = by_split(split_table, usual, people, about.headline)
    said = [head] if flaw else [head, link, *main]
    if opening.sentence:
        pooled = link.sentence and f"With the splits pooled, t{link.sentence[1:]}"
        said = [opening, *main, Finding(sentence=pooled)]
    if n_gazed := sum(saved.get("gaze_verdict") == ABOVE for saved in group):
        said.append(Finding(sentence=f"In {n_gazed} of them gaze differed by class."))
    items = [levels.itemise(group, own) for own in about.items]
    split_levels = []
    if own := about.conditions:
        split_levels = levels.by_performance(split_table, own, members)
    if opening.sentence and link.parts and usual.method == "fbcsp":
        split_levels.insert(0, _ABOUT_PERFORMERS)

    correct = CORRECT.mean(people["correct"]) if people["correct"].notna().any() else None
    made_by = versions(_PACKAGES)
    sections = [
        Section("The group", _parts([head, confusion])),
        Section("Grand averages", _explained(over_time, _ABOUT_CLUSTERS)),
        Section("On the head", mean_maps(group)),
        Section("Conditions compared", _explained([*main, *others], _ABOUT_LEVELS)),
        Section("Against behaviour", [*link.parts, *split_levels, *split_course.parts]),
        Section("Channels", _parts(items)),
        *extra_sections,
        Section("Behaviour", [*_behaviour_in_words(correct), *_parts(answered)]),
        Section("Participants", _participants(people, about.headline, left_out)),
        Section("Parameters and versions", _parameters(usual, made_by)),
    ]
    values = {
        "format": FORMAT,
        "method": usual.method,
        **head.values,
        **confusion.values,
        **link.values,
        **opening.values,
        "comparisons": _values([*main, *others, *answered]),
        "courses": _values([*over_time, split_course]),
        "channels": _values(items),
        "behaviour": correct,
        "statement": " ".join(filter(None, (own.sentence for own in said))),
        "simulated": any(saved.get("simulated") for saved in group),
        "warnings": [
            *validity_warnings(group, flaw),
            *_warnings(group, people, left_out),
            *about.warnings,
            *_shared(group),
        ],
        "participants": people.to_dict("index"),
        "failed": left_out,
        "parameters": usual.parameters,
        "seed": seed,
        "versions": made_by,
    }
    return GroupResults(values, [s for s in sections if s.parts], about.headline.measure)


def _courses(
    group: Sequence[Report], about: Description, members: Mapping[str, Sequence[str]], seed: int
) -> tuple[list[Finding], Finding]:
    """All of them, and the first by performance."""
    names, found, split = [saved.participant for saved in group], [], Finding()
    for course in about.courses:
        curves = courses.gather(group, course)
        found.append(courses.average(curves, course, names, seed))
        if curves and len(members) > 1 and not split.parts:
            which = " ".join(filter(None, (curves[0].panel, curves[0].name)))
            caption = f"{course.caption.removesuffix('.')} ({which}), by performance."
            apart = replace(course, name=f"{course.name}_performers", caption=caption)
            split = courses.average(
                courses.by_performance(curves, group, members), apart, names, seed
            )
    return found, split


def _parts(findings: Sequence[Finding]) -> list[Part]:
    return [part for finding in findings for part in finding.parts]


def _values(findings: Sequence[Finding]) -> dict[str, Any]:
    return {key: value for finding in findings for key, value in finding.values.items()}


def _explained(findings: Sequence[Finding], explanation: str) -> list[Part]:
    return [*[explanation] * bool(_values(findings)), *_parts(findings)]


def _behaviour_in_words(correct: Mapping[str, float] | None) -> Iterator[str]:
    if correct:
        text = f"On average {CORRECT.text(correct['mean'])} of the scored trials were correct"
        interval = CORRECT.interval(correct)
        yield text + f" (95 % interval {interval})" * bool(interval) + "."


def _participants(people: Any, headline: Headline, left_out: Mapping[str, str]) -> list[Part]:
    parts: list[Part] = []
    if left_out:
        rows = pd.DataFrame({"participant": [*left_out], "cause": [*left_out.values()]})
        parts.append(Table("left_out", "Those who are left out, and why.", rows))
    links = {
        name: quote((participant_folder(Path(), name) / REPORT).as_posix()) for name in people.index
    }
    rows = people.dropna(axis=1, how="all").rename(columns={"value": headline.key})
    if people["baseline"].equals(people["chance"]):
        rows = rows.drop(columns="baseline", errors="ignore")
    caption = "Each participant's own result. The names lead to their reports."
    table = headline.measure.table("participants", caption, rows.reset_index(names="participant"))
    shares = [*(table.shares or ()), *[headline.key, "baseline"] * headline.measure.is_share]
    return [*parts, replace(table, shares=shares, links=links)]


def _parameters(usual: Report, made_by: Mapping[str, str]) -> list[Part]:
    parts: list[Part] = [versions_table(made_by)]
    if (
        settings := usual.read(lambda s: s.table("parameters", ["parameter", "value"], []))
    ) is None:
        return parts
    text = f"Each own report shows its parameters. The table has those of {usual.participant}."
    return [text, Table("parameters", "Every parameter.", settings, shown=False), *parts]


def _warnings(group: Sequence[Report], people: Any, left_out: Mapping[str, str]) -> Iterator[str]:
    if left_out:
        total = len(group) + len(left_out)
        yield f"Left out, of {total} participants: {listed([*left_out])}. The causes are below."
    if lacking := [*people.index[people["value"].isna()]]:
        yield f"The mean lacks {listed(lacking)}, whose analysis gave no such figure."
    if (n := people["value"].count()) == 1:
        yield "One participant is no group: there are no intervals or tests over participants."
    elif n < _FEW:
        yield f"With {n} participants the tests are weak, and rest on results being normal."
    for name, others in differing_parameters(group):
        yield f'"{name}" is not the usual for {listed(others)}, so results may not compare.'
    if 0 < len(simulated := [s.participant for s in group if s.get("simulated")]) < len(group):
        yield f"Real and simulated data are mixed. The simulated are those of {listed(simulated)}."


def _shared(group: Sequence[Report]) -> Iterator[str]:
    """A warning that most participants have, whatever its numbers, is one about the study."""
    kinds: dict[str, dict[str, str]] = defaultdict(dict)
    for saved in group:
        for warning in saved.get("warnings") or ():
            kinds[re.sub(r"\d[\d.]*", "", warning)].setdefault(saved.participant, warning)
    common = [own for own in kinds.values() if 2 * len(own) > len(group)][:_MAX_PASSED_ON]
    for own in common:
        name, warning = next(iter(own.items()))
        example = f", as in that of {name}" * (len(set(own.values())) > 1)
        yield f"In {len(own)} of {len(group)} reports{example}: {warning}"
    if others := sorted({name for own in kinds.values() if own not in common for name in own}):
        yield f"There are {'other ' * bool(common)}warnings in the reports of {listed(others)}."
