"""The `laminar` analysis, from trials to findings."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...common.errors import CuelineError
from ...protocols.language.analyses.laminar import Laminar
from ..arrays import Ints
from ..eeg.channels import pick_channels
from ..eeg.continuous import Eeg
from ..eeg.quality import quality_parts
from ..findings import Findings, Plot, Section, Table, plot_and_table
from ..significance import ALPHA
from ..trials import Trials
from ..wording import kinds_of
from . import figures
from .coupling import Coupling, band_scales, independent_groups, measure_coupling, sizes
from .preparation import notches_hz, prepare

# With fewer, no pattern of signs is rare enough to give p < 0.05.
_MIN_GROUPS = 6
_FEW_GROUPS = 20
_CITATIONS = ("Schäfer (2019). PhD thesis, Saarland University, 2.5 and 3.6.",)


def run(trials: Trials, settings: Laminar) -> Findings:
    subsets = {f"{settings.split_by} {k}": v for k, v in trials.splits(settings.split_by).items()}
    if len(trials.classes) > 1:
        subsets |= {name: trials.labels == label for label, name in enumerate(trials.classes)}
    picks = pick_channels(trials.recordings, settings.channels)
    eeg, screening = prepare(trials, picks, settings)
    sizes(settings, eeg.rate_hz)
    rows = np.flatnonzero(screening.kept)
    if obstacle := _obstacle(eeg, rows, settings):
        reasons = kinds_of(screening.rejected.values())
        lost = "".join(f", as {n} are {reason}" for reason, n in reasons.most_common(1))
        raise CuelineError(f'{obstacle}{lost}; record more, or check the markers and "window"')

    coupling = measure_coupling(eeg, rows, settings)
    pairs = coupling.pairs()
    warnings, splits = [*_warnings(trials, eeg, rows, coupling, settings)], {}
    for name, member in subsets.items():
        if obstacle := _obstacle(eeg, own := rows[member[rows]], settings):
            warnings.append(f"{name} is not analysed apart: {obstacle}.")
        else:
            splits[name] = _summary(measure_coupling(eeg, own, settings).pairs(), len(own))
    bands = {str(band): _summary(own, len(rows)) for band, own in pairs.groupby("band", sort=False)}
    values = _summary(pairs, len(rows)) | {
        "n_channels": len(eeg.names),
        "n_pairs": len(pairs) // len(bands),
        "n_permutations": settings.permutations,
        "bands": bands,
        "splits": splits,
    }
    sections = [
        _information(coupling, pairs, bands, settings),
        _delays(coupling, values),
        _responses(eeg, rows, settings),
    ]
    if splits:
        table = pd.DataFrame([{"subset": name, **row} for name, row in splits.items()])
        sections.append(Section("Subsets", [Table("splits", "Each subset on its own.", table)]))
    return Findings(
        _statement(values),
        values,
        sections,
        warnings,
        [_describe(eeg, settings), *quality_parts(screening)],
        picks.dropped | screening.dropped,
        screening.rejected,
        _CITATIONS,
    )


def _obstacle(eeg: Eeg, rows: Ints, settings: Laminar) -> str:
    n_groups = len(independent_groups(eeg, rows, settings)) if len(rows) else 0
    if n_groups >= _MIN_GROUPS:
        return ""
    return f"the test needs {_MIN_GROUPS} separate trials, and there are {n_groups}"


def _summary(pairs: Any, n_trials: int) -> dict[str, Any]:
    """The pair shown has the most information among those that pass the test, or else of all."""
    passed = pairs[pairs["p_value"] < ALPHA]
    shown = next(own for own in (passed[passed["delay_ms"] != 0], passed, pairs) if len(own))
    best = shown.loc[shown["mi_bits"].idxmax()]
    order = ["first", "second"] if best["delay_ms"] >= 0 else ["second", "first"]
    return {
        "p_value": float(pairs["p_value"].min()),
        "n_trials": n_trials,
        "n_delayed_pairs": len(passed.drop_duplicates(["first", "second"])),
        "mean_mi_bits": float(pairs["mi_bits"].mean()),
        "band": best["band"],
        "earlier": best[order[0]],
        "later": best[order[1]],
        "mi_bits": float(best["mi_bits"]),
        "delay_ms": abs(float(best["delay_ms"])),
    }


def _statement(values: dict[str, Any]) -> str:
    earlier, later, delay_ms = values["earlier"], values["later"], values["delay_ms"]
    when = f"with {later} {delay_ms:.3g} ms after {earlier}" if delay_ms else "at no delay"
    best = f"{values['band']} between {earlier} and {later}: {values['mi_bits']:.2f} bit, {when}"
    test = f"{values['n_trials']} trials; p = {values['p_value']:.3g} over pairs, bands and delays"
    if values["n_delayed_pairs"]:
        return (
            f"Coupling with a delay is shown in {values['n_delayed_pairs']} of {values['n_pairs']} "
            f"pairs of channels ({test}). Of those, the phases share most in {best}."
        )
    return (
        f"No coupling with a delay is shown among {values['n_channels']} channels ({test}). The "
        f"phases share most in {best}; volume conduction, a common reference or "
        "chance can give that."
    )


def _warnings(
    trials: Trials, eeg: Eeg, rows: Ints, coupling: Coupling, settings: Laminar
) -> Iterator[str]:
    if (n_groups := len(independent_groups(eeg, rows, settings))) < _FEW_GROUPS:
        yield f"With {n_groups} separate trials the test is weak, and information is overstated."
    if 4 * len(rows) < 3 * len(trials):
        yield f"{len(trials) - len(rows)} of {len(trials)} trials were rejected."
    if empty := [name for name in settings.bands if name not in coupling.bands]:
        yield f"At {eeg.rate_hz:.6g} Hz no scale lies in {', '.join(empty)}, which is left out."
    for a, b in np.argwhere(np.triu(np.corrcoef(eeg.data[:, ::7]) ** 2 > 0.9999, 1))[:3]:
        yield f"{eeg.names[a]} and {eeg.names[b]} are all but the same signal; are they bridged?"


def _information(
    coupling: Coupling, pairs: pd.DataFrame, bands: dict[str, Any], settings: Laminar
) -> Section:
    caption = (
        f"Mutual information between the phases of two channels over {settings.width:.3g} s, at "
        f"the best delay; at most {np.log2(settings.bins):.2f} bit. Volume conduction, "
        "a common reference and a common response to the stimulus all raise it."
    )
    titled = {
        "{} ({:g}–{:g} Hz)".format(band, *settings.bands[band]): own.bits
        for band, own in coupling.bands.items()
    }
    table: Any = pd.DataFrame(bands.values()).drop(columns="n_trials")
    parts = [
        Plot("information", caption, partial(figures.matrices, titled, coupling.names, None)),
        Table(
            "bands",
            "Each band, and its pair with the most information, among any that pass the test.",
            table[["band", *table.columns.drop("band")]],
        ),
        Plot("neighbours", "Each channel with the next.", partial(figures.neighbours, coupling)),
        Table("pairs", "Each pair in each band.", pairs, shown=False),
    ]
    return Section("Mutual information", parts)


def _delays(coupling: Coupling, values: dict[str, Any]) -> Section:
    text = (
        "The test asks whether the covariance of two channels in a band differs between a delay "
        "and its opposite, which volume conduction and a common reference cannot cause. Trials "
        f"were reversed at random {values['n_permutations']} times, and p is corrected over pairs, "
        "bands and delays by the largest statistic. A delay does not show that one site drives the "
        "other: two responses to the stimulus with different latencies give one too."
    )
    delays_ms = {
        band: np.where(coupling.p_values(band) < ALPHA, coupling.delays_ms[own.best], np.nan)
        for band, own in coupling.bands.items()
    }
    caption = (
        "The delay with the most information. Grey: no delayed coupling is shown. Signal that both "
        "channels pick up at once pulls the estimate towards 0, and a narrow rhythm can put it "
        "out by a fifth of its period or more."
    )
    matrices = partial(figures.matrices, delays_ms, coupling.names, coupling.delays_ms[-1])
    curves = partial(figures.against_delay, coupling, values["earlier"], values["later"])
    about = "Information against delay for the pair in the result. Dots: the maxima."
    return Section("Delays", [text, Plot("delays", caption, matrices), Plot("pair", about, curves)])


def _responses(eeg: Eeg, rows: Ints, settings: Laminar) -> Section:
    n_samples = eeg.n_samples(settings.window)
    starts = eeg.whole_starts(settings.window, rows)
    mean_uv = np.array(
        [row[starts[:, None] + np.arange(n_samples)].mean(0, float) for row in eeg.data]
    )
    times_s = settings.window[0] + np.arange(n_samples) / eeg.rate_hz
    table = {
        "channel": np.repeat(eeg.names, n_samples),
        "time_s": np.tile(times_s, len(eeg.names)),
        "mean_uv": mean_uv.ravel(),
    }
    caption = "The mean over trials. Grey: the stretch whose phases are compared."
    draw = partial(figures.responses, times_s, mean_uv, eeg.names, settings.width)
    parts = plot_and_table("responses", caption, draw, pd.DataFrame(table))
    return Section("Averaged responses", parts)


def _describe(eeg: Eeg, settings: Laminar) -> str:
    centres_hz = np.unique(np.concatenate([*band_scales(settings, eeg.rate_hz).values()]))
    notches = ", ".join(f"{hz:g}" for hz in notches_hz(settings, eeg.rate_hz))
    text = (
        f"{len(eeg.names)} channels ({settings.reference} reference) were filtered from "
        f"{settings.band[0]:g} to {min(settings.band[1], eeg.rate_hz / 2):g} Hz"
        + f", notched at {notches} Hz,"
        * bool(notches)
        + f" and analysed at {eeg.rate_hz:.6g} Hz, with {len(centres_hz)} scales from "
        f"{centres_hz[0]:.3g} to {centres_hz[-1]:.3g} Hz."
    )
    return text + " Missing samples were bridged; no trial holds any." * bool(len(eeg.gaps))
