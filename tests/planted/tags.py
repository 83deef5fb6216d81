"""Steady-state responses in spatially correlated noise, made without Cueline's simulator."""

from functools import cache

import mne
import numpy as np
from scipy import signal

from cueline.analysis import decode
from planted.eeg import as_recording

CAP = (  # noqa: SIM905
    "Cz Fz Pz C3 C4 Fp1 Fp2 O1 O2 F3 F4 P3 P4 F7 F8 T7 T8 P7 P8 Oz FC1 FC2 CP1 CP2 FC5 FC6 CP5 CP6 "
    "AF3 AF4 PO3 PO4"
).split()
QUICK = {"permutations": 19, "repeats": 1, "draws": 10, "split_halves": 40, "training_means": 40}
QUICK |= {"averages": 5, "shares": [], "ica": False}


@cache
def _places():
    places = mne.channels.make_standard_montage("biosemi32").get_positions()["ch_pos"]
    return np.array([places[name] / np.linalg.norm(places[name]) for name in CAP])


def blob(centre, width=0.7):
    """A smooth scalp pattern around an electrode."""
    return np.exp(-((_places() - _places()[CAP.index(centre)]) ** 2).sum(axis=1) / (2 * width**2))


class Tagged:
    """A noise source under each electrode spreads over the scalp, and each adds noise of its own.

    The markers are the labels plus 1.
    """

    def __init__(self, counts=(20, 20), n_channels=8, length_s=2.0, rate=64, seed=0):
        self.rng, self.rate, self.length_s = np.random.default_rng(seed), rate, length_s
        self.names = CAP[:n_channels]
        self.labels = self.rng.permutation(np.repeat(range(len(counts)), counts))
        gaps_s = length_s + self.rng.uniform(0.5, 1, len(self.labels))
        self.onsets_s = np.round(np.cumsum(gaps_s) * rate) / rate
        n_samples = round((self.onsets_s[-1] + length_s + 2) * rate)
        sources = signal.lfilter([1], [1, -0.7], self.rng.normal(size=(len(CAP), n_samples)))
        spread = np.array([blob(name) for name in CAP])[:n_channels]
        self.data_uv = 3 * spread @ sources + 1.5 * self.rng.normal(size=(n_channels, n_samples))

    def during(self, trial):
        first = round(self.onsets_s[trial] * self.rate)
        return slice(first, first + round(self.length_s * self.rate))

    def _add(self, trial, hertz, turns, size_uv):
        t = np.arange(round(self.length_s * self.rate)) / self.rate
        wave = size_uv * np.cos(2 * np.pi * (hertz * t + turns))
        self.data_uv[: len(self.names), self.during(trial)] += np.outer(
            blob("Cz", 0.45)[: len(self.names)], wave
        )

    def phases(self, size_uv, hertz=7.0):
        """The classes' phases are spread evenly round the circle."""
        for trial, label in enumerate(self.labels):
            self._add(trial, hertz, label / (self.labels.max() + 1), size_uv)
        return self

    def rates(self, size_uv, hertz=(17.0, 23.0)):
        """Each class has its rate, in a phase that is drawn anew for each trial."""
        for trial, label in enumerate(self.labels):
            self._add(trial, hertz[label], self.rng.random(), size_uv)
        return self

    def epochs(self):
        return np.array([self.data_uv[:, self.during(n)] for n in range(len(self.labels))])

    def recording(self, name="planted.fif"):
        codes = self.labels + 1
        return as_recording(self.data_uv, self.rate, self.names, self.onsets_s, codes, name)

    def decoded(self, method, others=(), **settings):
        classes = {"abcd"[n]: n + 1 for n in range(self.labels.max() + 1)}
        recordings = [self.recording(), *(other.recording("other.fif") for other in others)]
        window_s = settings.pop("window", (0, self.length_s))
        return decode(method, recordings, classes, window_s, settings=settings, jobs=1)
