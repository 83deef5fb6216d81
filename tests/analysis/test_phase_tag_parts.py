"""The mathematics of both kinds of tagging, and their estimators."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import cross_val_score

from cueline.analysis.frequency_tag import FrequencyChannelDecoder, FrequencyTagDecoder
from cueline.analysis.frequency_tag.power import PowerFilters, power_features
from cueline.analysis.phase_tag import PhaseChannelDecoder, PhaseTagDecoder
from cueline.analysis.phase_tag.averaging import Averaging, bits_per_minute, seconds_to_reach
from cueline.analysis.phase_tag.channel import SingleChannel, fit_boundary, phase_features
from cueline.analysis.phase_tag.ocular import find_ocular
from cueline.analysis.phase_tag.spatial import PhaseFilter
from cueline.analysis.phase_tag.spectra import tag_spectra
from planted.designs import by_trial
from planted.tags import Tagged

PAIRS = {
    "phase": (PhaseTagDecoder(64, 7), PhaseFilter.of),
    "phase channel": (PhaseChannelDecoder(64, 7, 5), lambda s: SingleChannel(phase_features(s))),
    "power": (FrequencyTagDecoder(64, [17, 23]), PowerFilters.of),
    "power channel": (
        FrequencyChannelDecoder(64, [17, 23], 5),
        lambda s: SingleChannel(power_features(s)),
    ),
}


@pytest.mark.parametrize("rate", [250, 512])
def test_a_coefficient_has_the_amplitude_and_the_phase_at_the_event_despite_drift(rate):
    t = 0.3011 + np.arange(round(4.5 * rate)) / rate
    epochs = (3 * np.cos(2 * np.pi * 7 * t + 1) + 500 + 80 * t)[np.newaxis, np.newaxis]
    spectra = tag_spectra(epochs, rate, [7], starts_s=t[:1])
    assert spectra.bins[0, 0, 0] == pytest.approx(3 * np.exp(1j), abs=0.02)
    assert np.abs(spectra.bins[0, 0, 1:]).max() < 0.02
    assert abs(spectra.by_channel()[0, 0, 0]) == pytest.approx(np.sqrt(2), abs=0.01)


def test_the_boundary_is_that_of_least_squares():
    points, labels = np.random.default_rng(0).normal(size=(60, 2)), np.arange(60) % 3
    weights, biases = fit_boundary(points, labels, 1, 200, 0)
    expected = LinearRegression().fit(points, np.eye(3)[labels]).predict(points)
    assert points @ weights + biases == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("name", PAIRS)
def test_each_fold_equals_an_estimator_that_never_saw_the_test_trials(name):
    planted, (estimator, decoder) = Tagged().phases(1).rates(1), PAIRS[name]
    epochs, labels, tags_hz = planted.epochs(), planted.labels, [7] if "phase" in name else [17, 23]
    train = by_trial(labels, 3, 1).folds(labels).train
    scores = decoder(tag_spectra(epochs, 64, tags_hz)).scores(labels, train, 5)
    for own, rows in zip(scores, train, strict=True):
        fitted = clone(estimator).fit(epochs[rows], labels[rows])
        assert own[:, 1] - own[:, 0] == pytest.approx(fitted.decision_function(epochs), abs=1e-6)


@pytest.mark.parametrize("name", PAIRS)
def test_an_estimator_decodes_in_any_unit_and_refuses_bad_input(name):
    planted, estimator = Tagged().phases(8).rates(8), clone(PAIRS[name][0])
    epochs, sides = planted.epochs(), np.array(["left", "right"])[planted.labels]
    assert cross_val_score(estimator, 1e-6 * epochs, sides, cv=2).mean() > 0.9
    with pytest.raises(NotFittedError):
        estimator.predict(epochs)
    epochs[:, 3] = 5
    assert estimator.fit(epochs, sides).score(epochs, sides) > 0.9
    assert estimator.predict_mean(epochs[sides == "right"]) == "right"
    for bad, message in (
        (epochs[:, :4], "was fitted on"),
        (epochs[0], "must have the shape"),
        (np.nan * epochs, "holds NaN"),
        (0 * epochs, "flat in all channels"),
    ):
        with pytest.raises(ValueError, match=message):
            estimator.predict(bad)


@pytest.mark.parametrize("groups", [None, np.arange(48) // 16])
def test_no_trial_of_a_test_mean_trains(groups):
    labels = np.arange(48) % 2
    averaging = Averaging(by_trial(labels, groups=groups), 6)
    size = averaging.largest(labels)
    assert size == (12 if groups is None else 8)
    train, means = averaging.draw(labels, size)
    for split, label, rows in means:
        assert len(set(rows.flat)) == rows.size >= size
        assert (labels[rows] == label).all() and not train[split, rows].any()


def test_choosing_the_channel_on_all_trials_finds_an_effect_in_noise_and_nesting_does_not():
    rng, labels = np.random.default_rng(0), np.arange(40) % 2
    averaging = Averaging(by_trial(labels), 5)
    nested = [SingleChannel(rng.normal(size=(40, 32, 2)), 40, 40) for _ in range(40)]
    fair, leaky = (
        np.mean([averaging.accuracy(replace(own, leaks=leaks), labels, 10) for own in nested])
        for leaks in (False, True)
    )
    assert fair == pytest.approx(0.5, abs=0.07)
    assert leaky > 0.75


@pytest.mark.parametrize("n_eog", [0, 1])
def test_cleaning_takes_out_a_spiky_frontal_source_and_leaves_a_frontal_sine(n_eog):
    rng, frontal = np.random.default_rng(0), np.arange(8) < 2
    blinks = np.convolve(rng.random(6000) < 0.005, 100 * np.hanning(20), "same")
    clean = rng.normal(size=(8, 6000)) + np.outer(np.eye(8)[1], 30 * np.sin(np.arange(6000)))
    eeg = clean + np.outer(0.5 ** np.arange(8), blinks)
    eyes = find_ocular(eeg, blinks[np.newaxis][:n_eog], frontal, 8, 0.6, 0)
    assert len(eyes.patterns) == 1
    assert (eyes.cleaning @ eeg - clean).std(axis=1).max() < 0.1 * blinks.std()


def test_bits_and_seconds_follow_their_closed_forms():
    assert bits_per_minute(1, 4, 30) == 4
    assert bits_per_minute(0.9, 2, 60) == pytest.approx(0.531, abs=1e-3)
    assert bits_per_minute(0.1, 2, 60) == 0
    seconds = np.array([1.0, 4.0, 16.0])
    assert seconds_to_reach(seconds, np.array([0.95, 0.8, 1]), 0.9) == pytest.approx(8)
    assert seconds_to_reach(seconds, np.array([0.5, 0.95, 0.8]), 0.9) is None
