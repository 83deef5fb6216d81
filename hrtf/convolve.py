"""Placing a sound: convolution with pairs of impulse responses, by overlap-save in float32."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

# Transforms about eight times the filter's length waste little on overlap, and batches of this
# size stay in the processor's cache.
_FFT_PER_TAP = 6
_BATCH_SAMPLES = 20 * 2**12
_MIN_FFT = 256


class Convolver:
    """Filters one stream for several directions, which share each forward transform.

    `responses` has shape (directions, 2, taps).
    """

    def __init__(self, responses: NDArray[np.floating]) -> None:
        self._n_tail = responses.shape[-1] - 1
        self._n_fft = max(_MIN_FFT, 1 << (_FFT_PER_TAP * self._n_tail).bit_length())
        self._shape = responses.shape[:2]
        filters = responses.reshape(-1, responses.shape[-1])
        # Straight ahead, a symmetric head has one filter for both ears.
        self._rows: dict[bytes, list[int]] = {}
        for row, taps in enumerate(filters):
            self._rows.setdefault(taps.tobytes(), []).append(row)
        # NumPy's forward transform stays in float32 only if it scales, which this undoes exactly.
        self._spectra = (np.fft.rfft(filters, self._n_fft) * self._n_fft).astype(np.complex64)
        self._recent = np.zeros(self._n_tail, np.float32)

    def push(self, mono: NDArray[np.float32], last: bool = False) -> NDArray[np.float32]:
        """The next output, of shape (directions, 2, n).

        After the `last` block the filters ring out for taps - 1 samples more, and start afresh.
        """
        n_tail, hop = self._n_tail, self._n_fft - self._n_tail
        n_out = len(mono) + n_tail * last
        n_frames = max(1, -(-n_out // hop))
        padded = np.zeros(n_tail + n_frames * hop, np.float32)
        padded[:n_tail], padded[n_tail : n_tail + len(mono)] = self._recent, mono
        self._recent = padded[n_out : n_out + n_tail].copy()

        frames = sliding_window_view(padded, self._n_fft)[::hop]
        ears = np.empty((len(self._spectra), n_frames, hop), np.float32)
        n_batch = max(4, _BATCH_SAMPLES // self._n_fft)
        for first in range(0, n_frames, n_batch):
            batch = slice(first, first + n_batch)
            spectra = np.fft.rfft(frames[batch], norm="forward")
            for rows in self._rows.values():
                filtered = np.fft.irfft(spectra * self._spectra[rows[0]], self._n_fft)
                for row in rows:
                    ears[row, batch] = filtered[:, n_tail:]
        return ears.reshape(*self._shape, -1)[..., :n_out]
