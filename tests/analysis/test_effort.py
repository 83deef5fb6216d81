"""The `effort` method, on planted attention and on spoilt recordings."""

import numpy as np
import pytest
from scipy import signal, stats

from cueline.analysis import decode
from cueline.analysis.effort.contrast import contrast, locking
from cueline.analysis.effort.design import design_of
from cueline.analysis.effort.method import run
from cueline.analysis.effort.narrowband import filter_bank, narrowband
from cueline.analysis.effort.phases import effort
from cueline.analysis.results import Results
from cueline.common import CuelineError
from cueline.protocols.language.analyses.effort import Effort
from planted.attention import Listening

QUICK = {"filters": 3, "permutations": 99}
CLASSES = {"attended": 1, "ignored": 2}


def analysed(listening, **settings):
    trials, chosen = listening.trials(), Effort(**({"ear": "side"} | QUICK | settings))
    return Results(chosen, run(trials, chosen), trials)


def decoded(recording, window=None, classes=CLASSES, **settings):
    return decode("effort", recording, classes, window, settings=QUICK | settings, jobs=1)


def test_the_bank_equals_filtering_both_ways_and_the_hilbert_transform():
    samples = np.pad(np.random.default_rng(0).normal(size=4000), 12_000)
    bank = filter_bank(7, 0.4, 64, Effort(filters=5))
    each = np.array([signal.hilbert(signal.sosfiltfilt(own, samples)) for own in bank.sections])
    found, variance = narrowband(samples, bank, varying=True), each.var(axis=0, ddof=1) / 2
    np.testing.assert_allclose(found.analytic, each.mean(axis=0), atol=1e-3 * abs(each).max())
    np.testing.assert_allclose(found.variance, variance, atol=0.01 * variance.max())
    assert narrowband(samples, bank).variance == pytest.approx(variance.mean(), rel=0.01)


def test_lambda_follows_its_formula_in_each_piece():
    found = effort(np.array([1, 1, 1j, -1j]), np.array([2, 4, 5]))
    np.testing.assert_allclose(found, [(1 - np.exp(-2)) / 2, 1 - np.exp(-1), np.nan])


def test_planted_attention_is_found_in_the_phase_and_the_n1_of_each_ear():
    results = analysed(Listening(n_sounds=160, effect_uv=12), split_by="side")
    values = results.values
    assert (values["p_value"], values["n_blocks"]) == (pytest.approx(2 / 90), 6)
    assert values["n_trials"] + values["n_rejected_trials"] == 960
    assert values["lambda_attended"] > 0.85 > 0.7 > values["lambda_ignored"]
    assert values["leads"] == {"left": "Cz − M1", "right": "Cz − M2"}
    assert "more concentrated for attended" in results.statement
    for _, wave in (
        results.tables["responses"].query("state == 'attended − ignored'").groupby("ear")
    ):
        trough = wave.loc[wave["mean_uv"].idxmin()]
        assert trough["time_s"] == pytest.approx(0.1, abs=0.02)
        assert trough["mean_uv"] == pytest.approx(-12, abs=3)
    for name in ("effort", "responses", "smoothing"):
        assert results.figure(name).axes


@pytest.mark.slow
def test_with_no_effect_p_is_uniform_although_blocks_differ():
    p_values = np.array(
        [
            analysed(Listening(n_sounds=20, seed=n, rate=64), filters=2).values["p_value"]
            for n in range(30)
        ]
    )
    assert (p_values < 0.05).sum() <= stats.binom.ppf(0.99, 30, 0.05)
    assert 0.35 < p_values.mean() < 0.65


def test_markers_alone_do_with_any_window_and_channels():
    recording = Listening(("left", "right"), 160, effect_uv=12).recording()
    values = decoded(recording, (0, 1), channels="M1,M2", variance="varying").values
    assert (values["p_value"], values["leads"]) == (0.01, {"all": "reference − mean(M1, M2)"})
    assert values["n_blocks"] == values["n_trials"]
    assert decoded(recording, channels="Oz", reference="Cz").values["leads"] == {"all": "Oz − Cz"}


def test_two_blocks_show_nothing_however_much_they_differ():
    results = decoded(Listening(("left", "right"), 320, effect_uv=20).recording(by_block=True))
    assert (results.values["p_value"], results.values["p_sounds_exchanged"]) == (1, 0.01)
    assert "cannot be tested, because each class" in results.statement
    assert "these 2 blocks" in results.warnings[0]


def test_classes_that_alternate_at_a_steady_pace_void_the_test():
    listening = Listening(("left",), 40)
    listening.table["time"], listening.table["side"] = 2 + np.arange(40) / 2, ["left", "right"] * 20
    assert "cannot be tested" in decoded(listening.recording()).statement
    listening.table["side"] = np.random.default_rng(0).permutation(listening.table["side"])
    assert "cannot be tested" not in decoded(listening.recording()).statement


def test_tuning_on_other_blocks_is_unbiased_and_the_published_way_is_not():
    design, rng = (
        design_of(Listening(n_sounds=20).trials(), Effort(ear="side")),
        np.random.default_rng(0),
    )
    gaps = {"held-out": [], "published": []}
    for _ in range(30):
        values = np.exp(2j * np.pi * rng.random((16, 120)))
        for tuning, own in gaps.items():
            found = contrast(design, values, locking, Effort(tuning=tuning, permutations=19))
            own.append(found.attended - found.ignored)
    assert abs(np.mean(gaps["held-out"])) < 0.03 < 0.06 < np.mean(gaps["published"])


@pytest.mark.parametrize("tuning", ["held-out", "published"])
def test_tuning_finds_the_planted_frequency(tuning):
    grid = {"frequencies": (25, 7), "widths": (0.4,), "betas": (68,)}
    results = analysed(Listening(n_sounds=100, effect_uv=12), tuning=tuning, **grid)
    assert list(results.tables["tuning"]["frequency_hz"]) == [7]
    assert any("overstated" in text for text in results.warnings) == (tuning == "published")


def test_a_flat_mastoid_gaps_and_artefacts_are_named():
    listening = Listening(("left", "right"))
    listening.data_uv[2] = 0
    for sound, value in ((10, np.nan), (90, 900)):
        listening.data_uv[0, round(listening.table["time"][sound] * 128) + 20] = value
    results = analysed(listening)
    assert results.values["rejected_channels"] == {"M2": "flat"}
    assert results.values["leads"]["right"] == "Cz − M1"
    assert results.findings.rejected_trials[10].startswith("incomplete")
    assert results.findings.rejected_trials[90] == "beyond ±50 µV"
    with pytest.raises(CuelineError, match='"M2" is flat; name another'):
        analysed(listening, leads={"right": "M2"})


@pytest.mark.parametrize(
    ("n_sounds", "scale", "settings", "message"),
    [
        (4, 1, {}, "4 attended sounds, and 5 are needed"),
        (20, 0, {}, "no EEG channel is usable"),
        (20, 1000, {}, 'raise "reject_uv"'),
        (20, 1, {"window": (0, 100)}, "not wholly inside the recording"),
        (20, 1, {"classes": {"attended": 1}}, "effort compares two"),
        (20, 1, {"frequency": 68}, "cannot hold 68 Hz"),
        (20, 1, {"frequency": 80}, 'not inside "band"'),
        (20, 1, {"channels": "Cz", "reference": "Cz"}, "but the reference"),
    ],
)
def test_what_cannot_be_analysed_is_refused(n_sounds, scale, settings, message):
    listening = Listening(("left", "right"), n_sounds)
    listening.data_uv *= scale
    with pytest.raises(CuelineError, match=message):
        decoded(listening.recording(), **settings)
