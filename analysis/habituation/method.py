"""The `habituation` analysis, from trials to findings."""

import numpy as np

from ...common.errors import CuelineError
from ...protocols.language.analyses.habituation import Habituation
from ..circular.tracking import Track
from ..findings import Findings
from ..parallel import shown
from ..significance import ABOVE, NOT_ABOVE, UNTESTABLE, verdict_of
from ..trials import Trials
from . import reporting
from .course import Course, fit_columns, track_courses, trial_columns
from .decline import corrected_p
from .groups import form_groups
from .loudness import relate_loudness
from .statement import Summary, cautions, statement
from .sweeps import load_sweeps

_CITATIONS = (
    "Schäfer (2019). PhD thesis, Saarland University, 2.2 to 2.3 and 3.1 to 3.3.",
    "Adams and MacKay (2007). Bayesian online changepoint detection. arXiv:0710.3742.",
    "Cameron, Gelbach and Miller (2008). Bootstrap-based improvements for inference with clustered "
    "errors. Review of Economics and Statistics 90, 414-427.",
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
    warnings += cautions(courses, tracks, summaries, settings)
    loudness = relate_loudness(trials, courses, settings, warnings)
    verdicts = {own["verdict"] for own in summaries.values()}
    tracked = [trial_columns(*pair, settings) for pair in zip(courses, tracks, strict=True)]
    values = {
        "verdict": next(own for own in (ABOVE, NOT_ABOVE, UNTESTABLE) if own in verdicts),
        "declines": ABOVE in verdicts,
        "p_value": min(p_values),
        "n_trials": sum(course.n_trials for course in courses),
        "n_permutations": settings.permutations,
        "channels": list(sweeps.derivation.active),
        "reference": sweeps.derivation.reference,
        "groups": summaries,
        "loudness": loudness and loudness.values(),
    }
    return Findings(
        statement(courses, summaries, str(sweeps.derivation), settings),
        values,
        reporting.sections(trials, courses, tracked, summaries, loudness, settings),
        warnings,
        reporting.quality(sweeps, settings),
        sweeps.dropped,
        sweeps.rejected,
        _CITATIONS,
    )


def _summary(course: Course, track: Track, p_value: float) -> Summary:
    peak_s, peak = course.peak()
    first, last = course.parts[0], course.parts[-1]
    verdict = verdict_of(p_value, not course.decline.is_testable)
    return {
        "n_trials": course.n_trials,
        "verdict": verdict,
        "declines": verdict == ABOVE,
        "p_value": p_value,
        "p_uncorrected": course.decline.p_value,
        "score": course.decline.score,
        "kappa_first": first.kappa,
        "kappa_last": last.kappa,
        "response_first_uv": first.response_uv,
        "response_last_uv": last.response_uv,
        "background_first_uv": first.background_uv,
        "background_last_uv": last.background_uv,
        **fit_columns(np.exp(1j * course.angles).mean(), course.n_trials),
        "kappa_denoised": course.denoised_kappa,
        "change_points": course.group.numbers[course.changes.points].tolist(),
        "tracker_priors": track.model.priors,
        "peak_latency_s": peak_s,
        "peak_coherence": peak,
        "baseline_coherence": float(course.latencies["coherence"].iloc[0]),
        "chance_coherence": course.chance_coherence,
    }
