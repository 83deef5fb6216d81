"""The result of habituation in words, and what bears on how far to trust it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ...protocols.language.analyses.habituation import Habituation
from ..circular.tracking import Track
from ..circular.von_mises import rayleigh_p
from ..significance import ABOVE, ALPHA, NOT_ABOVE, UNTESTABLE
from ..trials import ALL
from .course import Course

Summary = Mapping[str, Any]

_NOISIER, _QUIETER = 1.15, 0.87
_CLEAR_PEAK_P = 1e-4
_FAR_HIGHER = 1.5
_VERBS = {
    ABOVE: "declines over the trials",
    NOT_ABOVE: "is not shown to decline over the trials",
    UNTESTABLE: "cannot be tested for a decline",
}


def statement(
    courses: Sequence[Course], summaries: Mapping[str, Summary], signal: str, settings: Habituation
) -> str:
    clauses = []
    for verdict, verb in _VERBS.items():
        own = [course for course in courses if summaries[course.name]["verdict"] == verdict]
        if own:
            clauses.append(f"{verb} " + " and ".join(_figures(c, summaries[c.name]) for c in own))
    n_trials = sum(course.n_trials for course in courses)
    several = f" It is corrected over {len(courses)} groups, which are not compared."
    cure = ""
    if not all(course.decline.is_testable for course in courses):
        is_few = 1 / (settings.permutations + 1) >= ALPHA
        cure = (
            ' With so few "permutations" p cannot fall below 0.05; raise them.'
            if is_few
            else " Too few usable trials share a train; if one spans files, set restart=false."
        )
    return (
        f"The response to the sound {'; it '.join(clauses)}.{cure} The figures are the "
        "phase-locked response and the phase concentration κ, in the first and last quarter of the "
        f"train. p is for the response, which noise does not lower.{several * (len(courses) > 1)} "
        f"The signal is {signal} at {settings.frequency:g} Hz and {1e3 * settings.latency[0]:g} "
        f"to {1e3 * settings.latency[1]:g} ms, in {n_trials} trials."
    )


def _figures(course: Course, own: Summary) -> str:
    return (
        f"{course.group.words} " * (course.name != ALL)
        + f"({own['response_first_uv']:.1f} to {own['response_last_uv']:.1f} µV, "
        + f"κ {own['kappa_first']:.2f} to {own['kappa_last']:.2f}"
        + f", p = {own['p_value']:.3g}" * (own["verdict"] != UNTESTABLE)
        + ")"
    )


def cautions(
    courses: Sequence[Course],
    tracks: Sequence[Track],
    summaries: Mapping[str, Summary],
    settings: Habituation,
) -> Iterator[str]:
    for course, track in zip(courses, tracks, strict=True):
        own, words = summaries[course.name], course.group.words[0].upper() + course.group.words[1:]
        for text in (*_of_latency(course, own, settings), *_of_background(own)):
            yield f"{words}, {text}"
        if track.posterior[:, -1].max() > 0.5:
            yield (
                f"{words}, κ reaches the tracker's limit of {track.model.kappas[-1]:.0f}; "
                'raise "max_kappa".'
            )
    if settings.tracker == "tuned":
        yield (
            "The tracker's priors were tuned to set these groups apart, so its curves overstate "
            "their difference. The p-values do not use the tracker."
        )


def _of_latency(course: Course, own: Summary, settings: Habituation) -> Iterator[str]:
    (peak_s, peak), first = course.peak(), course.parts[0]
    is_clear = rayleigh_p(peak, course.n_trials) < _CLEAR_PEAK_P
    starts_clustered = rayleigh_p(abs(first.resultant), len(first.angles)) < ALPHA / 10
    if is_clear and peak > _FAR_HIGHER * own["coherence"]:
        yield (
            f"phase coherence peaks at {1e3 * peak_s:.0f} ms ({peak:.2f}), and is only "
            f"{own['coherence']:.2f} at the tested latency. If the sound lags its marker, try "
            f"--set latency={max(peak_s - 0.015, settings.window[0]):.3f},"
            f"{min(peak_s + 0.015, settings.window[1]):.3f}."
        )
    elif own["rayleigh_p"] >= ALPHA and not starts_clustered:
        yield (
            f"the phases are not shown to cluster at all (Rayleigh p = {own['rayleigh_p']:.2g}), "
            "so there may be no response that could habituate."
        )


def _of_background(own: Summary) -> Iterator[str]:
    first_uv, last_uv = own["background_first_uv"], own["background_last_uv"]
    change = f"from {first_uv:.2g} to {last_uv:.2g} µV over the train"
    if last_uv > _NOISIER * first_uv and own["kappa_last"] < own["kappa_first"]:
        yield (
            f"the background before the event grows {change}. That alone lowers κ, so κ "
            "overstates any habituation. The test allows for it."
        )
    if last_uv < _QUIETER * first_uv and own["declines"]:
        yield (
            f"the background before the event falls too, {change}. An electrode or amplifier "
            "that loses signal would lower both, and the test cannot exclude that."
        )
