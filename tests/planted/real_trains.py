"""Trains of N1-P2 responses in real EEG, or in noise of known size."""

import numpy as np

from cueline.analysis import decode
from planted.backgrounds import RATE, listeners_uv, muse_uv
from planted.eeg import as_recording

PERIOD_S = 0.75
# The tracker takes no part in the test, so the quickest one will do.
QUICK = {"permutations": 199, "tracker": "published", "grid": (8, 8), "rate": 128}

SHAM = {
    "Muse EEG": {},
    "Muse EEG, growing 30 %": {"growth": 1.3},
    "Muse EEG, doubling": {"growth": 2},
    "Muse EEG, halving": {"growth": 0.5},
    "Muse EEG, waxing and waning": {"waxing": 0.4},
    "Muse EEG, doubling, no response": {"growth": 2, "size": 0},
    "listeners' EEG, growing 30 %": {"noise": "listeners", "growth": 1.3},
    "1/f noise, doubling, large response": {"noise": "pink", "growth": 2, "size": 3},
}
PLANTED = {
    "response halves": {"left": 0.5},
    "response halves, noise grows 30 %": {"left": 0.5, "growth": 1.3},
    "response halves, noise halves": {"left": 0.5, "growth": 0.5},
    "latency scatters to 25 ms": {"scatter_s": 0.025},
    "latency scatters to 25 ms, noise grows 30 %": {"scatter_s": 0.025, "growth": 1.3},
}


def background_uv(noise, folder, duration_s, rng):
    """And its rate. Real EEG starts anywhere and runs either way, so it has no trend on average."""
    if noise == "pink":
        n_samples = round(duration_s * 128)
        hertz = np.fft.rfftfreq(n_samples, 1 / 128)
        gain = (hertz > 1) * (hertz < 40) / np.sqrt(hertz + 0.1)
        pink = np.fft.irfft(np.fft.rfft(rng.normal(size=n_samples)) * gain, n_samples)
        return 8 * pink / pink.std(), 128
    if noise == "muse":
        sitting = np.split(muse_uv(folder), 2)[rng.integers(2)]
        whole, rate = sitting[:, rng.integers(2)].ravel(), RATE
    else:
        channels = listeners_uv(folder)[rng.integers(3)]
        whole, rate = channels[rng.integers(len(channels))], 64
        whole = 7 * whole / (1.48 * np.median(abs(whole)))
    whole = np.roll(whole, rng.integers(len(whole)))[:: rng.choice([-1, 1])]
    return whole[: round(duration_s * rate)].copy(), rate


def train_results(
    seed, folder=None, n_tones=400, noise="muse", growth=1, waxing=0, size=1, left=1, scatter_s=0
):
    """The noise ends `growth` times as large as it began, and its logarithm swings by `waxing`.

    The response heads for `left` of its `size`, and the SD of its latency for `scatter_s`.
    """
    rng = np.random.default_rng(seed)
    data_uv, rate = background_uv(noise, folder, PERIOD_S * n_tones + 5, rng)
    along = np.linspace(0, 1, len(data_uv))
    swing = np.sin(2 * np.pi * (rng.uniform(1, 6) * along + rng.random()))
    data_uv *= (1 + (growth - 1) * along) * np.exp(waxing * swing)
    starts = np.rint((2 + rng.random() + PERIOD_S * np.arange(n_tones)) * rate).astype(int)
    progress = 1 - np.exp(-3 * np.arange(n_tones) / n_tones)
    for start, done in zip(starts, progress, strict=True):
        t = np.arange(rate // 2) / rate - done * scatter_s * rng.normal()
        wave = 5 * np.exp(-(((t - 0.18) / 0.035) ** 2)) - 6 * np.exp(-(((t - 0.1) / 0.025) ** 2))
        data_uv[start : start + len(t)] += size * (1 + (left - 1) * done) * wave
    recording = as_recording(data_uv[None], rate, ["TP10"], starts / rate, [1] * n_tones)
    return decode("habituation", recording, settings=QUICK | {"seed": seed}, jobs=1).findings.values
