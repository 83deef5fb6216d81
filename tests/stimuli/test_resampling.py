import numpy as np
import pytest
from scipy import signal

from cueline.stimuli.resampling import resample, resample_blocks


@pytest.mark.parametrize(("source", "target"), [(44100, 48000), (48000, 16000), (8000, 44100)])
def test_resampling_in_blocks_equals_resampling_the_whole(source, target):
    mono = np.random.default_rng(0).uniform(-0.05, 0.05, round(0.7 * source)).astype(np.float32)
    pieces = resample_blocks(np.split(mono, [3, 1000, 1001, 4000]), source, target)
    np.testing.assert_allclose(
        np.concatenate(list(pieces)), resample(mono, source, target), atol=1e-7
    )


@pytest.mark.parametrize("shape", [(1,), (700,), (30_000,), (5000, 2)])
@pytest.mark.parametrize(
    ("source", "target"),
    [(22050, 48000), (48000, 44100), (96000, 48000), (16000, 48000), (24414, 48000)],
)
def test_resampling_gives_the_samples_of_scipys_polyphase_filter(source, target, shape):
    samples = np.random.default_rng(0).uniform(-0.5, 0.5, shape).astype(np.float32)
    factor = max(source, target) // np.gcd(source, target)
    taps = signal.firwin(64 * factor + 1, 1 / factor, window=("kaiser", 9.0))
    expected = signal.resample_poly(samples, target, source, window=taps)
    np.testing.assert_allclose(resample(samples, source, target), expected, atol=1e-7, rtol=0)
