"""The `laminar` method, on planted delays, mere mixing and spoilt recordings."""

import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import mutual_info_score

from cueline.analysis import decode
from cueline.analysis.laminar.information import both_ways, delayed_information, phase_bins
from cueline.analysis.significance import ABOVE, NOT_ABOVE, UNTESTABLE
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
    assert values["verdict"] == ABOVE
    assert "e1 20 ms after e3" in results.statement
    pair = (
        results.tables["pairs"].set_index(["band", "first", "second"]).loc["high-beta", "e1", "e3"]
    )
    assert pair["delay_ms"] == -20
    assert pair["mi_bits"] > 10 * pair["mi_across_trials_bits"]
    for name in ("evidence", "information", "neighbours", "delays", "pair", "responses"):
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


@pytest.mark.parametrize(("hertz", "is_named"), [(50, False), (37.3, True)])
def test_hum_with_a_phase_of_its_own_in_each_channel_is_no_delay(hertz, is_named):
    layers = Layers(period_s=1.503)
    t = np.arange(layers.data_uv.shape[1]) / RATE
    layers.data_uv += 30 * np.sin(2 * np.pi * hertz * t + np.arange(4)[:, None])
    results = decoded(layers)
    assert results.values["verdict"] == NOT_ABOVE
    assert any("narrow lines at 37.3 Hz" in text for text in results.warnings) == is_named


def coupled_in_the_first_half(seed):
    layers, quiet = (Layers(60, seed, mixing=0.1) for _ in range(2))
    second = round((layers.onsets_s[30] - 0.4) * RATE)
    layers.passed_on("e3", "e1", 20).data_uv[:, second:] = quiet.data_uv[:, second:]
    settings = QUICK | {"split_by": "code", "in_words": {"1": "loud clicks"}}
    return decode("laminar", layers.recording(np.repeat([1, 2], 30)), settings=settings, jobs=1)


@pytest.mark.slow
def test_each_split_has_its_own_verdict_in_the_first_sentence():
    runs = [coupled_in_the_first_half(seed) for seed in range(8)]
    for results in runs:
        is_shown = results.values["splits"]["code 2"]["verdict"] == ABOVE
        assert results.statement.startswith("Coupling with a delay is shown with loud clicks (")
        assert ("; it is not shown with code 2 (" in results.statement) != is_shown
    n_false = sum("is shown with code 2" in results.statement for results in runs)
    assert n_false <= stats.binom.ppf(0.99, 8, 0.05)
    assert runs[0].findings.sections[0].parts[0].name == "splits"
    assert runs[0].figure("splits").axes


def test_responses_that_overlap_at_varying_lags_cannot_be_tested_until_the_stretch_is_shorter():
    layers = Layers(80, period_s=0.5, uneven_s=0.1)
    results = decoded(layers)
    assert (results.values["verdict"], results.values["p_value"]) == (UNTESTABLE, 1)
    assert 'shorten "width"' in results.statement
    assert decoded(layers, width=0.25).values["verdict"] != UNTESTABLE


@pytest.mark.parametrize(
    ("n_trials", "settings", "reason"),
    [
        (6, {"outlier_factor": 100}, "too few separate trials"),
        (30, {"permutations": 19}, '"permutations" are too few'),
        (30, {"channels": "e2,e4"}, "one and the same signal"),
    ],
)
def test_a_test_that_could_find_nothing_says_so(n_trials, settings, reason):
    layers = Layers(n_trials).passed_on("e3", "e1", 20)
    layers.data_uv[3] = 0.5 * layers.data_uv[1]
    results = decoded(layers, **settings)
    assert results.values["verdict"] == UNTESTABLE
    assert results.statement.startswith("Coupling with a delay cannot be tested")
    assert reason in results.statement


def test_bridged_channels_are_named_under_a_bipolar_reference_too():
    layers = Layers()
    layers.data_uv[1] = layers.data_uv[0] + layers.rng.normal(0, 0.01, layers.data_uv.shape[1])
    assert "e1 and e2 are all but the same" in decoded(layers, reference="bipolar").warnings[-1]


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
