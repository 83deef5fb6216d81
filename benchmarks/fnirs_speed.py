"""The leak-free fNIRS cross-validation, against refitting the GLM in each fold.

90 trials of three classes, 30 long and 6 short channels, 50 Hz, 10 x 5 folds, one thread. Every
time runs from the filtered signals to the predictions, and ours includes taking its sums.

The peers build the design once, fit only the samples of the training trials, fit all the channels
of one short channel together, and clean only the samples that the feature reads. One solves by
`numpy.linalg.lstsq`. The other forms the normal equations once a fold for all channels, which is
the fastest refit that we know of. Both classify with scikit-learn.
"""

import statistics
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import tests_path  # noqa: F401
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from threadpoolctl import threadpool_limits

from cueline.analysis.arrays import Floats, Labels, Mask
from cueline.analysis.decoding.scoring import permutation_test
from cueline.analysis.fnirs.basis import Basis
from cueline.analysis.fnirs.decoder import Areas, Decoder
from cueline.analysis.fnirs.optics import band_pass
from planted.designs import by_trial

RATE_HZ, N_LONG, N_SHORT = 50, 30, 6
BASIS = Basis(RATE_HZ)
Solver = Callable[[Floats, Floats, Floats, Labels], Floats]


def recording() -> tuple[Floats, Labels, Labels]:
    rng = np.random.default_rng(0)
    labels = rng.permutation(np.arange(90) % 3)
    onsets = np.cumsum(rng.integers(22 * RATE_HZ, 26 * RATE_HZ, 90))
    noise = rng.standard_normal((N_LONG + N_SHORT, onsets[-1] + 30 * RATE_HZ))
    signals = band_pass(noise, RATE_HZ, (0.01, 0.5))
    signals[:N_LONG] += 2 * signals[N_LONG + np.arange(N_LONG) % N_SHORT]
    for onset, label in zip(onsets, labels, strict=True):
        signals[label:9:3, onset + BASIS.lags] += 0.2 * np.exp(-((BASIS.times_s - 4) ** 2) / 8)
    return np.ascontiguousarray(signals), onsets, labels


def our_areas(signals: Floats, onsets: Labels) -> Areas:
    return Decoder(signals, np.arange(len(signals)) >= N_LONG, onsets, BASIS).areas((3.0, 4.0))


def ours(signals: Floats, onsets: Labels, labels: Labels, train: Mask) -> Labels:
    return our_areas(signals, onsets).predict(labels, train)


def by_lstsq(design: Floats, long: Floats, short: Floats, chosen: Labels) -> Floats:
    weights = np.empty(N_LONG)
    for n in np.unique(chosen):
        whole = np.column_stack([design, short[:, n]])
        weights[chosen == n] = np.linalg.lstsq(whole, long[:, chosen == n])[0][-1]
    return weights


def by_normal_equations(design: Floats, long: Floats, short: Floats, chosen: Labels) -> Floats:
    whole, weights = np.hstack([design, short]), np.empty(N_LONG)
    gram, moments = whole.T @ whole, whole.T @ long
    for n in np.unique(chosen):
        own = np.r_[: design.shape[1], design.shape[1] + n]
        weights[chosen == n] = np.linalg.solve(gram[own][:, own], moments[own][:, chosen == n])[-1]
    return weights


def refitting(
    solve: Solver, signals: Floats, onsets: Labels, labels: Labels, train: Mask
) -> Labels:
    rows = BASIS.rows(onsets)
    design = BASIS.design(onsets, labels, rows).reshape(len(onsets), len(BASIS.lags), -1)
    epochs = signals.T[rows].reshape(len(onsets), len(BASIS.lags), -1)
    read = epochs[:, 5 * RATE_HZ : 6 * RATE_HZ + 1] - epochs[:, [2 * RATE_HZ]]
    predictions = []
    for own in train:
        samples = np.concatenate(epochs[own])
        chosen = np.corrcoef(samples.T)[:N_LONG, N_LONG:].argmax(axis=1)
        weights = solve(
            np.concatenate(design[own]), samples[:, :N_LONG], samples[:, N_LONG:], chosen
        )
        clean = read[..., :N_LONG] - weights * read[..., N_LONG + chosen]
        features = np.trapezoid(clean, dx=1 / RATE_HZ, axis=1)
        lda = LinearDiscriminantAnalysis("lsqr", "auto", priors=np.ones(3) / 3)
        predictions.append(lda.fit(features[own], labels[own]).predict(features))
    return np.array(predictions)


def timed(work: Callable[[], Labels], n_runs: int = 1) -> tuple[float, Labels]:
    """The median of the processor's time, which other programs disturb less than the clock's."""
    runs = [(time.process_time(), work(), time.process_time()) for _ in range(n_runs)]
    return statistics.median(stop_s - start_s for start_s, _, stop_s in runs), runs[0][1]


def main() -> None:
    signals, onsets, labels = recording()
    given = signals, onsets, labels, by_trial(labels).folds(labels).train
    our_s, predictions = timed(partial(ours, *given), 9)
    tested = ~given[-1]
    print(f"ours: {our_s:.3f} s, accuracy {(predictions == labels)[tested].mean():.3f}")
    for name, solve in {"normal equations": by_normal_equations, "lstsq": by_lstsq}.items():
        peer_s, theirs = timed(partial(refitting, solve, *given))
        same = (theirs == predictions)[tested]
        print(
            f"refitting by {name}: {peer_s:.2f} s, {peer_s / our_s:.0f} times as long; "
            f"{same.sum()} of {same.size} predictions are equal"
        )
    start_s = time.process_time()
    permutation_test(our_areas(signals, onsets).predict, labels, by_trial(labels), 199)
    print(f"ours with 199 permutations, each refitted: {time.process_time() - start_s:.1f} s")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
