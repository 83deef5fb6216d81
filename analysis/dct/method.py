"""The `dct` analysis, from trials to findings."""

import re
from collections import Counter
from functools import partial

import numpy as np
import pandas as pd

from ...common.errors import CuelineError
from ...protocols.design.randomisation import Design
from ...protocols.language.analyses import Dct
from ..arrays import Floats
from ..decoding import class_maps, reporting
from ..decoding.folds import Scheme
from ..decoding.headline import headline_of, permutations_for
from ..findings import Findings, Part, Plot, Section, Table, plot_and_table
from ..trials import ALL, Trials, identify
from . import figures
from .classifiers import Space, fit_logistic, standardised
from .features import MIN_FOR_FIELD, dct_coefficients
from .pieces import Pieces, cut_pieces
from .splits import roles_in
from .subsets import subset_section, subsets_of
from .validation import NAMES, Outcome, Validation

# Four pieces of a class must be left to train on.
_FEWEST = 10
_PUBLISHED_C = 1e-3
_NORMALISED = " Each sample was average-referenced and divided by its global field power."
_POOLED = (
    "The trials of all conditions are pooled. Fanda (2021) analyses only those with no tone; "
    '"where" or "split_by" takes a condition apart.'
)
_CITATIONS = (
    "Fanda (2021). Classifying attentional dynamics from EEG signals. Master's thesis, chapter 3.",
    reporting.CITATIONS[1],
)


def run(trials: Trials, settings: Dct) -> Findings:
    scheme = Scheme.of(trials, settings)
    enough = Scheme(Design.of_trials(trials.labels), _FEWEST, 1)
    enough.require(trials.labels, trials.classes)
    pieces, classes, notes = cut_pieces(trials, settings), trials.classes, []
    kept, labels = pieces.kept, trials.labels[pieces.kept]
    enough.among(kept).require(labels, classes, list(pieces.rejected.values()))
    coefficients = dct_coefficients(pieces.data_uv, settings.normalise)
    n_bins = coefficients.shape[2]
    ranges = bin_ranges(pieces, n_bins, settings)
    features = [coefficients[..., bins].reshape(len(labels), -1) for bins in ranges]

    warnings: list[str] = []
    subsets = reporting.decodable_splits(trials, settings.split_by, kept, enough, warnings)
    validations, outcomes, units = {}, {}, {}
    for name, rows in subsets.items():
        own = scheme.among(rows)
        roles, units[name] = roles_in(own, pieces.trial[rows], settings)
        n_blocks = None if own.design.blocks is None else own.design.n_blocks
        validations[name] = Validation(trials.labels[rows], len(classes), roles, settings, n_blocks)
        test = own, permutations_for(name, subsets, settings), f"Permuting labels, {name}"
        outcomes[name] = validations[name].tested([one[rows[kept]] for one in features], *test)
    outcome = outcomes[ALL]
    scores = {name: own.score for name, own in outcomes.items()}
    usual, c = _usual_choice(settings, outcome)
    how = _in_words(settings, ranges[usual], c, units[ALL])
    fitted = _fitted(trials, pieces, features[usual], ranges[usual], c, outcome)
    sections = [
        reporting.accuracy_section(trials, kept, scores, scheme, how),
        Section("Weights and probabilities", fitted),
    ]
    if settings.subsets:
        chosen = list(subsets_of(pieces.names, n_bins, ranges[-1], settings, notes))
        sections.append(subset_section(validations[ALL], coefficients, chosen, notes))

    what = "from the cosine transform of EEG at {:g} to {:g} s".format(*settings.window)
    top = headline_of(trials, settings, kept, scheme, scores, what)
    n_whole, statement = len(set(pieces.trial[kept])), top.statement
    values = top.values | {"window_s": settings.window, "n_whole_trials": n_whole}
    if n_whole < len(labels):
        whole = f"{len(labels)} pieces of {n_whole} trials"
        statement = re.sub(r"on (\d+) trials,", r"on \1 pieces,", statement)
        statement = statement.replace(f"{len(labels)} trials", whole)
    quality = [_describe(pieces, settings, n_bins)]
    if trials.alignments and not (settings.split_by or settings.where):
        quality.append(_POOLED)
    return Findings(
        statement,
        values,
        sections,
        [*top.warnings, *warnings],
        quality,
        pieces.bad_channels,
        pieces.rejected,
        _CITATIONS,
    )


def bin_ranges(pieces: Pieces, n_bins: int, settings: Dct) -> list[slice]:
    """Standardising magnifies the bins that the filter has emptied, so doing without is tried."""
    if settings.bins and settings.bins[0] > n_bins:
        raise CuelineError(f"bins: at {pieces.rate_hz:g} Hz a piece has only {n_bins}; lower them")
    if settings.bins:
        return [slice(settings.bins[0] - 1, min(settings.bins[1], n_bins))]
    n_passed = round(2 * settings.band[1] * pieces.data_uv.shape[2] / pieces.rate_hz)
    return [slice(0, n) for n in sorted({int(np.clip(n_passed, 1, n_bins)), n_bins})]


def _usual_choice(settings: Dct, outcome: Outcome) -> tuple[int, float]:
    """The range of bins that was chosen most often, and the logistic regression's C."""
    usual = Counter(outcome.chosen.tolist()).most_common(1)[0][0]
    if settings.classifier == "svm":
        return usual // (len(settings.svm_c) * len(settings.svm_gamma)), _PUBLISHED_C
    number, place = divmod(usual, len(settings.logistic_c))
    return number, settings.logistic_c[place]


def _in_words(settings: Dct, bins: slice, c: float, unit: str) -> str:
    shares = "/".join(f"{100 * share:g}" for share in settings.shares)
    usual = f"bins {bins.start + 1} to {bins.stop}"
    usual += f" and C = {c:g}" * (settings.classifier == "logistic")
    return (
        f"{NAMES[settings.classifier]} in {settings.repeats} splits by "
        f"{unit}: {shares} % to train, to choose from the grid (most often "
        f"{usual}), and to test"
    )


def _fitted(
    trials: Trials, pieces: Pieces, features: Floats, bins: slice, c: float, outcome: Outcome
) -> list[Part]:
    classes, names, labels = trials.classes, pieces.names, outcome.score.labels
    every = np.ones(len(labels), bool)
    points = Space.of(features, every).points
    (on_axes,) = fit_logistic(points, labels[np.newaxis], len(classes), [c])
    per_piece = points / (points**2).sum(axis=0) @ on_axes[:, 0]
    weights = (per_piece.T @ standardised(features, every)).reshape(len(classes), len(names), -1)
    numbers = np.arange(bins.start, bins.stop) + 1
    frequencies_hz = numbers * pieces.rate_hz / (2 * pieces.data_uv.shape[2])
    index = pd.MultiIndex.from_product([classes, names, numbers], names=["class", "channel", "bin"])
    rows = index.to_frame(index=False).assign(
        frequency_hz=np.resize(frequencies_hz, weights.size), weight=weights.ravel()
    )
    shares = {f"p_{name}": outcome.probabilities[:, n] for n, name in enumerate(classes)}
    table = identify(trials, np.flatnonzero(pieces.kept)).assign(**shares)
    about_weights = (
        "The size of the logistic regression's weights, by electrode and by bin. They are fitted "
        "on all pieces, for this picture only. A weight may cancel noise, and so mark no source."
    )
    about_shares = "What each piece was given as a test piece, averaged over the splits."
    maps = class_maps.differences(pieces.data_uv.mean(axis=2), labels, classes)
    draw_shares = partial(figures.probabilities, outcome.probabilities, labels, classes)
    return [
        Plot(
            "weights",
            about_weights,
            partial(figures.weights, weights, frequencies_hz, pieces.directions, names, classes),
        ),
        Table("weights", "The weight of each standardised feature.", rows, shown=False),
        *plot_and_table("probabilities", about_shares, draw_shares, table),
        class_maps.map_table(class_maps.map_rows(maps, "Voltage (µV)", names, pieces.directions)),
    ]


def _describe(pieces: Pieces, settings: Dct, n_bins: int) -> str:
    text = (
        "{} channels were filtered from {:g} to {:g} Hz".format(len(pieces.names), *settings.band)
        + f" and cut at {pieces.rate_hz:.6g} Hz, which gives {n_bins} bins a channel."
    )
    if settings.normalise and len(pieces.names) < MIN_FOR_FIELD:
        return text + " They are too few for a global field power, so none was divided by it."
    return text + _NORMALISED * settings.normalise
