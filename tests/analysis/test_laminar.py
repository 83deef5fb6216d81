"""The `laminar` method, on planted delays, mere mixing and spoilt recordings."""

import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import mutual_info_score

from cueline.analysis import decode
from cueline.analysis.laminar.information import both_ways, delayed_information, phase_bins
from cueline.common import CuelineError
from planted.layers import RATE, Layers

QUICK = {"scales": 12, "permutations": 99, "max_delay": 0.05}


def decoded(layers, window=None, classes=None, **settings):
    classes = classes or {"click": 1}
    recording = layers.recording([*classes.values()])
    return decode("laminar", recording, classes, window, settings=QUICK | settings, jobs=1)


def test_information_equals_that_of_scikit_learn_at_delays_either_way():
    bins = np.random.default_rng(0).integers(0, 5, (12, 150, 3)).astype(np.uint8)
    bins[2:, :100, 1] = bins[:-2, :100, 0]
    found = both_ways(delayed_information(bins, 5, 9)) * np.log(2)
    for delay in range(4):
        nats = mutual_info_score(bins[:9, :, 0].ravel(), bins[delay : delay + 9, :, 1].ravel())
        assert (found[3 + delay, 0, 1], found[3 - delay, 1, 0]) == pytest.approx((nats, nats))
    assert list(phase_bins(np.exp(1j * np.array([-3.1, -1, 0, 1, 3.1, np.pi])), 5)) == [
        0,
        1,
        2,
        3,
        4,
        0,
    ]


def test_a_planted_delay_is_found_in_its_pair_and_band():
    results = decoded(Layers(mixing=0.1).passed_on("e3", "e1", 20), (0, 1), scales=40)
    values = results.values
    assert (values["p_value"], values["n_trials"] + values["n_rejected_trials"]) == (0.01, 30)
    assert [values[key] for key in ("earlier", "later", "band")] == ["e3", "e1", "high-beta"]
    assert (values["delay_ms"], values["n_delayed_pairs"]) == (20, 1)
    assert "e1 20 ms after e3" in results.statement
    pair = (
        results.tables["pairs"].set_index(["band", "first", "second"]).loc["high-beta", "e1", "e3"]
    )
    assert pair["delay_ms"] == -20
    assert pair["mi_bits"] > 10 * pair["mi_across_trials_bits"]
    for name in ("information", "neighbours", "delays", "pair", "responses"):
        assert results.figure(name).axes


@pytest.mark.slow
@pytest.mark.parametrize("period_s", [1.5, 0.2])
def test_mixing_and_a_common_reference_give_information_but_a_uniform_p(period_s):
    one_band = {"bands": {"low": (2, 100)}, "scales": 2, "band": (4, 12), "max_delay": 0.02}
    layers = (Layers(round(30 / period_s), seed, period_s) for seed in range(25))
    runs = [decoded(own, **one_band).values for own in layers]
    p_values = np.array([run["p_value"] for run in runs])
    assert np.median([run["mi_bits"] for run in runs]) > 0.2
    assert (p_values < 0.05).sum() <= stats.binom.ppf(0.99, 25, 0.05)
    assert 0.3 < p_values.mean() < 0.7


def test_mains_hum_with_a_phase_of_its_own_in_each_channel_is_no_delay():
    layers = Layers()
    t = np.arange(layers.data_uv.shape[1]) / RATE
    layers.data_uv += 30 * np.sin(2 * np.pi * 50 * t + np.arange(4)[:, None])
    assert decoded(layers, mains="[]").values["p_value"] == 0.01
    assert decoded(layers).values["p_value"] > 0.05


def test_classes_are_also_analysed_apart_and_channels_can_be_paired():
    results = decoded(Layers(), (0, 0.3), {"a": 1, "b": 2}, reference="bipolar")
    assert list(results.values["splits"]) == ["a", "b"]
    assert set(results.tables["pairs"]["first"]) == {"e1−e2", "e2−e3"}


def test_flat_bridged_and_incomplete_channels_are_named():
    layers = Layers()
    layers.data_uv[3], layers.data_uv[1] = 7, 0.3 * layers.data_uv[0]
    layers.data_uv[2, round(layers.onsets_s[4] * RATE) + 30] = np.nan
    results = decoded(layers)
    assert results.values["rejected_channels"] == {"e4": "flat"}
    assert results.findings.rejected_trials[4].startswith("incomplete")
    assert "e1 and e2 are all but the same" in results.warnings[-1]
    assert (results.tables["pairs"].query("second == 'e2'")["p_value"] == 1).all()


@pytest.mark.parametrize(
    ("n_trials", "settings", "message"),
    [
        (5, {}, "needs 6 separate trials"),
        (8, {"window": (0, 60)}, "not wholly inside the recording"),
        (8, {"channels": "e1"}, "needs 2 usable channels"),
        (8, {"width": 2}, '"window" has no room'),
        (8, {"max_delay": 0.001}, '"max_delay" one'),
        (8, {"bands": {"ripples": (150, 250)}}, "none holds any of the scales"),
    ],
)
def test_what_cannot_be_analysed_is_refused(n_trials, settings, message):
    with pytest.raises(CuelineError, match=message):
        decoded(Layers(n_trials), **settings)
