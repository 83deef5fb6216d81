"""The `fnirs` method, from trials to findings."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...common.errors import CuelineError
from ...protocols.language.analyses.fnirs import Fnirs
from ..arrays import Mask
from ..decoding import class_maps, reporting
from ..decoding.folds import MIN_TO_TRAIN
from ..decoding.headline import headline_of, permutations_for
from ..decoding.scoring import Score, cross_validate, permutation_test
from ..findings import Findings, Section, Table
from ..trials import ALL, Trials
from . import windows
from .decoder import Areas, Decoder
from .extras import Comparisons, find_regions
from .placed_trials import PlacedTrials
from .preprocessing import CHROMOPHORES
from .quality import quality_parts, quality_warnings
from .responses import estimate_responses, response_section

CITATIONS = (
    "Ning (2023). Decoding spatial location of attended audio-visual stimulus with EEG and fNIRS. "
    "PhD thesis, Boston University, chapter 2.",
    "Yücel et al. (2014). Targeted principle component analysis: a new motion artifact correction "
    "approach for near-infrared spectroscopy. Journal of Innovative Optical Health Sciences 7(2).",
    "Gagnon et al. (2011). Improved recovery of the hemodynamic response in diffuse optical "
    "imaging using short optode separations and state-space modeling. NeuroImage 56(3).",
)
_CLASSIFIER_CITATIONS = (
    "Chi and Lange (2014). Stable estimation of a covariance matrix guided by nuclear norm "
    "penalties. Computational Statistics and Data Analysis 80.",
    "Friedman, Hastie and Tibshirani (2000). Additive logistic regression: a statistical view of "
    "boosting. The Annals of Statistics 28(2).",
)
_NOT_PURGED = (
    '"purge_overlap" is off, so a training trial may read the response to a test trial, and the '
    "accuracy may be too high. The p-value allows for that."
)


def run(trials: Trials, settings: Fnirs) -> Findings:
    study = PlacedTrials.of(trials, settings)
    kept, scheme = study.kept, study.scheme
    scheme.among(kept).require(study.labels, trials.classes, list(study.rejected.values()))
    warnings = [*quality_warnings(study), *[_NOT_PURGED] * (not settings.purge_overlap)]
    regions = find_regions(study, warnings) if settings.wants("regions") else {}

    subsets = reporting.decodable_splits(trials, settings.split_by, kept, scheme, warnings)
    decoders, scores = _headlines(study, subsets, warnings)
    score, areas = scores[ALL], decoders[ALL].areas(settings.window)
    folds = scheme.among(kept).folds(study.labels)
    chromophores = _chromophores(study)

    accuracy = reporting.accuracy_section(trials, kept, scores, scheme)
    compared = reporting.score_table(
        "chromophores", "Accuracy from each chromophore.", "chromophore", chromophores
    )
    parts = [" ".join(_decoding_in_words(study, areas, folds.train)), *accuracy.parts, compared]
    parts.append(_class_maps(study, areas))
    sections = (
        [windows.time_course(study, decoders, subsets, scores)] if settings.time_course else []
    )
    sections.append(Section(accuracy.title, parts))
    sections.append(response_section(study, estimate_responses(study), warnings))
    sections += _extras(study, decoders[ALL], Comparisons(study, areas, folds, score), regions)

    what = "from {} at {:g} to {:g} s".format(CHROMOPHORES[settings.chromophore], *settings.window)
    top = headline_of(trials, settings, kept, scheme, scores, what)
    cited = _CLASSIFIER_CITATIONS if settings.wants("classifiers") else ()
    return Findings(
        top.statement,
        top.values | _values(study, chromophores),
        sections,
        [*top.warnings, *warnings],
        quality_parts(study),
        study.haemoglobin.pruned,
        study.rejected,
        (*CITATIONS, *cited, *reporting.CITATIONS),
    )


def _headlines(
    study: PlacedTrials, subsets: dict[str, Mask], warnings: list[str]
) -> tuple[dict[str, Decoder], dict[str, Score]]:
    settings, decoders, scores = study.settings, {}, {}
    for name, rows in subsets.items():
        decoder, scheme = study.decoder(rows=rows), study.scheme.among(rows)
        areas, labels = decoder.areas(settings.window), study.trials.labels[rows]
        if not areas.can_train(labels, scheme.folds(labels).train).all():
            obstacle = (
                f"the trials overlap so much that a fold has fewer than {MIN_TO_TRAIN} of a class "
                'that lie outside its test trials; shorten "response", raise "folds", set '
                '"hold_out", or set "purge_overlap" to false'
            )
            if name == ALL:
                raise CuelineError(obstacle)
            warnings.append(f"{settings.split_by} {name} is not decoded apart: {obstacle}.")
            continue
        decoders[name] = decoder
        test = permutations_for(name, subsets, settings), f"Permuting labels, {name}"
        scores[name] = permutation_test(areas.predict, labels, scheme, *test)
    return decoders, scores


def _class_maps(study: PlacedTrials, areas: Areas) -> Table:
    haemoglobin, labels, (start_s, stop_s) = study.haemoglobin, study.labels, study.settings.window
    probe, names = haemoglobin.whole_probe, haemoglobin.long_names
    means = areas.features(labels, np.ones((1, len(labels)), bool))[0] / (stop_s - start_s)
    places = np.full((len(names), 2), np.nan)
    if probe.is_placed:
        places = probe.flattened_mm().mean(axis=1)[[*map(probe.names.index, names)]]
    unit = f"{CHROMOPHORES[study.settings.chromophore]} ({haemoglobin.unit})"
    maps = class_maps.differences(means, labels, study.trials.classes)
    return class_maps.map_table(class_maps.map_rows(maps, unit, names, places))


def _chromophores(study: PlacedTrials) -> dict[str, Score]:
    scheme, window_s = study.scheme.among(study.kept), study.settings.window
    return {
        name: cross_validate(
            study.decoder(study.signals(chromophore)).areas(window_s).predict, study.labels, scheme
        )
        for chromophore, name in CHROMOPHORES.items()
    }


def _extras(
    study: PlacedTrials, decoder: Decoder, comparisons: Comparisons, regions: dict[str, list[int]]
) -> Iterator[Section]:
    wants = study.settings.wants
    if wants("growing"):
        yield windows.growing(study, decoder)
    if wants("latency"):
        yield windows.latency(study, regions)
    if regions:
        yield comparisons.regions(regions)
    if wants("single"):
        yield comparisons.single()
    if wants("channels"):
        yield comparisons.leaving_out()
    if wants("classifiers"):
        yield comparisons.classifiers()


def _decoding_in_words(study: PlacedTrials, areas: Areas, train: Mask) -> Iterator[str]:
    settings = study.settings
    start_s, stop_s = settings.baseline
    zero = f"its mean in {start_s:g} to" if start_s < stop_s else "its value at"
    yield (
        f"The features are the areas of {CHROMOPHORES[settings.chromophore]} in "
        f"{areas.long.shape[1]} long channels, each above {zero} {stop_s:g} s, and the classifier "
        "is Ledoit-Wolf LDA."
    )
    yield (
        "No short channel was subtracted."
        if areas.sums is None
        else "Each channel's short channel, and its weight, came from the training trials alone."
    )
    if purged := 1 - areas.purged(train).sum() / train.sum():
        yield (
            f"The trials overlap, so {100 * purged:.0f} % of the training trials were set aside "
            "for reading samples of a test trial."
        )


def _values(study: PlacedTrials, chromophores: dict[str, Score]) -> dict[str, Any]:
    haemoglobin, settings = study.haemoglobin, study.settings
    return {
        "window_s": list(settings.window),
        "chromophore": CHROMOPHORES[settings.chromophore],
        "chromophores": {name: score.row() for name, score in chromophores.items()},
        "unit": haemoglobin.unit,
        "n_long_channels": len(haemoglobin.long_names),
        "n_short_channels": int(haemoglobin.is_short.sum()),
        "n_pruned_channels": len(haemoglobin.pruned),
        "flagged": len(haemoglobin.pruned) >= settings.flag_pruned,
    }
