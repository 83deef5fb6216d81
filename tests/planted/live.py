"""Models of planted EEG, and an amplifier that plays such EEG over LSL."""

from functools import cache

import numpy as np

from cueline.analysis import decode
from cueline.analysis.live import LiveDecoder
from cueline.analysis.results import fit_model
from planted.eeg import Planted
from planted.tags import QUICK, Tagged

NAMES = ["O1", "O2", "Pz", "Cz", "Fz", "HEOG"]
WINDOWS_S = {"fbcsp": (0.6, 1.6), "phase-tag": (0.0, 2.0)}


def planted(method, size=1.0, n_trials=80, seed=0, rate=128):
    counts = (n_trials // 2,) * 2
    if method == "fbcsp":
        return Planted(counts, rate, seed, NAMES).lateral(size * 25)
    return Tagged(counts, rate=rate, seed=seed).phases(size * 1.2)


def analysed(method, recordings, n_classes=2, **settings):
    """A rate of 64 Hz is asked for, so that the model decimates."""
    quick = {"time_course": False, "bands": ["alpha", "low-beta"], "filters": 2, "repeats": 2}
    quick = quick if method == "fbcsp" else QUICK | {"frequency": 7, "average": 1, "averages": []}
    settings = quick | {"permutations": 19, "rate": 64, "low_pass": 20} | settings
    classes = {name: n for n, name in enumerate(["left", "right", "ahead"][:n_classes], 1)}
    return decode(method, recordings, classes, WINDOWS_S[method], settings=settings, jobs=1)


@cache
def trained(method, size=1.0):
    """The model has the first 40 trials, and the same head's other 80 are left to test it."""
    made = planted(method, size, 120)
    recording = made.recording()
    recording.raw.crop(0, made.onsets_s[40] - 0.1)
    return made, fit_model(analysed(method, recording))


def decided(model, made, data_uv=None, stamps_s=None, sizes=(10**9,), interval_s=0.25):
    """The verdicts on the first samples of `made`, or on others in their place."""
    data_uv = made.data_uv if data_uv is None else data_uv
    stamps_s = np.arange(data_uv.shape[1]) / made.rate if stamps_s is None else stamps_s
    decoder, verdicts, at = LiveDecoder(model, interval_s), [], 0
    for onset_s in made.onsets_s:
        decoder.mark(onset_s)
    while at < len(stamps_s):
        for size in sizes:
            verdicts += decoder.push(data_uv[:, at : at + size], stamps_s[at : at + size])
            at += size
    return verdicts


def at_window_ends(verdicts, onsets_s, model):
    """Each trial's probabilities, from the decision that is nearest to its window's end."""
    made = [verdict for verdict in verdicts if verdict.probabilities]
    times_s = np.array([verdict.time_s for verdict in made])
    nearest = np.abs(times_s - (onsets_s[:, None] + model.window_s[1])).argmin(axis=1)
    return np.array([made[n].probabilities for n in nearest])


def eeg_outlet(lsl, name, labels, rate, unit="microvolts", kind="EEG"):
    info = lsl.StreamInfo(name, kind, len(labels), rate, lsl.cf_double64, name)
    info.set_channel_labels(list(labels))
    info.set_channel_units([unit] * len(labels))
    return lsl.StreamOutlet(info)
