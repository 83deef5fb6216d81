"""The time course of `fbcsp` at the study's size, beside a loop of MNE and scikit-learn.

Both start from the same band-passed EEG, use the same folds, and have one thread.
"""

import statistics
import time

import mne
import numpy as np
import tests_path  # noqa: F401
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from threadpoolctl import threadpool_limits

from cueline.analysis.decoding.lda import predict_lda
from cueline.analysis.eeg.continuous import Eeg
from cueline.analysis.fbcsp.validation import Curve, Eyes, Recipe, window_features
from cueline.protocols.language.analyses import Fbcsp
from planted.designs import by_trial

N_TRIALS, N_CHANNELS, RATE_HZ, PERIOD_S = 100, 64, 250, 12
PEER_WINDOWS = (5, 20, 28)
RANKS = {"with its defaults": None, "told that the rank is full": "full"}


def bands_and_labels() -> tuple[list[Eeg], np.ndarray]:
    rng, n_samples = np.random.default_rng(0), PERIOD_S * RATE_HZ
    labels = rng.permutation(np.arange(N_TRIALS) % 2)
    sources = rng.normal(size=(N_CHANNELS, N_TRIALS, n_samples))
    sources[labels, np.arange(N_TRIALS), 4 * RATE_HZ : 8 * RATE_HZ] *= 1.5
    data = rng.normal(size=(N_CHANNELS, N_CHANNELS)) @ sources.reshape(N_CHANNELS, -1)
    events = 3.0 * RATE_HZ + n_samples * np.arange(N_TRIALS)
    seams, gaps = np.array([0, data.shape[1]]), np.zeros((0, 3), int)
    eeg = Eeg(data.astype("f4"), tuple(map(str, range(N_CHANNELS))), RATE_HZ, seams, events, gaps)
    return [eeg.filtered(*edges_hz) for edges_hz in Fbcsp().bank().values()], labels


def ours(bands: list[Eeg], window_s: tuple[float, float], curve: Curve) -> np.ndarray:
    features = [window_features(window_s, band, [curve])[0] for band in bands]
    joined = np.concatenate(features, axis=2, dtype=float)
    return predict_lda(joined, curve.labels, curve.folds.train)[curve.folds.test]


def peer(
    bands: list[Eeg], window_s: tuple[float, float], curve: Curve, rank: str | None
) -> np.ndarray:
    epochs, labels, predictions = [band.cut(window_s) for band in bands], curve.labels, []
    for rows in curve.folds.train:
        csp = mne.decoding.CSP(6, component_order="alternate", log=True, rank=rank)
        features = np.hstack([csp.fit(x[rows], labels[rows]).transform(x) for x in epochs])
        lda = LinearDiscriminantAnalysis("lsqr", "auto").fit(features[rows], labels[rows])
        predictions.append(lda.predict(features[~rows]))
    return np.concatenate(predictions)


def main() -> None:
    mne.set_log_level("error")
    (bands, labels), windows_s = bands_and_labels(), Fbcsp().sliding_windows()
    eyes = Eyes(np.zeros((N_TRIALS, N_CHANNELS, 0)))
    curve = Curve(np.ones(N_TRIALS, bool), labels, by_trial(labels).folds(labels), Recipe(), eyes)
    ours_s, peer_s, agreed = [], {name: [] for name in RANKS}, []
    for number in PEER_WINDOWS:
        start_s = time.process_time()
        course = [ours(bands, window_s, curve) for window_s in windows_s]
        ours_s.append(time.process_time() - start_s)
        for name, rank in RANKS.items():
            start_s = time.process_time()
            agreed += list(peer(bands, windows_s[number], curve, rank) == course[number])
            peer_s[name].append((time.process_time() - start_s) * len(windows_s))
    fast_s = statistics.median(ours_s)
    print(f"Cueline, {len(windows_s)} windows: {fast_s:.2f} s")
    for name, slow_s in zip(RANKS, map(statistics.median, peer_s.values()), strict=True):
        print(f"MNE {name}: {slow_s:.0f} s, {slow_s / fast_s:.0f} times as long")
    print(f"{sum(agreed)} of {len(agreed)} predictions are the same")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
