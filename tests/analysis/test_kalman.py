"""The complex Kalman smoother, against a general one and on the thesis's test signal."""

import numpy as np
import pytest
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from cueline.analysis.circular import kalman_smooth
from cueline.common import CuelineError
from planted.resets import before_and_after


def noise(n_samples):
    return np.random.default_rng(n_samples).normal(size=(n_samples, 2)) @ [1, 1j]


def general_smoother(x, omega, measurement_var, process_var):
    model = KalmanSmoother(k_endog=2, k_states=2, tolerance=0)
    model.bind(np.column_stack([x.real, x.imag]))
    model["design"] = model["selection"] = np.eye(2)
    model["transition"] = [[np.cos(omega), -np.sin(omega)], [np.sin(omega), np.cos(omega)]]
    model["obs_cov"] = np.eye(2)[:, :, None] * np.broadcast_to(measurement_var, len(x))
    model["state_cov"] = process_var * np.eye(2)
    model.initialize_diffuse()
    result = model.smooth()
    return [1, 1j] @ result.smoothed_state, result.smoothed_state_cov[0, 0]


@pytest.mark.parametrize("n_samples", [3, 14, 15, 601, 4200])
@pytest.mark.parametrize("process_var", [0, 1e-9, 0.01, 300])
@pytest.mark.parametrize("varies", [False, True])
def test_it_equals_a_general_kalman_smoother(n_samples, process_var, varies):
    x = noise(n_samples)
    measurement_var = np.random.default_rng(1).lognormal(0, 2, n_samples) if varies else 0.7
    found = kalman_smooth(x, 7, 512, measurement_var, process_var)
    expected = general_smoother(x, 2 * np.pi * 7 / 512, measurement_var, process_var)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9)


def test_a_long_signal_with_varying_noise_equals_it_too():
    x, measurement_var = noise(33_000), np.random.default_rng(1).lognormal(0, 1, 33_000)
    expected = general_smoother(x, 2 * np.pi * 7 / 512, measurement_var, 1e-3)
    found = kalman_smooth(x, 7, 512, measurement_var, 1e-3)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize(("n_samples", "measurement_var"), [(1, 0.5), (40, 0)])
def test_a_lone_or_exact_measurement_is_kept(n_samples, measurement_var):
    x = noise(n_samples)
    mean, variance = kalman_smooth(x, 7, 512, measurement_var, 0.1)
    np.testing.assert_allclose(mean, noise(n_samples))
    np.testing.assert_allclose(variance, measurement_var)


@pytest.mark.parametrize("noise_sd", [0.1, 0.2])
def test_false_phase_jumps_go_and_true_resets_stay(noise_sd):
    (false, _, matthews), (false_after, found, matthews_after) = before_and_after(noise_sd, 40)
    assert false_after < false / 2
    assert matthews_after > matthews + 0.1
    assert found > 0.75


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([], 7, 512, 1, 1), "samples of one signal"),
        (([1.0, 2.0], 7, 512, 1, 1), "it is real"),
        (([1j, np.nan], 7, 512, 1, 1), "holds NaN"),
        (([1j, 1], 512, 7, 1, 1), "give freq, then sfreq"),
        (([1j, 1], 7, 512, [1, 1, 1], 1), "one number, or 2"),
        (([1j, 1], 7, 512, [1, np.nan], 1), "measurement_var: it is negative or not finite"),
        (([1j, 1], 7, 512, 1, -1), "process_var: it is negative"),
        (([1j, 1], 7, 512, 0, 0), "both 0"),
    ],
)
def test_what_cannot_be_smoothed_is_refused(arguments, message):
    with pytest.raises(CuelineError, match=message):
        kalman_smooth(*arguments)
