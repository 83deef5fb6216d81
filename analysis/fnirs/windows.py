"""Accuracy in other windows: sliding, growing from the event, and the latency analysis."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from ..arrays import Labels, Mask, Window
from ..decoding.folds import Folds
from ..decoding.reporting import course_parts
from ..decoding.scoring import Score, score_predictions
from ..findings import Part, Section
from ..parallel import each
from ..trials import ALL
from .decoder import Areas, Decoder
from .placed_trials import PlacedTrials
from .preprocessing import CHROMOPHORES
from .quality import filtering

_Curve = tuple[Decoder, Mask, Sequence[int] | slice]
"""A decoder, its trials, and the long channels that it may use."""


def time_course(
    study: PlacedTrials,
    decoders: Mapping[str, Decoder],
    rows: Mapping[str, Mask],
    tests: Mapping[str, Score],
) -> Section:
    settings = study.settings
    caption = (
        f"Accuracy from the area of {CHROMOPHORES[settings.chromophore]} in sliding windows of "
        f"{settings.width:g} s, with the 95 % interval. The zero-phase filter spreads a response "
        "to earlier times, and into the baseline, so this does not show when it begins."
    )
    curves = {name: (decoders[name], rows[name], slice(None)) for name in decoders}
    parts = _parts(study, "time_course", caption, settings.sliding_windows(), curves, False, tests)
    return Section("Accuracy over time", parts)


def growing(study: PlacedTrials, decoder: Decoder) -> Section:
    caption = "Accuracy from the area in windows that start at the event."
    windows_s = [(0.0, length_s) for length_s in sorted(study.settings.lengths)]
    curves = {ALL: (decoder, study.kept, slice(None))}
    return Section("Windows from the event", _parts(study, "growing", caption, windows_s, curves))


def latency(study: PlacedTrials, regions: Mapping[str, Sequence[int]]) -> Section:
    settings, haemoglobin = study.settings, study.haemoglobin
    band_hz = settings.latency_band
    decoder = study.decoder(haemoglobin.filtered(settings.chromophore, band_hz, settings.orders))
    caption = (
        "Accuracy in windows that start at the event, from signals that were "
        f"{filtering(band_hz, haemoglobin.rate_hz)}. A high edge keeps the low-pass from moving "
        "information earlier. The zero-phase high-pass still moves a little."
    )
    windows_s = [(0.0, length_s) for length_s in sorted(settings.lengths)]
    channels = {"whole probe": slice(None), **regions}
    curves = {name: (decoder, study.kept, own) for name, own in channels.items()}
    return Section("Latency", _parts(study, "latency", caption, windows_s, curves))


def _parts(
    study: PlacedTrials,
    name: str,
    caption: str,
    asked_s: Sequence[Window],
    curves: Mapping[str, _Curve],
    grows: bool = True,
    tests: Mapping[str, Score] | None = None,
) -> list[Part]:
    windows_s = [window_s for window_s in asked_s if study.holds(window_s)]
    scores: dict[str, list[Score | None]] = {}
    for curve, (decoder, rows, channels) in curves.items():
        labels = study.trials.labels[rows]
        score = partial(_score, labels=labels, folds=study.scheme.among(rows).folds(labels))
        areas = [decoder.areas(window_s) for window_s in windows_s]
        scores[curve] = each(score, areas, f"Decoding windows, {curve}", channels)
    done = np.flatnonzero([all(own) for own in zip(*scores.values(), strict=True)])
    parts: list[Part] = []
    if len(windows_s) < len(asked_s):
        parts.append(f'{len(asked_s) - len(windows_s)} windows outside "response" are left out.')
    if len(done) < len(windows_s):
        parts.append(
            f"{len(windows_s) - len(done)} windows are left out, in which the trials overlap so "
            "much that too few can be trained on."
        )
    if not len(done):
        return parts
    found = {curve: [s for n in done if (s := own[n])] for curve, own in scores.items()}
    headline_s = None if grows else study.settings.window
    shown_s = [windows_s[n] for n in done]
    return (
        course_parts(name, caption, shown_s, found, study.trials, headline_s, grows, tests) + parts
    )


def _score(
    areas: Areas, channels: Sequence[int] | slice, labels: Labels, folds: Folds
) -> Score | None:
    if not areas.can_train(labels, folds.train).all():
        return None
    return score_predictions(areas.predict(labels, folds.train, channels), labels, folds)
