"""The whole `phase-tag` method, on planted responses and spoilt recordings."""

import numpy as np
import pytest
from scipy import stats

from cueline.common import CuelineError
from planted.tags import QUICK, Tagged, blob


def decoded(planted, **settings):
    return planted.decoded("phase-tag", **QUICK | {"frequency": 7} | settings)


@pytest.mark.slow
def test_the_spatial_filter_needs_under_a_quarter_of_the_eeg_that_the_best_channel_needs():
    planted = Tagged((50, 50), 32, 4.5).phases(0.6)
    results = decoded(planted, averages="2,5,10", shares=0.5, draws=20, ica=True)
    values, (ours, published) = results.values, results.values["decoders"].values()
    assert values["accuracy"] == ours["accuracy"] > 0.9 > 0.8 > published["accuracy"]
    assert (values["chance"], values["p_value"], values["n_trials"]) == (0.5, 0.05, 100)
    assert 4 * ours["seconds_to_90_percent"] <= published["seconds_to_90_percent"]
    assert (published["means"]["eeg_s"], published["means"]["p_value"]) == (90, 0.05)
    assert (values["n_ocular_components"], results.warnings) == (0, [])


def test_four_phases_are_told_apart_where_they_were_planted_and_every_figure_draws():
    results = decoded(Tagged((12, 12, 12, 12)).phases(10), normalise=False)
    assert results.values["accuracy"] > 0.95
    assert (results.values["chance"], results.values["best_channel"]) == (0.25, "Cz")
    at_cz = results.tables["response"].query("channel == 'Cz'")
    assert at_cz["Amplitude (µV)"].to_numpy() == pytest.approx(10, rel=0.15)
    means = results.tables["constellation"].groupby(["plane", "class", "axis"])["value"].mean()
    imaginary, real = means["channel Cz"].to_numpy().reshape(4, 2).T
    assert real + 1j * imaginary == pytest.approx([10, 10j, -10, -10j], abs=1.5)
    imaginary, real = means["spatial filter"].to_numpy().reshape(4, 2).T
    assert np.exp(1j * np.arctan2(imaginary, real)) == pytest.approx([1, 1j, -1, -1j], abs=0.2)
    for name in ("listening", "constellation", "response", "channels", "spectrum"):
        assert results.figure(name).axes


@pytest.mark.slow
def test_with_no_effect_both_decoders_are_at_chance_on_trials_and_on_means():
    small = {"folds": 2, "draws": 3, "average": 3, "averages": 3}
    runs = [
        decoded(Tagged((14, 10), 6, 1, 32, seed), seed=seed, **small).values["decoders"]
        for seed in range(12)
    ]
    for decoder in ("spatial", "channel"):
        for rows in ([run[decoder] for run in runs], [run[decoder]["means"] for run in runs]):
            p_values = np.array([row["p_value"] for row in rows])
            assert np.mean([row["accuracy"] for row in rows]) == pytest.approx(0.5, abs=0.1)
            assert (p_values <= 0.05).sum() <= stats.binom.ppf(0.99, 12, 0.05)
            assert 0.35 < p_values.mean() < 0.8


def test_the_published_procedure_is_labelled_and_sessions_are_told_apart():
    first, second = (Tagged((10, 10), seed=seed).phases(8) for seed in (1, 2))
    results = decoded(first, others=[second], procedure="published", decoder="channel")
    assert "best channel (chosen on all trials)" in results.statement
    assert "test trials among them" in results.warnings[0]
    assert results.values["accuracy"] == results.values["decoders"]["channel"]["accuracy"]
    sessions = results.tables["sessions"].dropna(subset="binomial_low")
    assert list(sessions["file"]) == [0, 1]
    assert sessions["accuracy"].min() > 0.9
    held_out = decoded(first, others=[second], hold_out="file", split_by="file")
    assert held_out.values["decoders"]["spatial"]["means"]["accuracy"] == 1
    assert "file 0 is not decoded apart" in " ".join(held_out.warnings)


@pytest.mark.parametrize("has_eog", [True, False])
def test_ica_removes_blinks_and_keeps_the_response(has_eog):
    planted = Tagged(n_channels=16).phases(5)
    pulses = planted.rng.random(planted.data_uv.shape[1]) < 0.5 / planted.rate
    blinks_uv = np.convolve(pulses, 150 * np.hanning(14), "same")
    planted.data_uv += np.outer((blob("Fp1", 0.4) + blob("Fp2", 0.4))[:16] / 2, blinks_uv)
    if has_eog:
        eog_uv = blinks_uv + 5 * planted.rng.normal(size=len(blinks_uv))
        planted.data_uv, planted.names = (
            np.vstack([planted.data_uv, eog_uv]),
            [*planted.names, "EOG"],
        )
    results = decoded(planted, ica=True, average=1, channels=planted.names[:16])
    assert results.values["n_ocular_components"] == 1
    assert results.values["accuracy"] > 0.95
    assert results.figure("ocular").axes


def test_bad_channels_and_trials_are_named_and_the_rest_is_decoded():
    planted = Tagged(n_channels=12).phases(6)
    data, row = planted.data_uv, planted.names.index
    data[:, planted.during(8)] *= 30
    data[:, planted.during(30).start - 30 : planted.during(30).stop + 30] = 0
    data[row("O1")], data[row("O2")] = 123.0, np.nan
    data[row("P3")] *= 50
    data[row("C3"), planted.during(3).start + 20] = np.nan
    results = decoded(planted, ica=True)
    channels, trials = results.values["rejected_channels"], results.findings.rejected_trials
    assert {name: why.split()[0] for name, why in channels.items()} == {
        "O1": "flat",
        "O2": "incomplete",
        "P3": "noisy",
    }
    assert {n: trials[n].split()[0] for n in trials} == {3: "incomplete", 8: "noisy", 30: "flat"}
    assert results.values["accuracy"] > 0.9


def test_the_fewest_trials_one_channel_and_an_average_reference_work():
    planted = Tagged((5, 5)).phases(20)
    planted.data_uv -= planted.data_uv.mean(axis=0)
    for settings in ({"ica": True, "shrinkage": 0}, {"channels": "Cz"}):
        values = decoded(planted, **settings).values
        assert values["accuracy"] > 0.85
        assert values["decoders"]["channel"]["means"]["n_averaged"] == 2


@pytest.mark.parametrize(
    ("counts", "factor", "settings", "message"),
    [
        ((9, 3), 1, {}, r"too few trials \(9 of a, 3 of b\)"),
        ((9,), 1, {}, "needs two classes"),
        ((6, 6), 0, {}, "no EEG channel is usable .Cz is flat"),
        ((6, 6), np.nan, {}, "no EEG channel is usable .Cz is incomplete"),
        ((6, 6), 1, {"window": (100, 101)}, "Rejected: 12 as not wholly inside"),
        ((6, 6), 1, {"window": (0, 0.2)}, "fewer than 2 cycles of 7 Hz; lengthen it"),
        ((6, 6), 1, {"frequency": 40}, "at 64 Hz cannot hold 40 Hz; choose a rate below 32"),
    ],
)
def test_what_cannot_be_decoded_gets_a_message(counts, factor, settings, message):
    planted = Tagged(counts)
    planted.data_uv *= factor
    with pytest.raises(CuelineError, match=message):
        decoded(planted, **settings)
