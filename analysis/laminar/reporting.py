"""The sections of the `laminar` report."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...protocols.language.analyses.laminar import Laminar
from ..arrays import Ints
from ..eeg.continuous import Eeg
from ..findings import Plot, Section, Table, plot_and_table
from ..significance import ALPHA
from ..trials import ALL
from . import figures
from .coupling import Coupling, band_scales
from .preparation import notches_hz


def sections(
    eeg: Eeg,
    rows: Ints,
    coupling: Coupling,
    subsets: Mapping[str, Coupling],
    values: dict[str, Any],
    settings: Laminar,
) -> list[Section]:
    """`subsets` are the couplings of `values["splits"]`. With `split_by` they are the result."""
    pooled = [
        _delays(coupling, values, settings),
        _information(coupling, values["bands"], settings),
        _responses(eeg, rows, settings),
    ]
    if not subsets:
        return pooled
    apart = _subsets(subsets, values["splits"])
    return [apart, *pooled] if settings.split_by else [*pooled, apart]


def _subsets(subsets: Mapping[str, Coupling], splits: Mapping[str, Any]) -> Section:
    caption = (
        "The test in each subset of the trials: the largest z of any pair in each band. Dashed: "
        "what chance exceeds in 5 % of draws, over all pairs, bands, delays and subsets."
    )
    table = pd.DataFrame([{"subset": name, **row} for name, row in splits.items()])
    parts = [
        Plot("splits", caption, partial(figures.evidence, subsets)),
        Table("splits", "Each subset on its own. The verdict is that of the corrected p.", table),
        "The subsets are not compared: coupling in one and none in another is no difference. The "
        "other sections pool all trials, and say nothing of any one subset.",
    ]
    return Section("Subsets", parts)


def _information(coupling: Coupling, bands: dict[str, Any], settings: Laminar) -> Section:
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
        Table("pairs", "Each pair in each band.", coupling.pairs(), shown=False),
    ]
    return Section("Mutual information", parts)


def _delays(coupling: Coupling, values: dict[str, Any], settings: Laminar) -> Section:
    method = (
        "The test asks whether the covariance of two channels in a band differs between a delay "
        "and its opposite, which volume conduction and a common reference cannot cause. Responses "
        "to the stimulus can, so the mean response was taken out first. So were the "
        f"{coupling.n_waveforms} waveforms that describe it at any size, and up to "
        f"{1e3 * settings.jitter:g} ms early or late. Trials were reversed at random "
        f"{values['n_permutations']} times, and p is corrected over pairs, bands and delays by the "
        "largest statistic."
    )
    limits = (
        "The test cannot exclude a third source that reaches both channels at different times; "
        "responses whose latency varies by more than that, or whose shape varies, in both channels "
        "together; bursts that follow the stimulus with no fixed phase; responses to events that "
        "have no marker; or electrodes, filters and amplifiers that delay channels unequally. "
        "It does not see "
        "coupling that only passes the evoked response on, and it is weak while that lasts."
    )
    delays_ms = {
        band: np.where(coupling.p_values(band) < ALPHA, coupling.delays_ms[own.best], np.nan)
        for band, own in coupling.bands.items()
    }
    evidence = Plot(
        "evidence",
        "The test: the largest z of any pair in each band. Dashed: what chance exceeds in 5 % of "
        "draws, over all pairs, bands and delays.",
        partial(figures.evidence, {ALL: coupling}),
    )
    caption = (
        "The delay with the most information. Grey: no delayed coupling is shown. Signal that both "
        "channels pick up at once pulls the estimate towards 0, the evoked response pulls it "
        "towards its own delay, and a narrow rhythm can put it out by a fifth of its period."
    )
    matrices = partial(figures.matrices, delays_ms, coupling.names, coupling.delays_ms[-1])
    curves = partial(figures.against_delay, coupling, values["earlier"], values["later"])
    about = "Information against delay for the pair in the result. Dots: the maxima."
    plots = [evidence, Plot("delays", caption, matrices), Plot("pair", about, curves)]
    return Section("Delays", [*plots, method, limits])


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


def describe(eeg: Eeg, settings: Laminar) -> str:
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
