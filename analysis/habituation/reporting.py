"""The sections of the habituation report."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from ...protocols.language.analyses.habituation import Habituation
from ..findings import Part, Plot, Section, Table
from ..trials import Trials, identify
from . import figures
from .course import Course, fit_columns
from .loudness import Loudness
from .sweeps import Sweeps

_TRACKERS = {
    "fitted": "The tracker's priors were chosen by marginal likelihood for each group.",
    "published": "The tracker is the published one, with fixed priors.",
    "tuned": "The tracker is the published one, with the priors that set the groups most apart.",
}
_HEADLINE = ("n_trials", "kappa_first", "kappa_last", "score", "p_uncorrected", "p_value")
_BESIDE = ("response_first_uv", "response_last_uv", "verdict")


def sections(
    trials: Trials,
    courses: Sequence[Course],
    tracked: Sequence[pd.DataFrame],
    summaries: Mapping[str, Mapping[str, Any]],
    loudness: Loudness | None,
    settings: Habituation,
) -> list[Section]:
    images = Plot(
        "images",
        f"Each row is a trial: its voltage, and its phase at {settings.frequency:g} Hz. The dashed "
        "lines enclose the latency that is tested.",
        partial(figures.images, courses, settings.latency),
    )
    return [
        _test(courses, summaries, settings),
        _over_trials(trials, courses, tracked, settings),
        *([_loudness(loudness)] if loudness else []),
        Section("Single trials", [images]),
        _distributions(courses),
        _against_latency(courses, settings),
    ]


def quality(sweeps: Sweeps, settings: Habituation) -> list[Part]:
    low_hz, high_hz = settings.band[0], min(settings.band[1], sweeps.rate_hz / 2)
    own = "" if sweeps.derivation.reference else ", with the recording's own reference"
    text = (
        f"The signal is {sweeps.derivation}{own}. It was filtered from {low_hz:g} to {high_hz:g} "
        f"Hz (zero-phase Hamming FIR) and analysed at {sweeps.rate_hz:.6g} Hz."
    )
    caption = f"Each trial's largest absolute voltage. The limit is {settings.reject_uv:g} µV."
    draw = partial(figures.peaks, sweeps.peaks_uv, settings.reject_uv)
    return [text, Plot("quality", caption, draw)]


def _test(
    courses: Sequence[Course], summaries: Mapping[str, Mapping[str, Any]], settings: Habituation
) -> Section:
    columns = (*_HEADLINE, *("kappa", "kappa_denoised") * settings.denoise, *_BESIDE)
    rows = [{"group": name} | {key: own[key] for key in columns} for name, own in summaries.items()]
    plot = Plot(
        "response",
        f"The phase-locked response and the background before the event, at {settings.frequency:g} "
        "Hz. Each point is the mean of a tenth of the group's trials, with two standard errors. "
        "Habituation lowers the response; growing noise raises the background.",
        partial(figures.response, courses),
    )
    text = (
        "The phase-locked response is the part of each trial that has the group's mean phase. It "
        "falls if the response shrinks or its timing scatters, and noise leaves its mean as it is. "
        "The score is its fall over the train, in standard deviations of what chance gives. For "
        "the one-sided p-value, stretches of neighbouring trials kept their place and their noise, "
        f"and their deviations got random signs, {settings.permutations} times. It is corrected by "
        "the highest score of all groups in each draw. The test does not compare the groups, and "
        "does not say why a response falls: drowsiness or a slipping earphone would do it too."
    )
    if settings.denoise:
        text += (
            " Non-local means makes neighbouring trials alike and so inflates κ. Only what is "
            "called denoised has been through it."
        )
    caption = "κ and the response in the first and last quarter of the train, and the test."
    table = Table("decline", caption, pd.DataFrame(rows))
    return Section("Does the response decline?", [plot, table, text])


def _loudness(loudness: Loudness) -> Section:
    rho, n_groups = loudness.rank_correlation, len(loudness.rows)
    text = (
        "A rank correlation takes three groups, with ratings that differ."
        if rho is None
        else f"Over {n_groups} groups, the rank correlation of κ with the rating is {rho:.2f}."
    )
    text += (
        " There is no p-value. The trials of a train share its rating, its place in the session "
        "and its noise, so each train is one observation. Test the relation over participants."
    )
    caption = "κ and the phase-locked response over each group's trials, against its rating."
    plot = Plot("loudness", caption, partial(figures.loudness, loudness))
    return Section("Loudness", [plot, Table("loudness", caption, loudness.rows), text])


def _over_trials(
    trials: Trials,
    courses: Sequence[Course],
    tracked: Sequence[pd.DataFrame],
    settings: Habituation,
) -> Section:
    sizes = ", ".join(dict.fromkeys(str(course.n_in_window) for course in courses))
    text = f"{_TRACKERS[settings.tracker]} The moving windows hold {sizes} trials"
    if any(course.n_in_window < settings.window_trials for course in courses):
        text += f", as there are too few for windows of {settings.window_trials}"
    text += ". A change point is the model's best guess and no test: a slow decline gives some too."
    text += " κ falls with growing noise as well as with habituation."
    named = [
        pd.concat([identify(trials, course.group.rows), own], axis=1)
        for course, own in zip(courses, tracked, strict=True)
    ]
    windows = _stacked(courses, [course.windows for course in courses])
    parts = [
        Plot(
            "concentration",
            "Von Mises concentration over the trials, with 95 % intervals that hold for each "
            "point alone, and abrupt changes of mean or concentration.",
            partial(figures.concentration, courses, tracked),
        ),
        Plot(
            "relative",
            "Left: tracked κ relative to the end of the train, which is unsteady where κ ends "
            "near 0. Right: entropy of each window's fit; dashed, that of uniform phases.",
            partial(figures.comparison, courses, tracked, settings.last_trials),
        ),
        text,
        Table("trials", "Each trial's phase and tracked κ.", _stacked(courses, named), shown=False),
        Table("windows", "The fit and Rayleigh's test in each window.", windows, shown=False),
    ]
    return Section("Concentration over trials", parts)


def _distributions(courses: Sequence[Course]) -> Section:
    fits, mixtures = [], []
    for course in courses:
        for part in course.parts:
            which, mixture = {"group": course.name, "quarter": part.number}, part.mixture
            n_trials = len(part.angles)
            fits.append(which | {"n_trials": n_trials} | fit_columns(part.resultant, n_trials))
            fits[-1]["two_fit_better"] = mixture.bic_gain > 0
            mixtures += [
                which | {"weight": w, "mean_rad": mu, "kappa": k, "bic_gain": mixture.bic_gain}
                for w, mu, k in zip(mixture.weights, mixture.mu, mixture.kappa, strict=True)
            ]
    parts = [
        Plot(
            "polar",
            "Phases in each quarter of the train, in radians; a sector's area is its share of the "
            "trials. The curve is a mixture of two von Mises distributions. The pointer is the "
            "mean resultant, which would reach the rim if all phases were equal.",
            partial(figures.polar, courses),
        ),
        Table(
            "quarters",
            "One von Mises distribution for each quarter, with the 95 % interval of κ, and "
            "whether a mixture of two has the better BIC.",
            pd.DataFrame(fits).drop(columns=["coherence", "entropy_bits"]),
        ),
        Table("mixtures", "The components of each mixture.", pd.DataFrame(mixtures), shown=False),
    ]
    return Section("Distribution of phases", parts)


def _against_latency(courses: Sequence[Course], settings: Habituation) -> Section:
    caption = (
        f"Top: the mean resultant length of all trials' phases at {settings.frequency:g} Hz; "
        "dashed, its mean for uniform phases. The wavelet spreads a response over more than a "
        "period each way. Bottom: the mean response. The tested latency is shaded."
    )
    rows = _stacked(courses, [course.latencies for course in courses])
    parts = [
        Plot("latency", caption, partial(figures.latency, courses, settings.latency)),
        Table("latency", "Coherence and mean response at each latency.", rows, shown=False),
    ]
    return Section("Concentration against latency", parts)


def _stacked(courses: Sequence[Course], tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    joined = pd.concat(tables, keys=[course.name for course in courses], names=["group"])
    return joined.reset_index("group").reset_index(drop=True)
