"""EEG with a known truth, made without Cueline's simulator."""

from pathlib import Path

import mne
import numpy as np

from cueline.analysis.reading.labels import annotated
from cueline.analysis.recording import Recording

NAMES = "O1 O2 Pz P3 P4 Cz C3 C4 Fz Fp1 Fp2 T7".split()  # noqa: SIM905
PERIOD_S, FIRST_S = 3.0, 4.0


def as_recording(data_uv, rate, names, onsets_s, codes, name="planted.fif"):
    types = ["eog" if "EOG" in channel else "eeg" for channel in names]
    raw = mne.io.RawArray(data_uv * 1e-6, mne.create_info(list(names), rate, types), verbose=False)
    raw.set_annotations(mne.Annotations(onsets_s, 0, [str(code) for code in codes]))
    return Recording(Path(name), raw, annotated(raw))


class Planted:
    """Mixed noise, with a trial every 3 s. The markers are the labels plus 1."""

    def __init__(self, counts=(20, 20), rate=128, seed=0, names=NAMES):
        self.rng, self.rate, self.names = np.random.default_rng(seed), rate, list(names)
        self.labels = self.rng.permutation(np.repeat(range(len(counts)), counts))
        self.onsets_s = FIRST_S + PERIOD_S * np.arange(len(self.labels))
        n_channels, n_samples = len(names), round((self.onsets_s[-1] + 5) * rate)
        mixing = np.eye(n_channels) + 0.25 * self.rng.normal(size=(n_channels, n_channels))
        self.data_uv = 8 * mixing @ self.rng.normal(size=(n_channels, n_samples))

    def during(self, trial, start_s=0.5, stop_s=1.5):
        at_s = self.onsets_s[trial]
        return slice(round((at_s + start_s) * self.rate), round((at_s + stop_s) * self.rate))

    def burst(self, label, weights_uv, hertz=10.0):
        """A rhythm from 0.5 to 1.5 s in each trial of one class."""
        pattern = np.array([weights_uv.get(name, 0.0) for name in self.names])
        for trial in np.flatnonzero(self.labels == label):
            part = self.during(trial)
            t = np.arange(part.stop - part.start) / self.rate
            wave = np.sin(2 * np.pi * (hertz * t + self.rng.random())) * np.hanning(len(t))
            self.data_uv[:, part] += np.outer(pattern, wave)
        return self

    def lateral(self, size_uv=20.0):
        return self.burst(0, {"O1": size_uv}).burst(1, {"O2": size_uv})

    def recording(self, name="planted.fif"):
        return as_recording(
            self.data_uv, self.rate, self.names, self.onsets_s, self.labels + 1, name
        )


PIECES = {"baseline": 1, "cue": 2, "target": 3}


class Triplets(Planted):
    """Three markers a trial. Each brings a negativity at its own place: O1, O2 or Pz."""

    def __init__(self, n_trials=40, size_uv=0.0, seed=0):
        super().__init__((n_trials,), 200, seed)
        self.onsets_s = (self.onsets_s[:, None] + [0, 0.45, 0.65]).ravel()
        self.labels = np.arange(3 * n_trials) % 3
        for piece in range(len(self.labels)):
            self.data_uv[self.labels[piece], self.during(piece, 0.17, 0.27)] -= (
                size_uv * np.hanning(20)
            )
