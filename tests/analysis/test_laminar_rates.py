"""How often `laminar` finds coupling in real EEG, over many seeds, with and without any."""

import pytest
from scipy import stats

from planted.backgrounds import count_claims
from planted.real_layers import VARYING, layers_results

pytestmark = pytest.mark.slow


def test_evoked_responses_that_vary_together_are_no_coupling(shared_data):
    cases = {"two stimuli": VARYING | {"size": 2, "n_kinds": 2}}
    [(_, n_tried, n_claimed)] = count_claims(layers_results, cases, 40, shared_data)
    assert n_tried == 40
    assert n_claimed <= stats.binom.ppf(0.999, 40, 0.05)


def test_coupling_is_found_on_top_of_such_responses(shared_data):
    cases = {"planted": VARYING | {"passed_uv": 5}}
    [(_, _, n_claimed)] = count_claims(layers_results, cases, 10, shared_data)
    assert n_claimed >= 9
