"""The Kalman smoother of a narrow-band analytic signal (Schäfer 2019, algorithm 1)."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, signal

from ...common.errors import CuelineError
from ..arrays import Complexes, Floats

# exp(−40) is below the rounding error.
_FORGOTTEN = 40
_BLOCK, _BLOCKS_AT_ONCE = 16, 256
_PART = 2**14


def kalman_smooth(
    analytic: ArrayLike, freq: float, sfreq: float, measurement_var: ArrayLike, process_var: float
) -> tuple[Complexes, Floats]:
    """The mean and variance, given all samples, of a state that turns at `freq` Hz.

    With ω = 2π · freq / sfreq, and x the complex signal `analytic` of shape (samples,):

        s[t] = exp(iω) · s[t − 1] + noise of variance `process_var`
        x[t] = s[t] + noise of variance `measurement_var`, one number or one a sample

    Each variance, also the one returned, is that of the real part and equally of the imaginary
    part. Nothing is known before the first sample (a diffuse start), so the filter's first mean is
    x[0] and its first variance is that of the first measurement. The result is that of the
    Rauch-Tung-Striebel smoother. While it is small, sqrt(variance) / abs(mean) is the standard
    deviation of the phase in radians.
    """
    x, alpha = _checked(analytic, freq, sfreq, measurement_var, process_var)
    omega, sigma = 2 * math.pi * freq / sfreq, float(process_var)
    if alpha.min() == alpha.max() > 0 and 0 < sigma / alpha.flat[0] < math.inf:
        return _smooth_steady(x, omega, float(alpha.flat[0]), sigma)
    return _smooth_varying(x, omega, np.broadcast_to(alpha, x.shape), sigma)


def _checked(
    analytic: ArrayLike, freq: float, sfreq: float, measurement_var: ArrayLike, process_var: float
) -> tuple[Complexes, Floats]:
    x, alpha = np.asarray(analytic), np.asarray(measurement_var, float)
    if x.ndim != 1 or not x.size:
        raise CuelineError(f"analytic: its shape is {x.shape}; give the samples of one signal")
    if not np.iscomplexobj(x):
        raise CuelineError("analytic: it is real; take scipy.signal.hilbert of the filtered signal")
    if not np.isfinite(x.sum()):
        raise CuelineError("analytic: it holds NaN or infinity; smooth each whole stretch apart")
    if not (0 < sfreq < math.inf and abs(freq) <= sfreq / 2):
        raise CuelineError(
            f"freq: a rate of {sfreq:g} Hz cannot hold {freq:g} Hz; give freq, then sfreq, in Hz"
        )
    if alpha.shape not in ((), x.shape):
        raise CuelineError(
            f"measurement_var: its shape is {alpha.shape}; give one number, or {len(x)}"
        )
    for name, given in (("measurement_var", alpha), ("process_var", np.asarray(process_var))):
        if not 0 <= given.min() <= given.max() < math.inf:
            raise CuelineError(f"{name}: it is negative or not finite; give a variance")
    if np.ndim(process_var):
        raise CuelineError("process_var: it is an array; give one number")
    if process_var == 0 and alpha.min() == 0:
        raise CuelineError("measurement_var and process_var are both 0; raise one of them")
    return x.astype(complex, copy=False), alpha


def _smooth_steady(
    x: Complexes, omega: float, alpha: float, sigma: float
) -> tuple[Complexes, Floats]:
    """With constant variances the gain converges, and the smoother becomes a linear filter.

    Its kernel is tanh(decay / 2) · exp(iωk − decay · |k|); cosh(decay) = 1 + sigma / (2 alpha).
    A diffuse end acts as a mirror, which gives the samples near it exactly too.
    """
    n, decay = len(x), 2 * math.asinh(math.sqrt(sigma / alpha) / 2)
    peak, unreturned = math.tanh(decay / 2), -math.expm1(-2 * n * decay)
    reach = np.arange(min(n, int(_FORGOTTEN / decay) + 1))
    fading = np.exp((1j * omega - decay) * reach)
    at_start, at_end = x[: len(reach)] @ fading.conj(), x[::-1][: len(reach)] @ fading
    across = np.exp(1j * omega * (n - 1) - n * decay)
    # One sample beyond each end stands for all the mirror images on that side.
    padded = np.zeros(-(-(n + 2) // _BLOCK) * _BLOCK, complex)
    padded[0] = np.exp(-1j * omega) * (at_start + across.conjugate() * at_end) / unreturned
    padded[n + 1] = np.exp(1j * omega) * (at_end + across * at_start) / unreturned
    padded[1 : n + 1] = x
    mean = _convolve(padded.reshape(-1, _BLOCK), omega, decay, peak)[1 : n + 1]

    variance, mirrored = np.full(n, alpha * peak / unreturned), 1 + np.exp(-decay * (2 * reach + 1))
    variance[: len(reach)] *= mirrored
    variance[::-1][: len(reach)] *= mirrored
    return mean, variance


def _convolve(blocks: Complexes, omega: float, decay: float, peak: float) -> Complexes:
    """One matrix product, once all that lies outside a block is added to its two end samples."""
    lags = np.arange(_BLOCK) - np.arange(_BLOCK)[:, None]
    kernel, pole = np.exp(1j * omega * lags - decay * abs(lags)), np.exp(1j * omega - decay)
    firsts, lasts = (blocks @ kernel[:, [0, -1]]).T
    earlier: Any = signal.lfilter([pole], [1, -(pole**_BLOCK)], lasts)
    later: Any = signal.lfilter(
        [pole.conjugate()], [1, -(pole.conjugate() ** _BLOCK)], firsts[::-1]
    )
    blocks[1:, 0] += earlier[:-1]
    blocks[:-1, -1] += later[-2::-1]
    kernel *= peak
    # In place and in parts, since fresh memory costs more than the arithmetic.
    for first in range(0, len(blocks), _BLOCKS_AT_ONCE):
        part = blocks[first : first + _BLOCKS_AT_ONCE]
        part[:] = part @ kernel
    return blocks.ravel()


def _smooth_varying(
    x: Complexes, omega: float, alpha: Floats, sigma: float
) -> tuple[Complexes, Floats]:
    """In parts that fit the cache. Each starts with the last sample of the one before."""
    turn, mean, variance = np.exp(1j * omega), x.copy(), alpha.copy()
    parts = [slice(first, first + _PART + 1) for first in range(0, len(x) - 1, _PART)]
    for part in parts:
        p, own = _filter_variances(variance[part.start], alpha[part], sigma), mean[part]
        predicted, measured = p[:-1] + sigma, alpha[part][1:]
        own[1:] *= predicted / (predicted + measured)
        own[:] = _recur(turn * (measured / (predicted + measured)), own, backwards=False)
        variance[part] = p
    from_end = alpha[-1]
    for part in reversed(parts):
        p, own = variance[part][:-1], mean[part]
        own[:-1] *= sigma / (p + sigma)
        own[:] = _recur(turn.conjugate() * (p / (p + sigma)), own, backwards=True)
        # The model is the same backwards, and the precisions of earlier and later samples add.
        mirrored = _filter_variances(from_end, alpha[part][::-1], sigma)
        from_end, later = mirrored[-1], mirrored[-2::-1] + sigma
        p *= later / (p + later)
    return mean, variance


def _filter_variances(first: float, alpha: Floats, sigma: float) -> Floats:
    """1 / p[t] = 1 / (p[t − 1] + sigma) + 1 / alpha[t], from p[0] = first."""
    c = 1 / (alpha + sigma)
    a = alpha * c
    b = a * sigma
    a[0], b[0], c[0] = 0, first, 0
    return _iterate(a, b, c)


def _iterate(a: Floats, b: Floats, c: Floats) -> Floats:
    """p[t] = (a[t] · p[t − 1] + b[t]) / (c[t] · p[t − 1] + 1), from p[0] = b[0].

    Two such maps make a third, which halves the length. No term is negative, so nothing cancels.
    """
    p = b.copy()
    if len(p) > 1:
        a1, b1, c1, a2, b2, c2 = a[:-1:2], b[:-1:2], c[:-1:2], a[1::2], b[1::2], c[1::2]
        scale = 1 / (c2 * b1 + 1)
        p[1::2] = _iterate(
            (a2 * a1 + b2 * c1) * scale, (a2 * b1 + b2) * scale, (c2 * a1 + c1) * scale
        )
        p[2::2] = (a[2::2] * p[1:-1:2] + b[2::2]) / (c[2::2] * p[1:-1:2] + 1)
    return p


def _recur(links: Any, inputs: Complexes, backwards: bool) -> Complexes:
    """y[t] = link · (y of the sample before, or after) + inputs[t]: a bidiagonal system."""
    bands = np.zeros((2, len(inputs)), complex, order="F")
    np.negative(links, out=bands[0, 1:] if backwards else bands[1, :-1])
    solve: Any = linalg.get_blas_funcs("tbsv", dtype=complex)
    return solve(1, bands, inputs, lower=not backwards, diag=1, overwrite_x=1)
