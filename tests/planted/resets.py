"""The test signal of Schäfer (2019, eq. 3.3), and how well its phase resets are found."""

import numpy as np
from scipy import signal

from cueline.analysis.circular import kalman_smooth

RATE, HERTZ, N_SAMPLES, TOLERANCE = 250, 7.0, 1500, 10
TIMES_S = np.arange(N_SAMPLES) / RATE


def reset_signal(rng, n_resets, noise_sd):
    """A rhythm whose envelope nearly vanishes once a second, with resets of π/8 to 7π/8."""
    resets = rng.choice(np.arange(100, N_SAMPLES - 100, 50), n_resets, replace=False)
    resets += rng.integers(-10, 10, n_resets)
    shifts = np.zeros(N_SAMPLES)
    shifts[resets] = rng.uniform(np.pi / 8, 7 * np.pi / 8, n_resets)
    envelope = np.cos(np.pi * TIMES_S) ** 2 + 0.1
    wave = envelope * np.cos(2 * np.pi * HERTZ * TIMES_S + np.cumsum(shifts))
    return signal.hilbert(wave + rng.normal(0, noise_sd, N_SAMPLES)), resets


def jumps(analytic):
    """Where the phase, less its steady turning, moves by over π/8 within the tolerance."""
    residual = analytic * np.exp(-2j * np.pi * HERTZ * TIMES_S)
    moved = abs(np.angle(residual[TOLERANCE:] * residual[:-TOLERANCE].conj()))
    return signal.find_peaks(moved, np.pi / 8, distance=2 * TOLERANCE)[0] + TOLERANCE // 2


def scores(found, resets):
    """False jumps, the share of resets found, and the Matthews coefficient (eq. 3.4)."""
    hits = sum(bool(np.any(abs(found - reset) < TOLERANCE)) for reset in resets)
    false, missed = len(found) - hits, len(resets) - hits
    quiet = N_SAMPLES - hits - false - missed
    product = float(len(found) * len(resets) * (quiet + false) * (quiet + missed))
    return false, hits / len(resets), (hits * quiet - false * missed) / max(product**0.5, 1)


def before_and_after(noise_sd, n_signals, n_resets=3):
    """The mean scores. The process variance is the bound of algorithm 1, (frequency / rate)²."""
    rng, rows = np.random.default_rng(0), []
    for _ in range(n_signals):
        analytic, resets = reset_signal(rng, n_resets, noise_sd)
        smoothed, _ = kalman_smooth(analytic, HERTZ, RATE, noise_sd**2, (HERTZ / RATE) ** 2)
        rows.append([scores(jumps(own), resets) for own in (analytic, smoothed)])
    return np.mean(rows, axis=0)
