"""Four channels of real EEG from four different recordings, so that none can drive another."""

import numpy as np
from scipy import signal

from cueline.analysis import decode
from planted.backgrounds import RATE, muse_uv
from planted.eeg import as_recording
from planted.layers import NAMES

PERIOD_S = 1.5
QUICK = {"permutations": 199, "scales": 14}
_ALL = ("early", "late", "click")
VARYING = {"sources": _ALL, "size_sd": 0.5, "latency_sd_s": 0.01}

SHAM = {
    "mixing only": {},
    "one evoked source": {"sources": ("early",)},
    "two evoked sources and a click artefact": {"sources": _ALL},
    "their size varies together by 50 %": {"sources": _ALL, "size_sd": 0.5},
    "their latency varies together by 10 ms": {"sources": _ALL, "latency_sd_s": 0.01},
    "both vary, at three times the size": VARYING | {"size": 3},
    "two stimuli with responses of their own": {"sources": _ALL, "n_kinds": 2},
}
BEYOND = {
    "both vary, at ten times the size": VARYING | {"size": 10},
    "their latency varies together by 40 ms": {"sources": _ALL, "latency_sd_s": 0.04},
}
"""There is no coupling, but the response varies by more than the test is made for."""
PLANTED = {
    "3 µV of 13-30 Hz passed on in 20 ms": {"passed_uv": 3},
    "the same, on evoked responses that vary": {"passed_uv": 3} | VARYING,
    "the same, only for 0.4 s after each click": {"passed_uv": 3, "burst_s": 0.4} | VARYING,
    "5 µV of 4-8 Hz passed on in 20 ms": {"passed_uv": 5, "band_hz": (4, 8)},
    "that, on evoked responses that vary": {"passed_uv": 5, "band_hz": (4, 8)} | VARYING,
}


def _wave_uv(source, t):
    def bump(peak_s, width_s):
        return np.exp(-(((t - peak_s) / width_s) ** 2))

    if source == "click":
        return 40 * bump(0.004, 0.004)
    if source == "early":
        return 15 * (0.7 * bump(0.12, 0.03) - bump(0.06, 0.015))
    return 15 * (0.7 * bump(0.16, 0.04) - bump(0.085, 0.02))


def layers_results(
    seed,
    folder,
    n_clicks=60,
    sources=(),
    size=1,
    size_sd=0,
    latency_sd_s=0,
    n_kinds=1,
    passed_uv=0,
    band_hz=(13, 30),
    burst_s=None,
    **settings,
):
    """Each of `sources` has a pattern of its own. The clicks fall anywhere between samples."""
    rng, muse = np.random.default_rng(seed), muse_uv(folder)
    n_samples = round((PERIOD_S * n_clicks + 6) * RATE)
    runs = muse[rng.choice(len(muse), len(NAMES), replace=False), rng.integers(2)]
    firsts = rng.integers(runs.shape[1] - n_samples, size=len(NAMES))
    runs = [run[first : first + n_samples] for run, first in zip(runs, firsts, strict=True)]
    data_uv = (np.eye(len(NAMES)) + 0.3 * rng.normal(size=(len(NAMES),) * 2)) @ runs

    onsets_s = 2 + PERIOD_S * np.arange(n_clicks) + rng.uniform(0, 0.1, n_clicks)
    kinds = rng.integers(n_kinds, size=n_clicks)
    patterns = size * rng.normal(size=(n_kinds, len(NAMES), len(sources)))
    for onset_s, kind in zip(onsets_s, kinds, strict=True) if sources else ():
        samples = round(onset_s * RATE) + np.arange(-RATE // 4, RATE // 2)
        t, late_s = samples / RATE - onset_s, latency_sd_s * rng.normal()
        # An artefact comes with the click itself, however late the brain is.
        waves = [_wave_uv(name, t - late_s * (name != "click")) for name in sources]
        data_uv[:, samples] += (1 + size_sd * rng.normal()) * patterns[kind] @ waves

    sections = signal.butter(4, band_hz, "bandpass", fs=RATE, output="sos")
    rhythm = signal.sosfilt(sections, rng.normal(size=n_samples))
    rhythm /= rhythm.std()
    if burst_s:
        since_s = np.arange(n_samples)[:, None] / RATE - onsets_s
        rhythm *= ((since_s > 0) & (since_s < burst_s)).any(axis=1)
    data_uv[[0, 2]] += passed_uv * np.array([rhythm, np.roll(rhythm, 5)])
    recording = as_recording(data_uv, RATE, NAMES, onsets_s, kinds + 1)
    settings = QUICK | {"seed": seed} | settings
    return decode("laminar", recording, settings=settings, jobs=1).findings.values
