"""The `habituation` analysis, from trials to findings."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...common.errors import CuelineError
from ...protocols.language.analyses.habituation import Habituation
from ..circular.tracking import Track
from ..circular.von_mises import rayleigh_p
from ..findings import Findings
from ..parallel import shown
from ..significance import ALPHA
from ..trials import ALL, Trials
from . import reporting
from .course import Course, fit_columns, track_courses, trial_columns
from .decline import corrected_p
from .groups import form_groups
from .sweeps import load_sweeps

Summary = Mapping[str, Any]

_NOISIER = 1.3
_CLEAR_PEAK_P = 1e-4
_FAR_HIGHER = 1.5
_CITATIONS = (
    "Schäfer (2019). PhD thesis, Saarland University, 2.2 to 2.3 and 3.1 to 3.3.",
    "Adams and MacKay (2007). Bayesian online changepoint detection. arXiv:0710.3742.",
)


def run(trials: Trials, settings: Habituation) -> Findings:
    warnings: list[str] = []
    sweeps = load_sweeps(trials, settings, warnings)
    groups = form_groups(trials, sweeps, settings, warnings)
    if settings.tracker == "tuned" and len(groups) < 2:
        raise CuelineError(
            'tracker: "tuned" sets groups apart, and there is only one; name classes or '
            '"split_by", or choose "fitted"'
        )
    rng = np.random.default_rng(settings.seed)
    courses = [Course(group, sweeps, settings, rng) for group in shown(groups, "Fitting phases")]
    tracks = track_courses(courses, settings)
    p_values = corrected_p([course.decline for course in courses])
    summaries = {
        course.name: _summary(course, track, p_value)
        for course, track, p_value in zip(courses, tracks, p_values, strict=True)
    }
    warnings += _cautions(courses, tracks, summaries, settings)
    tracked = [trial_columns(*pair, settings) for pair in zip(courses, tracks, strict=True)]
    values = {
        "declines": min(p_values) < ALPHA,
        "p_value": min(p_values),
        "n_trials": sum(course.n_trials for course in courses),
        "n_permutations": settings.permutations,
        "channels": list(sweeps.derivation.active),
        "reference": sweeps.derivation.reference,
        "groups": summaries,
    }
    return Findings(
        _statement(summaries, str(sweeps.derivation), settings),
        values,
        reporting.sections(trials, courses, tracked, summaries, settings),
        warnings,
        reporting.quality(sweeps, settings),
        sweeps.dropped,
        sweeps.rejected,
        _CITATIONS,
    )


def _summary(course: Course, track: Track, p_value: float) -> Summary:
    peak_s, peak = course.peak()
    return {
        "n_trials": course.n_trials,
        "declines": p_value < ALPHA,
        "p_value": p_value,
        "p_uncorrected": course.decline.p_value,
        "score": course.decline.score,
        "kappa_first": course.parts[0].kappa,
        "kappa_last": course.parts[-1].kappa,
        **fit_columns(np.exp(1j * course.angles).mean(), course.n_trials),
        "kappa_denoised": course.denoised_kappa,
        "change_points": course.group.numbers[course.changes.points].tolist(),
        "tracker_priors": track.model.priors,
        "peak_latency_s": peak_s,
        "peak_coherence": peak,
        "baseline_coherence": float(course.latencies["coherence"].iloc[0]),
        "chance_coherence": course.chance_coherence,
    }


def _statement(summaries: Mapping[str, Summary], signal: str, settings: Habituation) -> str:
    def listed(declines: bool) -> str:
        return " and ".join(
            ("" if name == ALL else f"for {name} ")
            + f"(κ from {own['kappa_first']:.2f} to {own['kappa_last']:.2f}, "
            f"p = {own['p_value']:.3g})"
            for name, own in summaries.items()
            if own["declines"] == declines
        )

    falling, others = listed(True), listed(False)
    if falling:
        verdict = f"Phase concentration declines over the trials {falling}."
        verdict += f" No decline is shown {others}." * bool(others)
    else:
        verdict = f"Phase concentration is not shown to decline over the trials {others}."
    n_trials = sum(own["n_trials"] for own in summaries.values())
    corrected = f", corrected over {len(summaries)} groups" * (len(summaries) > 1)
    return (
        f"{verdict} κ is for the first and last quarter of the train, and p is by permutation"
        f"{corrected}. The phase is that of {signal} at {settings.frequency:g} Hz and "
        f"{1e3 * settings.latency[0]:g} to {1e3 * settings.latency[1]:g} ms, in {n_trials} trials."
    )


def _cautions(
    courses: Sequence[Course],
    tracks: Sequence[Track],
    summaries: Mapping[str, Summary],
    settings: Habituation,
) -> Iterator[str]:
    for course, track in zip(courses, tracks, strict=True):
        name, own = course.name, summaries[course.name]
        peak_s, peak = course.peak()
        is_clear = rayleigh_p(peak, course.n_trials) < _CLEAR_PEAK_P
        if is_clear and peak > _FAR_HIGHER * own["coherence"]:
            yield (
                f"For {name}, phase coherence peaks at {1e3 * peak_s:.0f} ms ({peak:.2f}), and is "
                f"only {own['coherence']:.2f} at the tested latency. If the sound lags its "
                f"marker, try --set latency={max(peak_s - 0.015, settings.window[0]):.3f},"
                f"{min(peak_s + 0.015, settings.window[1]):.3f}."
            )
        elif own["rayleigh_p"] >= ALPHA and not own["declines"]:
            yield (
                f"For {name}, the phases are not shown to cluster at all (Rayleigh p = "
                f"{own['rayleigh_p']:.2g}), so there may be no response that could habituate."
            )
        first_uv, last_uv = course.parts[0].background_uv, course.parts[-1].background_uv
        if own["declines"] and last_uv > _NOISIER * first_uv:
            yield (
                f"For {name}, the background before the event grows from {first_uv:.2g} to "
                f"{last_uv:.2g} µV over the train. That alone lowers κ, with no habituation."
            )
        if track.posterior[:, -1].max() > 0.5:
            yield (
                f"For {name}, κ reaches the tracker's limit of {track.model.kappas[-1]:.0f}; "
                'raise "max_kappa".'
            )
    if settings.tracker == "tuned":
        yield (
            "The tracker's priors were tuned to set these groups apart, so its curves overstate "
            "their difference. The p-values do not use the tracker."
        )
    if 1 / (settings.permutations + 1) >= ALPHA:
        yield 'With so few "permutations" p cannot fall below 0.05; raise them.'
