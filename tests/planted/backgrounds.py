"""Real EEG to plant responses in, and the counting of what a method then claims."""

import os
from functools import cache
from pathlib import Path

import mne
import numpy as np

from cueline.analysis import read_recording

RATE = 256
_BESIDE_CHECKOUT = Path(__file__).resolve().parents[3] / "shared" / "data"


def data_folder():
    return Path(os.environ.get("CUELINE_TEST_DATA") or _BESIDE_CHECKOUT)


@cache
def muse_uv(folder):
    """(recordings, TP9 and TP10, samples) above 1 Hz: six runs of each of two sittings."""
    files = sorted((folder / "eeg_auditory").glob("muse_*/*.csv"))
    runs = [1e6 * read_recording(file).raw.get_data(["TP9", "TP10"]) for file in files]
    n_samples = min(run.shape[1] for run in runs)
    whole = np.array([run[:, :n_samples] for run in runs])
    return mne.filter.filter_data(whole, RATE, 1, None, verbose="error")


@cache
def listeners_uv(folder):
    """(listeners, 64 channels, samples) above 1 Hz: three people's 500 s of hearing speech."""
    talker = folder / "eeg_speech" / "single_talker"
    people = []
    for listener in (1, 2, 3):
        runs = [np.load(file)["eeg"].T for file in sorted(talker.glob(f"DTU_S{listener}_*.npz"))]
        people.append(
            np.hstack(mne.filter.filter_data(np.array(runs, float), 64, 1, None, verbose="error"))
        )
    return np.array(people)


def count_claims(results_of, cases, n_sets, folder):
    """Rows of (case, n_tried, n_claimed). Each case is tried with the seeds below `n_sets`."""
    rows = []
    for name, case in cases.items():
        verdicts = [results_of(seed, folder, **case)["verdict"] for seed in range(n_sets)]
        n_untested = verdicts.count("cannot be tested")
        rows.append((name, n_sets - n_untested, verdicts.count("above chance")))
    return rows
