import numpy as np
import pytest

from cueline.hrtf import load_hrtf
from cueline.hrtf.convolve import Convolver


def convolve(mono, ir):
    return Convolver(ir[np.newaxis]).push(mono, last=True)[0].T


def assert_equals_direct_convolution(n_samples, ir):
    mono = np.random.default_rng(0).uniform(-0.3, 0.3, n_samples).astype(np.float32)
    ears = convolve(mono, ir)
    assert ears.dtype == np.float32
    direct = np.stack([np.convolve(mono, ear) for ear in ir], axis=1)
    np.testing.assert_allclose(ears, direct, rtol=0, atol=1e-6)


@pytest.mark.parametrize("n_samples", [1, 100, 575, 7617, 7618, 7619, 60944, 60945, 150_001])
def test_a_sound_of_any_length_equals_its_direct_convolution(n_samples):
    assert_equals_direct_convolution(n_samples, load_hrtf("kemar").impulse_response(45, 0, 48000))


@pytest.mark.parametrize("n_taps", [1, 2, 129, 9000])
@pytest.mark.parametrize("n_samples", [3, 20_000])
def test_a_filter_of_any_length_equals_its_direct_convolution(n_samples, n_taps):
    ir = np.random.default_rng(1).normal(size=(2, n_taps)) / np.sqrt(n_taps)
    assert_equals_direct_convolution(n_samples, ir)


def test_no_sound_gives_a_silent_tail():
    np.testing.assert_array_equal(convolve(np.zeros(0, "f4"), np.ones((2, 5))), np.zeros((4, 2)))


def test_filters_that_are_alike_each_get_their_output():
    first, second = np.random.default_rng(2).normal(size=(2, 40))
    responses = np.array([[first, first], [second, first]])
    mono = np.random.default_rng(3).uniform(-0.1, 0.1, 999).astype(np.float32)
    direct = [[np.convolve(mono, taps) for taps in pair] for pair in responses]
    np.testing.assert_allclose(Convolver(responses).push(mono, last=True), direct, atol=1e-6)
