"""The spatial filters and the classifier, against MNE, pyRiemann, SciPy and scikit-learn."""

import mne
import numpy as np
import pytest
from pyriemann.spatialfilters import CSP as RiemannCSP
from scipy import linalg
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import StratifiedKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

from cueline.analysis.decoding import ShrinkageLDA
from cueline.analysis.fbcsp import CSP, FilterBankCSP, csp
from cueline.analysis.fbcsp.joint_diagonalisation import diagonalise
from cueline.analysis.fbcsp.validation import Bank, Eyes
from planted.designs import by_trial


def epochs(counts, n_channels=24, gain=1.3, seed=0, n_samples=40):
    """Source k is larger in class k. Also the mixing matrix."""
    rng = np.random.default_rng(seed)
    labels = rng.permutation(np.repeat(range(len(counts)), counts))
    sources = rng.normal(size=(len(labels), n_channels, n_samples))
    sources[np.arange(len(labels)), labels] *= gain
    mixing = np.eye(n_channels) + 0.1 * rng.normal(size=(n_channels, n_channels))
    return mixing @ sources, labels, mixing


def bank_of(*bands, n_eog=0):
    covariances = tuple(map(csp.trial_covariances, bands))
    eyes = Eyes(covariances[0][:, :, covariances[0].shape[1] - n_eog :])
    return Bank(covariances, (eyes,) * len(bands))


def library_lda(n_classes):
    return LinearDiscriminantAnalysis("lsqr", "auto", priors=np.ones(n_classes) / n_classes)


@pytest.mark.parametrize("counts", [(30, 30), (45, 15), (20, 25, 15)])
def test_the_classifier_equals_scikit_learns(counts):
    data, labels, _ = epochs(counts, n_samples=1)
    features = data[..., 0] * np.logspace(-3, 3, 24) + labels[:, None] * 0.01
    ours, theirs = ShrinkageLDA().fit(features, labels), library_lda(len(counts))
    expected = theirs.fit(features, labels).predict_proba(features)
    np.testing.assert_allclose(ours.predict_proba(features), expected, atol=1e-7)


@pytest.mark.filterwarnings("ignore")
def test_the_classifier_keeps_scikit_learns_contract():
    check_estimator(ShrinkageLDA())


@pytest.mark.parametrize(("counts", "n_channels"), [((30, 30), 32), ((40, 20), 12)])
def test_on_the_same_folds_predictions_are_those_of_mne_and_scikit_learn(counts, n_channels):
    first, labels, _ = epochs(counts, n_channels)
    bands = [first, np.random.default_rng(1).normal(size=first.shape)]
    train = by_trial(labels, n_repeats=2).folds(labels).train
    ours, agreed = bank_of(*bands).predict(labels, train), []
    with mne.use_log_level("error"):
        for rows, predicted in zip(train, ours, strict=True):
            library = mne.decoding.CSP(6, component_order="alternate", log=True)
            features = np.hstack([library.fit(b[rows], labels[rows]).transform(b) for b in bands])
            theirs = library_lda(2).fit(features[rows], labels[rows]).predict(features[~rows])
            agreed += list(theirs == predicted[~rows])
    assert np.mean(agreed) >= 0.99
    assert 0.6 < (ours == labels)[~train].mean() < 0.98, "the task is neither trivial nor hopeless"


@pytest.mark.parametrize("n_filters", [1, 5, 6, 40])
def test_the_filters_are_the_ends_of_the_generalised_spectrum(n_filters):
    data, labels, _ = epochs((20, 20), 32)
    first, second = (csp.trial_covariances(data[labels == n]).mean(axis=0) for n in (0, 1))
    vectors = linalg.eigh(first, first + second)[1].T
    expected = np.stack([vectors[::-1], vectors], axis=1).reshape(-1, 32)[: min(n_filters, 32)]
    found = CSP(n_filters, loading=1e-12).fit(data, labels).filters_
    np.testing.assert_allclose(np.abs(found), np.abs(expected), atol=1e-7)


def test_matrices_with_one_mixing_are_diagonalised_exactly():
    rng = np.random.default_rng(0)
    mixing = rng.normal(size=(10, 10))
    matrices = np.array([mixing * rng.uniform(0.3, 3, 10) @ mixing.T for _ in range(3)])
    product = np.abs(diagonalise(matrices[None])[0] @ mixing)
    assert (np.sort(product, axis=1)[:, -2] / product.max(axis=1)).max() < 1e-4
    assert sorted(product.argmax(axis=1)) == list(range(10))


@pytest.mark.filterwarnings("ignore")
def test_three_class_filters_are_those_of_pyriemanns_joint_diagonalisation():
    data, labels, mixing = epochs((30, 30, 30), gain=1.6)
    theirs = RiemannCSP(3).fit(csp.trial_covariances(data), labels)
    ours = CSP(3).fit(data, labels)
    sources = np.hstack(data)
    alike = np.abs(np.corrcoef(ours.filters_ @ sources, theirs.filters_ @ sources)[:3, 3:])
    assert alike.max(axis=0).min() > 0.999
    assert np.abs(np.corrcoef(ours.patterns_, mixing.T[:3])[:3, 3:]).max(axis=0).min() > 0.95


@pytest.mark.parametrize("counts", [(20, 20), (15, 15, 15)])
@pytest.mark.parametrize("n_channels", [6, 24])
def test_neither_the_unit_nor_an_average_reference_nor_a_copied_channel_matters(counts, n_channels):
    data, labels, _ = epochs(counts, n_channels, gain=2.0)
    deficient = data - data.mean(axis=1, keepdims=True)
    deficient[:, -1] = (deficient[:, -2] + deficient[:, -3]) / 2
    train = by_trial(labels, n_repeats=1).folds(labels).train
    in_volts, in_microvolts = (bank_of(k * deficient).predict(labels, train) for k in (1e-6, 1))
    assert (in_volts == in_microvolts).mean() > 0.99
    assert (in_volts == labels)[~train].mean() > 0.9


@pytest.mark.parametrize("counts", [(20, 20), (15, 15, 15)])
def test_changing_the_test_trials_changes_nothing_that_was_fitted(counts):
    data, labels, _ = epochs(counts)
    train = by_trial(labels, n_repeats=1).folds(labels).train
    spoilt, relabelled, kept = data.copy(), labels.copy(), np.flatnonzero(~train[0])[0]
    changed = ~train[0] & (np.arange(len(labels)) != kept)
    spoilt[changed] = 1000 * np.random.default_rng(1).normal(size=spoilt[changed].shape)
    relabelled[~train[0]] = 0
    before, after = bank_of(data, n_eog=2), bank_of(spoilt, n_eog=2)
    np.testing.assert_allclose(
        after.features(relabelled, train)[0, ~changed],
        before.features(labels, train)[0, ~changed],
        atol=1e-9,
    )
    same = after.predict(relabelled, train) == before.predict(labels, train)
    assert same[0, ~changed].all()
    assert not np.allclose(after.features(labels, train)[1], before.features(labels, train)[1])


def test_eog_regression_is_least_squares_on_the_training_trials():
    data, labels, _ = epochs((20, 20), 8)
    train = by_trial(labels, n_repeats=1).folds(labels).train
    cleaning = csp.eog_cleaning(csp.trial_covariances(data), 2, train)[0]
    samples = np.hstack(data[train[0]]).T
    weights = np.linalg.lstsq(samples[:, 6:], samples[:, :6])[0]
    np.testing.assert_allclose(
        cleaning @ data[0], data[0, :6] - weights.T @ data[0, 6:], atol=1e-10
    )


@pytest.mark.slow
def test_the_estimators_in_a_pipeline_predict_what_the_fast_path_does():
    data, labels, _ = epochs((20, 20), 10, gain=1.5, n_samples=400)
    bands_hz, folds = ((8, 14), (20, 30)), StratifiedKFold(4)
    pipeline = make_pipeline(FilterBankCSP(100, bands_hz, (1, 3)), ShrinkageLDA())
    slow = cross_val_predict(pipeline, data, np.array(["a", "b"])[labels], cv=folds)
    bands = [mne.filter.filter_data(data, 100, *b, verbose=False)[..., 100:300] for b in bands_hz]
    train = np.array([np.isin(range(40), rows) for rows, _ in folds.split(data, labels)])
    fast = (bank_of(*bands).predict(labels, train) * ~train).sum(axis=0)
    assert list(slow == "b") == list(fast == 1)


@pytest.mark.parametrize("estimator", [CSP(4), FilterBankCSP(100, [(8, 30)], n_filters=4)])
def test_a_transformer_says_what_is_wrong_with_its_input(estimator):
    data, labels, _ = epochs((5, 5), 6, n_samples=300)
    with pytest.raises(NotFittedError):
        clone(estimator).transform(data)
    for bad, y, message in (
        (data[:, 0], labels, r"\(trials, channels, samples\)"),
        (data * np.nan, labels, "NaN"),
        (data, labels * 0, "one class"),
        (data, labels[1:], "10 trials"),
    ):
        with pytest.raises(ValueError, match=message):
            clone(estimator).fit(bad, y)
    with pytest.raises(ValueError, match="fitted on 6"):
        clone(estimator).fit(data, labels).transform(data[:, 1:])
