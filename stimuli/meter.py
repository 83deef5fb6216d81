"""A sound level meter and dosimeter for a stereo stream. It applies no frequency weighting."""

from dataclasses import dataclass

import numpy as np

from .levels import SILENCE_DB, power_db_fs
from .synthesis import Samples

# NIOSH (1998): 85 dB for 8 hours, and half as long for each 3 dB more.
CRITERION_DB, CRITERION_S, EXCHANGE_DB = 85.0, 8 * 3600.0, 3.0

# Short enough that a 40 ms tone reads at its full level, which the usual 125 ms would not do.
_WINDOW_MS = 20
_WEIGHTS = np.hanning(_WINDOW_MS + 2)[1:-1] / np.hanning(_WINDOW_MS + 2).sum()


@dataclass(frozen=True)
class MeterReading:
    """The highest level and sample of a chunk, each with its time in the stream."""

    level_db_spl: float
    level_s: float
    peak: float
    peak_s: float


class Meter:
    def __init__(self, rate: int, full_scale_db_spl: float) -> None:
        self.doses = np.zeros(2)
        self._rate = rate
        self._full_scale_db_spl = full_scale_db_spl
        self._n_block = round(rate / 1000)
        self._n_read = 0
        self._unread = np.zeros((2, 0), np.float32)
        self._recent = np.zeros((2, _WINDOW_MS - 1))

    def read(self, chunk: Samples) -> MeterReading:
        """`chunk` has shape (n, 2) and follows the one before."""
        start_s, block_s = self._n_read / self._rate, self._n_block / self._rate
        self._n_read += len(chunk)
        ears = np.concatenate([self._unread, chunk.T], axis=1) if self._unread.size else chunk.T
        n_whole = ears.shape[1] // self._n_block * self._n_block
        self._unread = ears[:, n_whole:]
        magnitudes = np.abs(ears)
        ear, peak_at = divmod(int(magnitudes.argmax()), ears.shape[1])
        peak = float(magnitudes[ear, peak_at])
        if not n_whole or not (peak or self._recent.any()):
            return MeterReading(SILENCE_DB, start_s, peak, start_s)

        blocks = ears[:, :n_whole].reshape(2, -1, self._n_block)
        powers = np.einsum("ebn,ebn->eb", blocks, blocks) / self._n_block
        powers = np.concatenate([self._recent, powers], axis=1)
        self._recent = powers[:, -(_WINDOW_MS - 1) :]
        smooth = np.array([np.convolve(ear, _WEIGHTS, "valid") for ear in powers])
        over_criterion = 2 * smooth * 10 ** ((self._full_scale_db_spl - CRITERION_DB) / 10)
        exponent = 10 * np.log10(2) / EXCHANGE_DB
        self.doses += (over_criterion**exponent).sum(axis=1) * block_s / CRITERION_S

        level_db_spl = power_db_fs(float(smooth.max())) + self._full_scale_db_spl
        level_s = start_s + (int(smooth.max(axis=0).argmax()) - _WINDOW_MS / 2) * block_s
        return MeterReading(level_db_spl, level_s, peak, start_s + peak_at / self._rate)
