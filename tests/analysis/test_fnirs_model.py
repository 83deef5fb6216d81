import numpy as np
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_predict
from sklearn.pipeline import make_pipeline

from cueline.analysis import read_recording
from cueline.analysis.decoding.lda import ShrinkageLDA, fit_lda
from cueline.analysis.fnirs import ShortChannelRegression, WindowArea, preprocess
from cueline.analysis.fnirs.basis import Basis
from cueline.analysis.fnirs.decoder import area_weights
from cueline.analysis.fnirs.extras import best_channel
from cueline.analysis.fnirs.glm import fit_glm
from cueline.analysis.fnirs.optics import band_pass
from cueline.analysis.fnirs.placed_trials import PlacedTrials
from cueline.protocols.language.analyses.fnirs import Fnirs
from planted.designs import by_trial
from planted.light import null_score, planted

APART, OVERLAPPING = (19, 23), (7, 14)
PEAKS_1_TO_8_S = np.array([[0.0] * 2 + [1.0] * 8 + [0.0] * 6])


def design_by_the_book(onsets, labels, n_samples):
    """Eq. 2.3 to 2.5 at 5 Hz, and which samples lie in each trial."""
    after_s = (np.arange(n_samples) - onsets[:, None]) / 5
    inside = (after_s >= -2) & (after_s <= 15)
    columns = [
        (np.exp(-((after_s - peak_s) ** 2) / 2) * inside)[labels == label].sum(axis=0)
        for label in range(labels.max() + 1)
        for peak_s in range(-1, 15)
    ]
    return np.transpose(columns), inside


def ordinary_fit(signal, shorts, design, rows):
    short = shorts[np.argmax([np.corrcoef(signal[rows], own[rows])[0, 1] for own in shorts])]
    return sm.OLS(signal[rows], np.column_stack([design, short])[rows]), short


def assert_equals_statsmodels(long, short, onsets, labels):
    glm = fit_glm(long, short, onsets, labels, Basis(5.0))
    design, inside = design_by_the_book(onsets, labels, long.shape[1])
    rows, n = inside.any(axis=0), np.bincount(labels).min()
    clusters = {"groups": inside[:, rows].argmax(axis=0), "use_correction": False}
    difference = np.array([1.0, -1.0])
    contrast = np.r_[PEAKS_1_TO_8_S[0], -PEAKS_1_TO_8_S[0], 0]
    shapes = glm.basis.at(np.array([0.0, 4.5]))
    for channel, signal in enumerate(long):
        model, _ = ordinary_fit(signal, short, design, rows)
        plain, robust = model.fit(), model.fit(cov_type="cluster", cov_kwds=clusters)
        ours = [*glm.weights[channel], glm.short_weights[channel]]
        np.testing.assert_allclose(ours, plain.params, rtol=1e-6, atol=1e-8)
        published = glm.estimate(difference, PEAKS_1_TO_8_S, clustered=False)
        assert published.t[channel] == pytest.approx(plain.t_test(contrast).tvalue.item())
        assert published.p_value[channel] == pytest.approx(plain.t_test(contrast).pvalue.item())
        honest = glm.estimate(difference, PEAKS_1_TO_8_S).t[channel] * np.sqrt(n / (n - 1))
        assert honest == pytest.approx(robust.t_test(contrast).tvalue.item())
        curve = glm.estimate(np.array([1.0, 0.0]), shapes, clustered=False)
        interval = plain.t_test(np.pad(shapes, ((0, 0), (0, 17)))).conf_int()
        np.testing.assert_allclose((curve.value + curve.margin)[channel], interval[:, 1], rtol=1e-6)


def test_weights_t_values_and_intervals_equal_statsmodels():
    study = PlacedTrials.of(planted(10), Fnirs())
    signals = study.signals("hbo")
    assert_equals_statsmodels(signals[:6], signals[6:], study.onsets, study.labels)


def test_they_equal_statsmodels_on_real_tapping_too(shared_data):
    path = shared_data / "fnirs/homer3_tapping/subj1/Fingertapping_08192013.nirs"
    recording = read_recording(path)
    blood = preprocess([recording])
    signals = blood.filtered("hbo", (0.01, 0.5))
    onsets = np.rint(recording.markers.times_s * blood.rate_hz).astype(int)
    long, short = signals[~blood.is_short], signals[blood.is_short]
    assert_equals_statsmodels(long, short, onsets, np.arange(12) % 2)


@pytest.mark.slow
@pytest.mark.parametrize("gaps_s", [APART, OVERLAPPING])
def test_with_no_effect_the_clustered_t_is_honest_and_the_published_one_is_not(gaps_s):
    p_values = {True: [], False: []}
    basis, rng = Basis(25.0), np.random.default_rng(0)
    for _ in range(10):
        onsets = np.cumsum(rng.uniform(*gaps_s, 40) * 25).astype(int)
        drifting = lfilter([1], [1, -0.99], rng.standard_normal((42, onsets[-1] + 999)))
        signals, labels = band_pass(drifting, 25, (0.01, 0.5)), rng.permutation(40) % 2
        glm = fit_glm(signals[:40], signals[40:], onsets, labels, basis)
        for clustered, found in p_values.items():
            for conditions in np.array([[1.0, -1.0], [1.0, 0.0]]):
                found += [*glm.estimate(conditions, PEAKS_1_TO_8_S, clustered).p_value]
    honest, published = (np.mean(np.array(found) < 0.05) for found in p_values.values())
    print(f"{gaps_s}: p < 0.05 in {honest:.1%} (clustered) and {published:.1%} (published)")
    assert 0.02 < honest < 0.075
    assert published > 0.2


def test_a_neighbour_that_is_not_analysed_is_kept_out_of_the_responses():
    rng = np.random.default_rng(0)
    onsets, labels = 20 + np.cumsum(rng.integers(30, 70, 60)), rng.integers(0, 3, 60)
    design, _ = design_by_the_book(onsets, labels, onsets[-1] + 99)
    truth, own = rng.standard_normal((1, 48)), labels < 2
    signal, none = truth @ design.T, np.empty((0, len(design)))
    glm = fit_glm(signal, none, onsets[own], labels[own], Basis(5.0), (onsets[~own], labels[~own]))
    np.testing.assert_allclose(glm.weights, truth[:, :32], atol=1e-6)


@pytest.mark.parametrize("window_s", [(3, 4), (0, 0.1), (-1.93, 7.05)])
def test_the_area_is_the_integral_above_the_baseline(window_s):
    times_s = np.arange(-10, 76) / 5
    line, (start_s, stop_s) = 7 + 3 * times_s, window_s
    area = 1.5 * (stop_s**2 - start_s**2)
    assert line @ area_weights(times_s, window_s) == pytest.approx(area)
    raised = area + 3 * (stop_s - start_s)
    assert line @ area_weights(times_s, window_s, (-2, 0)) == pytest.approx(raised)


@pytest.mark.parametrize(("n_classes", "gaps_s"), [(2, APART), (3, APART), (2, OVERLAPPING)])
def test_the_fast_cross_validation_equals_refitting_in_each_fold(n_classes, gaps_s):
    study = PlacedTrials.of(planted(3, n_classes, n_each=20, gaps_s=gaps_s, n_long=4), Fnirs())
    signals, onsets, labels = study.signals("hbt"), study.onsets, study.labels
    train, areas = by_trial(labels, 5, 1).folds(labels).train, study.decoder().areas((3.0, 4.0))
    design, inside = design_by_the_book(onsets, labels, signals.shape[1])
    fast = zip(train, areas.features(labels, train), areas.predict(labels, train), strict=True)
    for trains, our_features, our_predictions in fast:
        tested = inside[~trains].any(axis=0)
        features = np.empty((len(labels), 4))
        for channel in range(4):
            rows = inside[trains].any(axis=0) & ~tested
            model, short = ordinary_fit(signals[channel], signals[4:], design, rows)
            clean = signals[channel] - model.fit().params[-1] * short
            epochs = clean[onsets[:, None] + np.arange(15, 21)] - clean[onsets, None]
            features[:, channel] = np.trapezoid(epochs, dx=0.2)
        np.testing.assert_allclose(our_features, features, atol=1e-6)
        apart = ~tested[onsets[:, None] + np.arange(21)].any(axis=1)
        lda = LinearDiscriminantAnalysis("lsqr", "auto", np.ones(n_classes) / n_classes)
        assert (lda.fit(features[apart], labels[apart]).predict(features) == our_predictions).all()


@pytest.mark.parametrize("gaps_s", [APART, OVERLAPPING])
def test_changing_the_test_trials_changes_nothing_that_was_fitted(gaps_s):
    study = PlacedTrials.of(planted(5, n_each=20, gaps_s=gaps_s), Fnirs())
    train = by_trial(study.labels, 5, 1).folds(study.labels).train[:1]

    def fitted(signals, labels):
        areas = study.decoder(signals).areas((3.0, 4.0))
        lda = fit_lda(areas.features(labels, train), labels, areas.purged(train))
        return np.concatenate([*areas.sums.short_weights(labels, train), *lda], axis=None)

    def changed(trials):
        signals, rows = study.signals("hbt").copy(), study.basis.rows(study.onsets[trials])
        signals[:, rows] = 1e3 * np.random.default_rng(0).standard_normal((8, len(rows)))
        return fitted(signals, np.where(trials, 1 - study.labels, study.labels))

    before = fitted(study.signals("hbt"), study.labels)
    np.testing.assert_allclose(changed(~train[0]), before, rtol=1e-9)
    assert not np.allclose(changed(train[0]), before, rtol=0.01)


def test_the_best_channel_is_chosen_on_the_training_trials():
    labels, train = np.array([0, 1, 0, 1]), np.array([[True, True, False, False]])
    predictions = np.array([[[1, 1, 0, 1]], [[0, 1, 1, 0]]])
    assert best_channel(predictions, labels, train).tolist() == [[0, 1, 1, 0]]


@pytest.mark.slow
def test_with_no_effect_small_p_values_are_as_rare_as_they_should_be():
    designs = [{"n_each": 8}, {"n_each": 15, "gaps_s": OVERLAPPING}] * 20
    p_values = np.array([null_score(seed, 19, **own).p_value for seed, own in enumerate(designs)])
    # Of 40 valid tests at 0.05, more than 6 reject in under 1 run of 250.
    assert (p_values <= 0.05).sum() <= 6
    assert 0.4 < p_values.mean() < 0.7


def test_a_pipeline_of_the_estimators_predicts_as_the_fast_decoder_does():
    study = PlacedTrials.of(planted(3), Fnirs())
    epochs = study.signals("hbt")[:, study.onsets[:, None] + study.basis.lags].swapaxes(0, 1)
    train = by_trial(study.labels, 5, 1).folds(study.labels).train
    pipeline = make_pipeline(ShortChannelRegression([6, 7], 5.0), WindowArea(5.0), ShrinkageLDA())
    folds = [(np.flatnonzero(row), np.flatnonzero(~row)) for row in train]
    fast = study.decoder().areas((3.0, 4.0)).predict(study.labels, train)
    assert (cross_val_predict(pipeline, epochs, study.labels, cv=folds) == fast.T[~train.T]).all()
    regression = pipeline.fit(epochs, study.labels)[0]
    assert regression.shorts_.tolist() == [6, 7] * 3
    np.testing.assert_allclose(regression.weights_, 1, atol=0.1)
    assert (ShortChannelRegression([], 5.0).fit_transform(epochs, study.labels) == epochs).all()
    with pytest.raises(ValueError, match="must lie in the epochs, from -2 to 15 s"):
        WindowArea(5.0, window_s=(14, 16)).fit(epochs)
    with pytest.raises(ValueError, match="NaN"):
        pipeline.predict(np.nan * epochs)
