"""Accuracy, its interval and its p-value."""

import os
import time
from functools import partial

import numpy as np
import pytest
from scipy import stats
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import RepeatedStratifiedKFold, cross_val_score
from threadpoolctl import threadpool_info

from cueline.analysis import parallel
from cueline.analysis.decoding.lda import predict_lda
from cueline.analysis.decoding.scoring import Score, cross_validate, permutation_test
from planted.designs import by_trial

LABELS = np.repeat([0, 1], [60, 20])


def test_the_accuracy_is_scikit_learns_balanced_one():
    features = np.random.default_rng(0).normal(size=(80, 4)) + 0.6 * LABELS[:, None]
    folds = RepeatedStratifiedKFold(n_splits=5, n_repeats=3, random_state=7)
    model = LinearDiscriminantAnalysis("lsqr", "auto", priors=[0.5, 0.5])
    expected = cross_val_score(model, features, LABELS, cv=folds, scoring="balanced_accuracy")
    score = cross_validate(partial(predict_lda, features), LABELS, by_trial(LABELS, 5, 3, 7))
    assert score.accuracy == pytest.approx(expected.mean())


@pytest.mark.parametrize(
    ("counts", "n_folds"), [((60, 20), 5), ((7, 13), 4), ((11, 5, 9), 5), ((10, 10, 12, 31), 10)]
)
def test_the_folds_are_scikit_learns_trial_for_trial(counts, n_folds):
    for seed in range(5):
        labels = np.random.default_rng(seed).permutation(np.repeat(range(len(counts)), counts))
        folds = RepeatedStratifiedKFold(n_splits=n_folds, n_repeats=3, random_state=seed)
        assert [
            np.flatnonzero(row).tolist()
            for row in by_trial(labels, n_folds, 3, seed).folds(labels).train
        ] == [train.tolist() for train, _ in folds.split(labels, labels)]


def test_always_naming_the_frequent_class_is_chance():
    score = permutation_test(
        lambda _, train: np.zeros(train.shape, int), LABELS, by_trial(LABELS, 5, 1), 19
    )
    assert (score.accuracy, score.chance, score.p_value) == (0.5, 0.5, 1.0)


def test_the_interval_is_wilsons_on_trials_and_wider_for_unequal_classes():
    def interval(labels):
        return Score(labels, 0.6 * np.eye(2)[labels] + 0.2).interval

    expected = stats.binomtest(64, 80).proportion_ci(method="wilson")
    assert interval(np.arange(80) % 2) == pytest.approx(tuple(expected), abs=1e-6)
    assert np.ptp(interval(LABELS)) > 1.1 * np.ptp(tuple(expected))


def test_shared_work_comes_back_in_order_from_processes_with_one_thread_each(monkeypatch):
    monkeypatch.setattr(parallel, "_WORTH_SHARING_S", 0)
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        monkeypatch.setenv(name, "4")

    def work(item, shared):
        time.sleep(0.06)
        return item * shared[item], os.getpid(), {p["num_threads"] for p in threadpool_info()}

    with parallel.working(2, progress=False):
        values, pids, threads = zip(*parallel.each(work, range(9), "", np.arange(1e6)), strict=True)
    assert values == tuple(n * n for n in range(9))
    assert pids[0] not in pids[1:]
    assert set().union(*threads) == {1}
