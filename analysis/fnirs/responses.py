"""The response curves and t tests of every channel, as tables and as a part of the report."""

from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control

from ..arrays import Floats
from ..findings import Part, Plot, Section, Table
from ..significance import ALPHA
from . import curves, maps
from .glm import Glm, fit_glm
from .placed_trials import PlacedTrials
from .preprocessing import CHROMOPHORES

_POINTS_PER_GAUSSIAN = 5
_MAX_SHOWN = 4
_MAX_MAPS = 12


@dataclass(frozen=True, eq=False)
class Responses:
    """`contrasts` is empty if no Gaussian peaks in the settings' `contrast`."""

    curves: pd.DataFrame
    contrasts: pd.DataFrame
    weights: pd.DataFrame
    is_singular: bool


def estimate_responses(study: PlacedTrials) -> Responses:
    """From all kept trials. This describes them, and takes no part in the decoding."""
    is_short, neighbours = study.haemoglobin.is_short, study.neighbours()
    regressors = is_short & study.settings.short_regression
    models, design = {}, study.scheme.among(study.kept).design
    blocks = None if design.flaw else design.blocks
    for chromophore, name in CHROMOPHORES.items():
        signals, onsets = study.signals(chromophore), study.onsets[study.kept]
        given = signals[~is_short], signals[regressors], onsets, study.labels
        models[name] = fit_glm(*given, study.basis, neighbours, blocks)
    tables = [
        pd.concat({name: make(study, glm) for name, glm in models.items()}, names=["chromophore"])
        .reset_index(0)
        .reset_index(drop=True)
        .assign(unit=study.haemoglobin.unit)
        for make in (_curves, _contrasts, _weights)
    ]
    return Responses(tables[0], tables[1], tables[2], models["HbO"].is_singular)


def _classes(study: PlacedTrials) -> dict[str, Floats]:
    names = study.trials.classes or (study.trials.event,)
    return dict(zip(names, np.eye(len(names)), strict=True))


def _grid(study: PlacedTrials, column: str, values: Floats) -> pd.DataFrame:
    levels = [study.haemoglobin.long_names, values.round(9).tolist()]
    return pd.MultiIndex.from_product(levels, names=["channel", column]).to_frame(index=False)


def _curves(study: PlacedTrials, glm: Glm) -> pd.DataFrame:
    times_s = np.linspace(
        *glm.basis.span_s, _POINTS_PER_GAUSSIAN * (len(glm.basis.peaks_s) + 1) + 1
    )
    tables = []
    for name, picked in _classes(study).items():
        curve = glm.estimate(picked, glm.basis.at(times_s), study.settings.errors == "clustered")
        value, margin = curve.value.ravel(), curve.margin.ravel()
        columns = {"response": value, "ci_low": value - margin, "ci_high": value + margin}
        tables.append(_grid(study, "time_s", times_s).assign(**{"class": name}, **columns))
    return pd.concat(tables)


def _contrasts(study: PlacedTrials, glm: Glm) -> pd.DataFrame:
    (start_s, stop_s), peaks_s = study.settings.contrast, glm.basis.peaks_s
    summed = ((peaks_s >= start_s - 1e-9) & (peaks_s <= stop_s + 1e-9))[np.newaxis].astype(float)
    if not summed.any():
        return pd.DataFrame()
    classes, tables = _classes(study), []
    pairs = {f"{a} − {b}": classes[a] - classes[b] for a, b in combinations(classes, 2)}
    has_flaw = bool(study.scheme.among(study.kept).design.flaw)
    for name, conditions in (classes | pairs).items():
        test = glm.estimate(conditions, summed, study.settings.errors == "clustered")
        p_values = np.where(has_flaw and name in pairs, np.nan, test.p_value[:, 0])
        columns = {
            "channel": study.haemoglobin.long_names,
            "contrast": name,
            "sum_of_weights": test.value[:, 0],
            "t": test.t[:, 0],
            "dof": test.dof,
            "p_value": p_values,
            "p_fdr": false_discovery_control(np.nan_to_num(p_values, nan=1.0)),
            "t_published": glm.estimate(conditions, summed, clustered=False).t[:, 0],
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables)


def _weights(study: PlacedTrials, glm: Glm) -> pd.DataFrame:
    haemoglobin, classes, peaks_s = study.haemoglobin, _classes(study), glm.basis.peaks_s
    shorts = np.array([*np.array(haemoglobin.probe.names)[haemoglobin.is_short], None])[glm.shorts]
    each = {
        "short_channel": np.repeat(shorts, len(peaks_s)),
        "short_weight": np.repeat(glm.short_weights, len(peaks_s)),
    }
    return pd.concat(
        _grid(study, "peak_s", peaks_s).assign(**{"class": name}, weight=weights.ravel(), **each)
        for name, weights in zip(classes, np.split(glm.weights, len(classes), axis=1), strict=True)
    )


def response_section(study: PlacedTrials, responses: Responses, warnings: list[str]) -> Section:
    trials, settings = study.trials, study.settings
    name, unit = CHROMOPHORES[settings.chromophore], study.haemoglobin.unit
    if responses.is_singular:
        warnings.append(
            "The trials overlap so regularly, or the samples are so sparse, that the responses "
            'cannot be told apart. They are left out; shorten "response", or raise "basis_step".'
        )
        return Section("Responses", [warnings[-1]])
    if settings.errors == "independent":
        warnings.append(
            "The t values and the curves' intervals take filtered samples as independent, as "
            'published. That overstates the certainty; "errors: clustered" does not.'
        )
    parts: list[Part] = [_model_in_words(study)]
    if responses.contrasts.empty:
        warnings.append('No Gaussian peaks within "contrast", so there are no t tests; change it.')
    else:
        parts += _contrast_parts(study, responses)
    own = responses.curves.loc[responses.curves["chromophore"] == name]
    caption = f"The {name} response of every long channel, with 95 % intervals."
    draw = partial(curves.every_channel, own, trials.event, f"Δ{name} ({unit})")
    parts += [
        Plot("responses_all", caption, draw),
        Table("responses", "Response curves with 95 % intervals.", responses.curves, shown=False),
        Table("glm_weights", "The weight of each Gaussian.", responses.weights, shown=False),
    ]
    return Section("Responses", parts)


def _model_in_words(study: PlacedTrials) -> str:
    basis, settings = study.basis, study.settings
    design = study.scheme.among(study.kept).design
    unit = "trials" if design.flaw else design.noun
    has_short = settings.short_regression and study.haemoglobin.is_short.any()
    return (
        f"Each class's response from {basis.span_s[0]:g} to {basis.span_s[1]:g} s is a sum of "
        f"{len(basis.peaks_s)} Gaussians, fitted by least squares to all kept trials"
        + (" together with the most correlated short channel. " if has_short else ". ")
        + "Zero is the slow mean that the high-pass leaves, not the value at the event. "
        + (
            f"Intervals and t values come from the spread between {unit}. "
            + "This design allows no p-value between classes. " * bool(design.flaw)
            + "The published errors, "
            "which take every filtered sample as independent, overstate t, and are in the table "
            "as t_published."
            if settings.errors == "clustered"
            else "Intervals and t values are as published, and overstate the certainty."
        )
    )


def _contrast_parts(study: PlacedTrials, responses: Responses) -> list[Part]:
    trials, haemoglobin = study.trials, study.haemoglobin
    name = CHROMOPHORES[study.settings.chromophore]
    own = responses.contrasts.loc[responses.contrasts["chromophore"] == name]
    between = own.loc[~own["contrast"].isin(list(_classes(study)))]
    ranked = (between if len(between) else own).sort_values("t", key=lambda t: -t.abs())
    strongest = [*dict.fromkeys(ranked["channel"])][:_MAX_SHOWN]
    tests = "t of the summed {} weights that peak in {:g} to {:g} s".format(
        name, *study.settings.contrast
    )
    parts: list[Part] = []
    if haemoglobin.whole_probe.is_placed:
        panels = {
            str(contrast): rows.assign(value=rows["t"], marked=rows["p_fdr"] < ALPHA)
            for contrast, rows in list(own.groupby("contrast", sort=False))[:_MAX_MAPS]
        }
        caption = (
            f"The {tests}. A ring marks p < {ALPHA:g}, two-sided, after correction for the false "
            "discovery rate over the channels. Dotted channels have no value."
        )
        draw = partial(maps.values, haemoglobin.whole_probe, panels, f"t ({name})")
        parts.append(Plot("probe_map", caption, draw))
    chosen = partial(
        curves.chosen_channels,
        responses.curves, strongest, trials.event, trials.landmarks, haemoglobin.unit,
    )  # fmt: skip
    columns = ["channel", "contrast", "t", "dof", "p_value", "p_fdr", "t_published"]
    return [
        *parts,
        Table("strongest_contrasts", f"The largest {tests}.", ranked.head(8).loc[:, columns]),
        Table("contrasts", "Every t test.", responses.contrasts, shown=False),
        Plot(
            "responses",
            "Responses with 95 % intervals, in the channels of the largest t. Having been chosen "
            "for it, they exaggerate the effect.",
            chosen,
        ),
    ]
