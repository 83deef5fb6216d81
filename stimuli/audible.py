"""Taking out what no one hears, so that it does not count towards a sound's level."""

from dataclasses import dataclass

import numpy as np

from .synthesis import Samples

# Each pair is where the filter starts to fall and where it has fallen.
_LOW_HZ, _HIGH_HZ = (20.0, 10.0), (20_000.0, 21_000.0)
# Below these shares of the power a sound is left exactly as it is. They are 0.25, 1 and 1.25 dB:
# most recordings have some rumble, and white noise at 48 kHz has 0.8 dB above 20 kHz.
OFFSET_SHARE, _LOW_SHARE, _HIGH_SHARE = 0.056, 0.2, 0.25
# A click's own mean is no offset.
SHORTEST_S = 0.02
_NEXT_TO_NOTHING, _CONSTANT = 0.002, 1e-9
_OFFSET = "a DC offset"
# OpenBLAS keeps the dot product of a row on the calling thread, and a piece stays in the cache.
_ROW, _PIECE = 2**12, 20 * 2**12


@dataclass(frozen=True)
class Audible:
    """`removed` names what was taken out, if anything, and `excess_db` is its part in the level."""

    samples: Samples
    removed: str = ""
    excess_db: float = 0.0
    is_inaudible: bool = False
    """Nearly all of the sound is out of the range of hearing, so it was left in."""


def audible(samples: Samples, rate: int) -> Audible:
    """`samples` (n,) or (n, channels), less any offset, rumble or ultrasound that would matter."""
    total = energy(samples)
    if len(samples) < SHORTEST_S * rate or not total or not _may_matter(samples, rate, total):
        return Audible(samples)
    from scipy import fft

    # A cosine transform does not join the two ends, so a drift stays in the lowest terms.
    n_padded = fft.next_fast_len(len(samples), real=True) or len(samples)
    columns = samples.reshape(len(samples), -1)
    padded = np.pad(columns, ((0, n_padded - len(samples)), (0, 0)), "symmetric")
    terms = np.asarray(fft.dct(padded, axis=0, norm="ortho"))
    hertz = np.arange(n_padded, dtype=np.float32)[:, np.newaxis] * (rate / 2 / n_padded)
    total, offset, removed = energy(terms), energy(terms[:1]), []
    if offset > (1 - _CONSTANT) * total:
        return Audible(samples, is_inaudible=True)
    if offset > OFFSET_SHARE * total:
        terms[0], removed = 0, [_OFFSET]
    for (edge_hz, end_hz), share, name in (
        (_LOW_HZ, _LOW_SHARE, "rumble below 20 Hz"),
        (_HIGH_HZ, _HIGH_SHARE, "sound above 20 kHz"),
    ):
        kept = terms * np.sin(np.pi / 2 * np.clip((hertz - end_hz) / (edge_hz - end_hz), 0, 1))
        if energy(kept) < (1 - share) * energy(terms):
            terms, removed = kept, [*removed, name]
    if not removed:
        return Audible(samples)
    if energy(terms) < _NEXT_TO_NOTHING * (total - offset):
        return Audible(samples - samples.mean(axis=0), is_inaudible=True)
    cleaned = columns - columns.mean(axis=0)
    if removed != [_OFFSET]:
        cleaned = np.asarray(fft.idct(terms, axis=0, norm="ortho"), np.float32)[: len(samples)]
    excess_db = float(10 * np.log10(total / max(energy(terms), 1e-30)))
    return Audible(cleaned.reshape(samples.shape), " and ".join(removed), excess_db)


def energy(samples: Samples) -> float:
    """The sum of the squares, in double precision."""
    flat, total = samples.ravel("K"), 0.0
    for start in range(0, len(flat), _PIECE):
        piece = flat[start : start + _PIECE].astype(np.float64)
        n_odd = len(piece) % _ROW
        rows = piece[n_odd:].reshape(-1, _ROW)
        total += np.vecdot(rows, rows).sum() + piece[:n_odd].dot(piece[:n_odd])
    return float(total)


def _may_matter(samples: Samples, rate: int, total: float) -> bool:
    """Bounds on both shares, which spare most sounds the transform."""
    n_block = max(1, rate // 100)
    blocks = samples[: len(samples) // n_block * n_block].reshape(-1, n_block, *samples.shape[1:])
    if energy(blocks.mean(axis=1)) * n_block > 0.9 * OFFSET_SHARE * total:
        return True
    if rate <= 2 * _HIGH_HZ[0]:
        return False
    slope_gain = (2 * np.sin(np.pi * _HIGH_HZ[0] / rate)) ** 2
    return energy(np.diff(samples, axis=0)) > _HIGH_SHARE * slope_gain * total
