"""How often `habituation` finds a decline, over many seeds, where there is one and where not."""

import numpy as np
import pytest
from scipy import stats

from cueline.analysis.habituation import decline
from planted.backgrounds import count_claims
from planted.real_trains import train_results

pytestmark = pytest.mark.slow

N_TRIALS = 200
ALONG = np.linspace(0, 1, N_TRIALS)
NOISE = {
    "tripling": 1 + 2 * ALONG,
    "falling": 3 - 2 * ALONG,
    "waxing and waning": np.exp(np.sin(9 * ALONG)),
}


def allowed(n_sets):
    return stats.binom.ppf(0.999, n_sets, 0.05)


@pytest.mark.parametrize("size", [0, 1])
@pytest.mark.parametrize("noise", NOISE)
def test_a_constant_response_scores_0_in_changing_noise_that_neighbours_share(noise, size):
    rng, trains, found = np.random.default_rng(0), np.zeros(N_TRIALS, int), []
    for _ in range(400):
        white = rng.normal(size=(N_TRIALS + 1, 2)) @ [1, 1j]
        coefficients = size + NOISE[noise] * (white[1:] + 0.5 * white[:-1])
        power = abs(coefficients - coefficients.mean()) ** 2
        weights = decline.noise_weights(power, np.ones(N_TRIALS, bool))
        response = decline.locked_response(coefficients, weights, decline.stretches_of(trains))
        places = np.arange(1, N_TRIALS + 1)
        found.append(decline.measure_decline(response, weights, trains, places, 99, rng))
    assert sum(own.p_value <= 0.05 for own in found) <= allowed(400)
    assert np.mean([own.score for own in found]) == pytest.approx(0, abs=3.3 / np.sqrt(400))


def test_in_real_eeg_growing_noise_is_no_decline_and_does_not_hide_one(shared_data):
    growing = {"n_tones": 150, "growth": 2, "size": 3}
    (_, n_tried, n_false), (_, _, n_found) = (
        *count_claims(train_results, {"constant": growing}, 30, shared_data),
        *count_claims(train_results, {"fading": growing | {"left": 0.3}}, 10, shared_data),
    )
    assert n_tried == 30
    assert n_false <= allowed(30)
    assert n_found >= 8
