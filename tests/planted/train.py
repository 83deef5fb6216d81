"""Trains of evoked responses whose phases are known, made without Cueline's simulator."""

import numpy as np
from scipy import signal

from cueline.analysis import decode
from planted.eeg import as_recording

NAMES = ("M1", "M2", "Cz")
QUICK = {"permutations": 199, "grid": (12, 16)}


class Train:
    """A tone a second. M2 has a 7.68 Hz wave whose phase at 112 ms is von Mises with each κ."""

    def __init__(self, kappas, mu=0.0, codes=1, rate=128, seed=0, size_uv=15.0, names=NAMES):
        rng, n = np.random.default_rng(seed), len(kappas)
        self.rate, self.names, self.codes = rate, names, np.broadcast_to(codes, n)
        self.onsets_s, self.phases = 2.0 + np.arange(n), rng.vonmises(mu, kappas)
        noise = rng.normal(size=(len(names), (n + 4) * rate))
        self.data_uv = signal.lfilter([1.5], [1, -0.8], noise)
        t = np.arange(-rate // 2, rate // 2) / rate - 0.112
        waves = np.cos(2 * np.pi * 7.68 * t + self.phases[:, None]) * np.exp(-((t / 0.1) ** 2))
        start = 3 * rate // 2
        self.data_uv[1, start : start + n * rate] += size_uv * waves.ravel()

    def recording(self, name="train.fif"):
        return as_recording(self.data_uv, self.rate, self.names, self.onsets_s, self.codes, name)

    def decoded(self, classes=None, **settings):
        return decode("habituation", self.recording(), classes, settings=QUICK | settings, jobs=1)


def null_p(seed, n_trials, permutations):
    """For two groups of steady responses. Every other data set has no response at all."""
    codes, kappas = np.repeat([1, 2], n_trials), np.repeat([1.0, 4.0], n_trials)
    train = Train(kappas, codes=codes, rate=64, seed=seed, size_uv=15.0 * (seed % 2))
    settings = {"permutations": permutations, "seed": seed, "tracker": "published"}
    return train.decoded({"a": 1, "b": 2}, **settings).findings.values["p_value"]
