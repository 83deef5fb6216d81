"""An excerpt's sound: the run's own left and right, and a file of it for a browser."""

import io

import numpy as np
import soundfile

from ...stimuli.synthesis import Samples, ramped, to_samples
from ..planning.soundbank import SoundBank
from .excerpt import Excerpt

# A computer's volume is unknown, so the page's highest sample is 20 dB below full scale.
PAGE_PEAK = 0.1
_FADE_S = 0.005


def mixed(excerpt: Excerpt, bank: SoundBank) -> Samples | None:
    """Shape (n, 2), on the excerpt's axis. None if it has no sound."""
    rate, ears = bank.rate, None
    n_samples, n_fade = to_samples(excerpt.length_s, rate), to_samples(_FADE_S, rate)
    for piece in excerpt.pieces:
        start = to_samples(piece.at_s, rate)
        rings_on = piece.is_last and piece.beat.duration_s is not None
        stop = n_samples if rings_on else min(to_samples(piece.end_s, rate), n_samples)
        for timed in piece.beat.sounds:
            if not piece.span(timed.start_s, timed.source.duration_s):
                continue
            whole = bank.render(timed.source)
            onset = to_samples(piece.at_s + timed.start_s - piece.from_s, rate)
            first, last = max(start - onset, 0), min(stop - onset, len(whole))
            if last <= first:
                continue
            samples, n_edge = whole[first:last].copy(), min(n_fade, (last - first) // 2)
            is_cut = last < to_samples(timed.source.duration_s, rate) - 1
            for ear in samples.T:
                ear[:] = ramped(ear, n_edge * (first > 0), n_edge * is_cut)
            ears = np.zeros((n_samples, 2), np.float32) if ears is None else ears
            ears[onset + first : onset + last] += samples
    return ears


def flac(ears: Samples, gain: float, rate: int) -> bytes:
    file = io.BytesIO()
    soundfile.write(file, np.round(ears * (gain * 32767)).astype(np.int16), rate, format="FLAC")
    return file.getvalue()
