"""The whole `habituation` method, on planted trains, spoilt recordings and real EEG."""

import itertools
import json

import numpy as np
import pytest
from scipy import stats

from cueline.analysis import analyze, decode
from cueline.analysis.habituation.denoising import non_local_means
from cueline.analysis.significance import ABOVE, NOT_ABOVE, UNTESTABLE
from cueline.analysis.simulation import simulate
from cueline.common import CuelineError
from planted.train import QUICK, Train, null_p
from support import dry_session

FADING, STEADY = np.geomspace(20, 0.3, 80), np.full(80, 8.0)
CLASSES = {"soft": 1, "loud": 2}


def two_groups():
    return Train(np.append(FADING, STEADY), codes=np.repeat([1, 2], 80))


@pytest.mark.slow
def test_the_group_that_habituates_is_named_and_reported(tmp_path):
    results = two_groups().decoded(CLASSES, denoise=True)
    results.save(tmp_path)
    values = json.loads((tmp_path / "results.json").read_text("utf-8"))
    soft, loud = values["groups"].values()
    assert (values["verdict"], values["n_trials"], values["reference"]) == (ABOVE, 160, "Cz")
    assert values["p_value"] == soft["p_value"] <= 0.01
    assert (soft["verdict"], loud["verdict"], values["loudness"]) == (ABOVE, NOT_ABOVE, None)
    assert (soft["declines"], loud["declines"]) == (True, False)
    assert loud["p_value"] > loud["p_uncorrected"]
    assert soft["kappa_denoised"] > soft["kappa"]
    assert "declines over the trials for soft" in results.statement
    assert "; it is not shown to decline over the trials for loud" in results.statement
    assert {"response", "images", "polar", "concentration", "latency"} < {
        path.stem for path in tmp_path.glob("figures/*.svg")
    }


@pytest.mark.parametrize("rate", [250, 1000])
def test_each_trials_phase_is_the_planted_one(rate):
    train = Train(np.zeros(30), rate=rate, size_uv=30)
    phases = train.decoded(side="right").tables["trials"]["phase_rad"]
    agreement = np.exp(1j * (phases - train.phases)).mean()
    assert agreement == pytest.approx(1, abs=0.03)


@pytest.mark.slow
def test_with_no_decline_p_is_uniform():
    p_values = np.array([null_p(seed, 30, 39) for seed in range(16)])
    assert (p_values <= 0.05).sum() <= stats.binom.ppf(0.99, 16, 0.05)
    assert 0.3 < p_values.mean() < 0.7


def test_a_step_of_the_mean_is_a_change_point_and_no_decline():
    values = Train(STEADY, mu=np.repeat([0, 2.5], [60, 20])).decoded().values
    assert values["groups"]["all trials"]["change_points"] == [61]
    assert not values["declines"]


def test_each_file_is_a_train_of_its_own_unless_told_otherwise():
    files = [Train(np.full(50, k), seed=n).recording(f"{n}.fif") for n, k in enumerate((20, 1))]
    for restart in (True, False):
        results = decode("habituation", files, settings=QUICK | {"restart": restart}, jobs=1)
        assert results.values["declines"] != restart


def test_growing_noise_lowers_kappa_and_is_pointed_out_but_is_no_decline():
    train = Train(np.full(80, 1000), size_uv=8)
    train.data_uv[0] *= np.geomspace(1, 12, train.data_uv.shape[1])
    results = train.decoded(reject_uv=500)
    own = results.values["groups"]["all trials"]
    assert own["kappa_last"] < own["kappa_first"] / 3
    assert own["verdict"] == NOT_ABOVE
    assert any("background before the event grows" in text for text in results.warnings)


def test_a_signal_that_fades_as_a_whole_is_pointed_out():
    train = Train(STEADY)
    train.data_uv *= np.geomspace(1, 0.3, train.data_uv.shape[1])
    assert any("loses signal" in text for text in train.decoded().warnings)


def test_a_test_that_could_find_nothing_says_so():
    results = Train(FADING).decoded(permutations=19)
    assert (results.values["verdict"], results.values["declines"]) == (UNTESTABLE, False)
    assert results.statement.startswith("The response to the sound cannot be tested")


@pytest.mark.slow
def test_kappa_is_set_beside_each_trains_loudness_rating_with_no_p_value(tmp_path):
    session = dry_session("habituation-levels", tmp_path, overrides={"tones": "40"})
    simulate(session, session.folder / "eeg.vhdr", effect=1, channels=4)
    results = analyze(session, settings=QUICK, jobs=1)
    loudness, groups = results.values["loudness"], results.values["groups"]
    given = {f"level {e['level']:g}": e["response"] for e in session.events if e["question"]}
    assert {name: own["rating"] for name, own in loudness["groups"].items()} == given
    expected = stats.spearmanr([given[n] for n in groups], [g["kappa"] for g in groups.values()])
    assert loudness["rank_correlation"] == pytest.approx(expected[0])
    assert "p_value" not in loudness
    assert results.figure("loudness").axes[0].get_xticklabels()[-1].get_text() == "too loud"
    first_sentence = results.statement.split(". ")[0]
    assert all(str(level) in first_sentence for level in (60, 70, 80, 90))
    with pytest.raises(CuelineError, match=r'no question "loudnes".*loudness'):
        analyze(session, settings=QUICK | {"rating": "loudnes"}, jobs=1)


@pytest.mark.parametrize("tracker", ["published", "tuned"])
def test_the_thesis_trackers_are_options(tracker):
    results = two_groups().decoded(CLASSES, tracker=tracker)
    relative = results.tables["trials"].query("group == 'soft'")["kappa_relative"]
    assert relative[:10].mean() > 1.2
    assert relative[-50:].mean() == pytest.approx(1)
    assert any("overstate" in text for text in results.warnings) == (tracker == "tuned")


def test_bad_channels_and_trials_are_named_and_the_rest_is_analysed():
    train = Train(FADING)
    train.data_uv[0], train.data_uv[2] = np.nan, 7.0
    train.data_uv[1, 5 * 128 + 20] = np.nan
    train.data_uv[1, 10 * 128 + 40 : 10 * 128 + 50] += 150
    results = train.decoded()
    reasons = {row: text.split(" (")[0] for row, text in results.findings.rejected_trials.items()}
    assert reasons == {3: "incomplete", 8: "too large"}
    assert "So M2 is analysed" in results.warnings[0]
    assert results.values["declines"]


def test_the_limit_that_is_offered_for_noisy_trials_keeps_them():
    train = Train(STEADY, size_uv=200)
    with pytest.raises(CuelineError, match=r"80 too large.*reject_uv=\d+") as error:
        train.decoded()
    limit = str(error.value).partition("reject_uv=")[2].split()[0]
    assert train.decoded(reject_uv=limit).values["n_trials"] >= 72


@pytest.mark.parametrize(
    ("options", "scale", "settings", "message"),
    [
        ({"kappas": STEADY[:20]}, 1, {}, "at least 30 usable trials"),
        ({}, 0, {}, "flat"),
        ({}, np.nan, {}, "incomplete"),
        ({}, 1e-6, {}, "check the unit"),
        ({}, 1e6, {}, "check the unit"),
        ({"names": ("X1", "X2")}, 1, {}, "--set channels=X1"),
        ({}, 1, {"channels": "Cz", "reference": "Cz"}, "less itself"),
        ({}, 1, {"window": (0.3, 0.8)}, "not inside"),
        ({}, 1, {"tracker": "tuned"}, "only one"),
    ],
)
def test_what_cannot_be_analysed_is_refused(options, scale, settings, message):
    train = Train(**{"kappas": STEADY} | options)
    train.data_uv *= scale
    with pytest.raises(CuelineError, match=message):
        train.decoded(**settings)


def test_non_local_means_equals_its_equation():
    image = np.random.default_rng(0).normal(0, 20, (5, 21))
    gaussian = stats.norm.pdf(np.arange(-5, 6), scale=5)
    values, weights = [], []
    for row, column in itertools.product(range(1, 4), range(8, 13)):
        squares = (image[2, 5:16] - image[row, column - 5 : column + 6]) ** 2
        values.append(image[row, column])
        weights.append(np.exp(-np.average(squares, weights=gaussian) / 1000))
    ours = non_local_means(image, (1, 11), (1, 5), (3, 5), 1000)[2, 10]
    assert ours == pytest.approx(np.average(values, weights=weights), abs=1e-4)


@pytest.mark.slow
def test_real_tones_lock_the_phase_after_them_and_not_before(shared_data):
    files = sorted((shared_data / "eeg_auditory" / "muse_oddball").glob("*.csv"))
    settings = QUICK | {"frequency": 6, "tracker": "published"}
    results = decode("habituation", files, {"standard": 1}, settings=settings, jobs=1)
    own, curve = results.values["groups"]["standard"], results.tables["latency"]
    assert own["n_trials"] > 800
    # The reference analysis, of 4 to 8 Hz, has its peak of 0.198 at 355 ms.
    assert np.interp(0.355, curve["latency_s"], curve["coherence"]) == pytest.approx(0.2, abs=0.03)
    assert own["peak_latency_s"] == pytest.approx(0.355, abs=0.12)
    assert curve.query("latency_s < 0")["coherence"].max() < 2.5 * own["chance_coherence"]
    assert "--set latency=" in results.warnings[0]
