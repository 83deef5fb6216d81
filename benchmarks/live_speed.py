"""The time of one live decision, as a share of the update interval. The target is under a tenth.

Simulated EEG of 64 channels. Ours includes the checks of stamps and signal. The peer filters a
buffer anew for each decision with MNE, and uses MNE's CSP and scikit-learn's LDA. Times are
processor times on one thread.
"""

import time
from collections.abc import Callable
from typing import Any

import mne
import numpy as np
import tests_path  # noqa: F401
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from threadpoolctl import threadpool_limits

from cueline.analysis import decode
from cueline.analysis.live import LiveDecoder, Model
from cueline.analysis.results import fit_model

INTERVAL_S = 0.25
RATES_HZ = (500, 5000)
N_CHANNELS, N_TRIALS = 64, 24
SETTLING_S = 2.0
QUICK = {"permutations": 19, "repeats": 1}
METHODS: dict[str, tuple[tuple[float, float], dict[str, Any]]] = {
    "fbcsp": ((0.5, 1.5), {"time_course": False}),
    "phase-tag": ((0, 4.5), {"frequency": 7, "ica": False, "average": 1, "split_halves": 10}),
}
BANDS_HZ = ((4, 7), (8, 12), (13, 17), (30, 40))


def ours(model: Model, made: Any) -> list[float]:
    decoder, n_block, times_s = LiveDecoder(model, INTERVAL_S), round(INTERVAL_S * made.rate), []
    for onset_s in made.onsets_s:
        decoder.mark(onset_s)
    for start in range(0, made.data_uv.shape[1] - n_block, n_block):
        at = np.arange(start, start + n_block)
        samples, stamps_s, before_s = made.data_uv[:, at], at / made.rate, time.thread_time()
        (verdict,) = decoder.push(samples, stamps_s)
        times_s += [time.thread_time() - before_s] if verdict.probabilities else []
    return times_s


def peer(method: str, made: Any) -> list[float]:
    """As a plain script would: low-pass and decimate the buffer, filter it, and classify."""
    (start_s, stop_s), step = METHODS[method][0], made.rate // 250
    n_window = round((stop_s - start_s) * 250)
    n_buffer = round((stop_s - start_s + SETTLING_S) * made.rate)

    def bands(end_s: float) -> Any:
        def through(data: Any, rate_hz: float, *edges_hz: float | None) -> Any:
            return mne.filter.filter_data(data, rate_hz, *edges_hz, method="iir", phase="forward")

        buffer = made.data_uv[:, : round(end_s * made.rate)][:, -n_buffer:]
        slow = through(buffer, made.rate, None, 100)[:, ::step]
        every_hz = BANDS_HZ if method == "fbcsp" else [(1, 30)]
        return np.array([through(slow, 250, *edges)[:, -n_window:] for edges in every_hz])

    epochs = np.array([bands(onset_s + stop_s) for onset_s in made.onsets_s])
    features: Callable[[Any], Any]
    if method == "fbcsp":
        csps = [
            mne.decoding.CSP(6, rank="full").fit(own, made.labels) for own in epochs.swapaxes(0, 1)
        ]

        def features(x: Any) -> Any:
            return np.hstack([csp.transform(x[:, n]) for n, csp in enumerate(csps)])
    else:
        wave = np.exp(-2j * np.pi * 7 * np.arange(n_window) / 250)

        def features(x: Any) -> Any:
            return (x[:, 0] @ wave).view(float)

    lda = LinearDiscriminantAnalysis("lsqr", "auto").fit(features(epochs), made.labels)
    times_s = []
    for end_s in 10 + INTERVAL_S * np.arange(20):
        before_s = time.thread_time()
        lda.predict_proba(features(bands(end_s)[np.newaxis]))
        times_s.append(time.thread_time() - before_s)
    return times_s


def main() -> None:
    from planted.eeg import Planted

    mne.set_log_level("error")
    print("| method | rate, Hz | ours, ms: median (largest) | share | peer, ms | share |")
    for rate_hz in RATES_HZ:
        names = [f"E{n}" for n in range(N_CHANNELS)]
        made = Planted((N_TRIALS // 2,) * 2, rate_hz, names=names)
        for method, (window_s, settings) in METHODS.items():
            settings = QUICK | settings | {"outlier_factor": 100}
            classes = {"a": 1, "b": 2}
            results = decode(method, made.recording(), classes, window_s, settings=settings, jobs=1)
            own_s, peer_s = ours(fit_model(results), made), np.median(peer(method, made))
            print(
                f"| {method} | {rate_hz} | {1000 * np.median(own_s):.1f} ({1000 * max(own_s):.1f}) "
                f"| {np.median(own_s) / INTERVAL_S:.1%} | {1000 * peer_s:.0f} "
                f"| {peer_s / INTERVAL_S:.0%} |",
                flush=True,
            )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
