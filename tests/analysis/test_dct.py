"""The `dct` method, against scikit-learn and on planted effects."""

import numpy as np
import pytest
from scipy import stats
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from cueline.analysis import decode
from cueline.analysis.dct import DctFeatures, classifiers, splits
from cueline.analysis.dct.pieces import cut_pieces
from cueline.analysis.dct.validation import Validation
from cueline.analysis.selection import trials_of_markers
from cueline.common import CuelineError
from cueline.protocols.language.analyses import Dct
from planted.eeg import PIECES, Triplets

QUICK = {"permutations": 19, "subsets": False}


def decoded(source, **settings):
    recordings = source.recording() if isinstance(source, Triplets) else source
    return decode("dct", recordings, PIECES, settings=QUICK | settings, jobs=1)


def features_and_labels(n_features):
    rng = np.random.default_rng(0)
    labels = rng.permutation(np.repeat([0, 1, 2], [50, 30, 40]))
    features = rng.normal(size=(120, n_features)) + rng.normal(size=(120, 1))
    features[:, :9] += np.eye(3)[labels].repeat(3, axis=1)
    return features * rng.uniform(0.1, 10, n_features), labels, np.arange(120) < 70


def test_the_features_are_the_cosine_sums_of_the_normalised_samples():
    pieces = np.random.default_rng(0).normal(size=(2, 4, 30))
    normalised = stats.zscore(pieces, axis=1)
    cosines = np.cos(np.pi * np.outer(np.arange(30) + 0.5, np.arange(2, 6)) / 30)
    expected = (np.sqrt(2 / 30) * normalised @ cosines).reshape(2, -1)
    np.testing.assert_allclose(DctFeatures((2, 5)).fit_transform(pieces), expected, atol=1e-12)
    against_one = pieces - pieces[:, :1]
    np.testing.assert_allclose(DctFeatures((2, 5)).fit_transform(against_one), expected, atol=1e-12)


@pytest.mark.parametrize("n_features", [20, 400])
def test_both_classifiers_equal_scikit_learns_on_the_whole_features(n_features):
    features, labels, train = features_and_labels(n_features)
    space, scaled = classifiers.Space.of(features, train), StandardScaler().fit(features[train])
    scaled, weights = (
        scaled.transform(features),
        (70 / 3 / np.bincount(labels[train]))[labels[train]],
    )
    both = np.array([labels[::-1], labels])
    found = classifiers.logistic_probabilities(space, both, 3, [1e-3, 1e-1])
    for c, ours in zip([1e-3, 1e-1], found, strict=True):
        model = LogisticRegression(C=c, fit_intercept=False, tol=1e-9)
        each = [
            model.fit(scaled[train], labels[train] == n, weights).predict_proba(scaled)[:, 1]
            for n in range(3)
        ]
        np.testing.assert_allclose(ours[1], (each / np.sum(each, axis=0)).T, atol=5e-3)
    theirs = make_pipeline(StandardScaler(), SVC(C=10, class_weight="balanced"))
    (votes,) = classifiers.svm_votes(space, both, 3, [10], [1])
    assert (
        votes[1].argmax(axis=1) == theirs.fit(features[train], labels[train]).predict(features)
    ).all()


@pytest.mark.parametrize("name", ["logistic", "svm"])
def test_changing_the_test_pieces_changes_nothing_that_was_fitted_or_chosen(name):
    features, labels, _ = features_and_labels(200)
    roles = splits.draw_roles(np.arange(120), (0.4, 0.2, 0.4), 10, 0)
    design, tested = Validation(labels, 3, roles, Dct()), roles[0] == splits.TEST
    spoilt = np.where(tested[:, None], 1000 * features[::-1], features)
    before, after = (
        design.fit(
            name,
            [classifiers.Space.of(x[:, :n], roles[0] == splits.TRAIN) for n in (9, 200)],
            y[None],
            roles[0],
        )
        for x, y in ((features, labels), (spoilt, np.where(tested, 0, labels)))
    )
    np.testing.assert_allclose(after[0][0, ~tested], before[0][0, ~tested], atol=1e-9)
    assert after[1] == before[1]


@pytest.mark.parametrize(
    ("n_units", "sizes"), [(100, [40, 20, 40]), (10, [4, 2, 4]), (3, [1, 1, 1])]
)
def test_a_unit_stays_together_and_every_unit_is_tested(n_units, sizes):
    roles = splits.draw_roles(np.arange(n_units).repeat(3), (0.4, 0.2, 0.4), 10, 0).reshape(
        10, -1, 3
    )
    assert (roles == roles[..., :1]).all()
    assert [list(np.bincount(row)) for row in roles[..., 0]] == [sizes] * 10
    assert (roles == splits.TEST).sum(axis=0).min() >= 3


@pytest.mark.slow
def test_a_planted_response_is_found_in_its_bins_and_at_its_electrodes():
    results = decoded(Triplets(size_uv=45), subsets=True, bin_ranges=[[1, 9], [20, 29]], repeats=5)
    values = results.values
    assert values["accuracy"] > 0.7
    assert (values["p_value"], values["n_trials"], values["n_whole_trials"]) == (0.05, 120, 40)
    best = results.tables["subsets"].groupby("features")["accuracy"].agg(["min", "max"])
    assert min(best["min"][["bins 1–9", "N2pc electrodes"]]) > 0.75
    assert max(best["max"][["bins 20–29", "control electrodes"]]) < 0.5
    weights = results.tables["weights"]
    assert weights.loc[weights["weight"].abs().idxmax(), "channel"] in ("O1", "O2", "Pz")
    assert results.tables["probabilities"].query("`class` == 'cue'")["p_cue"].mean() > 1 / 3


@pytest.mark.slow
def test_with_no_effect_accuracy_is_chance_and_p_is_uniform():
    runs = [
        decoded(Triplets(20, seed=seed), repeats=3, logistic_c=1e-3).values for seed in range(30)
    ]
    p_values = np.array([run["p_value"] for run in runs])
    assert np.mean([run["accuracy"] for run in runs]) == pytest.approx(1 / 3, abs=0.03)
    assert (p_values <= 0.05).sum() <= stats.binom.ppf(0.99, 30, 0.05)
    assert 0.38 < p_values.mean() < 0.7


def test_files_can_be_split_as_participants():
    files = [Triplets(15, 45, seed).recording(f"P{seed}.fif") for seed in range(5)]
    assert decoded(files, hold_out="file").values["accuracy"] > 0.7
    with pytest.raises(CuelineError, match='three values of "file", and there are 2'):
        decoded(files[:2], hold_out="file")


def test_a_bad_channel_is_interpolated_and_an_artefact_costs_its_whole_trial():
    planted = Triplets()
    smooth = planted.data_uv[0].copy()
    planted.data_uv = smooth + 0.02 * planted.data_uv
    planted.data_uv[planted.names.index("Cz")] = 0
    planted.data_uv[2, round((planted.onsets_s[7] + 0.2) * planted.rate)] = 2000
    settings = Dct()
    trials = trials_of_markers([planted.recording()], {k: [v] for k, v in PIECES.items()}, settings)
    pieces = cut_pieces(trials, settings)
    assert pieces.bad_channels == {"Cz": "flat; interpolated"}
    assert (sorted(pieces.rejected), pieces.names) == ([6, 7, 8], planted.names)
    np.testing.assert_allclose(pieces.data_uv[:, 5], pieces.data_uv[:, 0], atol=1.5)


@pytest.mark.parametrize(
    ("n_trials", "factor", "settings", "message"),
    [
        (6, 1, {}, "too few trials"),
        (12, 1000, {}, "every channel is often beyond ±100 µV; check the unit"),
        (12, 1, {"bins": "50,99"}, "a piece has only 29"),
        (12, 1, {"shares": "0.5,0.5,0.5"}, "must add up to 1"),
    ],
)
def test_what_cannot_be_decoded_gets_a_message(n_trials, factor, settings, message):
    planted = Triplets(n_trials)
    planted.data_uv *= factor
    with pytest.raises(CuelineError, match=message):
        decoded(planted, **settings)
