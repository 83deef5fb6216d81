"""Channels with a known delay between them, made without Cueline's simulator."""

import numpy as np
from scipy import signal

from planted.eeg import as_recording

NAMES, RATE = ("e1", "e2", "e3", "e4"), 200


class Layers:
    """Sources that reach all channels at once, one of them evoked, and a noisy common reference."""

    def __init__(self, n_trials=30, seed=0, period_s=1.5, mixing=0.5, uneven_s=0):
        self.rng = np.random.default_rng(seed)
        self.onsets_s = 2 + period_s * np.arange(n_trials)
        if uneven_s:
            self.onsets_s += self.rng.uniform(0, uneven_s, n_trials)
        white = self.rng.normal(size=(len(NAMES) + 1, round((self.onsets_s[-1] + 3) * RATE)))
        *sources, reference = 5 * signal.lfilter([1], [1, -0.8], white)
        t = np.arange(60) / RATE
        for first in np.rint(self.onsets_s * RATE).astype(int):
            sources[0][first : first + 60] += 20 * np.sin(2 * np.pi * 9 * t) * np.exp(-t / 0.1)
        spread = np.eye(len(NAMES)) + mixing * self.rng.normal(size=(len(NAMES),) * 2)
        self.data_uv = spread @ sources - mixing * reference

    def passed_on(self, earlier, later, delay_ms, band_hz=(18, 32), size_uv=30):
        sections = signal.butter(4, band_hz, "bandpass", fs=RATE, output="sos")
        wave = size_uv * signal.sosfilt(sections, self.rng.normal(size=self.data_uv.shape[1]))
        self.data_uv[NAMES.index(earlier)] += wave
        self.data_uv[NAMES.index(later)] += np.roll(wave, round(delay_ms * RATE / 1000))
        return self

    def recording(self, codes=(1,)):
        codes = np.resize(codes, len(self.onsets_s))
        return as_recording(self.data_uv, RATE, NAMES, self.onsets_s, codes)
