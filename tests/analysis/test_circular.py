"""Circular statistics, against SciPy, closed forms, enumeration and planted truths."""

import itertools

import numpy as np
import pytest
from scipy import special, stats
from threadpoolctl import threadpool_limits

from cueline.analysis.circular import (
    change_points,
    find_change_points,
    fit_von_mises,
    track_concentration,
    tracking,
    von_mises,
)
from cueline.analysis.circular.mixture import fit_mixture
from cueline.analysis.circular.wavelet import wavelet_transform
from cueline.common import CuelineError


@pytest.fixture
def rng():
    with threadpool_limits(1):
        yield np.random.default_rng(0)


@pytest.mark.parametrize("kappa", [0.01, 0.1, 1, 2.5, 10, 100, 1000])
def test_the_fit_and_its_entropy_equal_scipys(rng, kappa):
    angles = rng.vonmises(3, kappa, 500)
    their_kappa, their_mu, _ = stats.vonmises.fit(angles, fscale=1)
    assert fit_von_mises(angles) == pytest.approx((their_mu, their_kappa), rel=1e-8)
    assert von_mises.kappa_of(von_mises.length_of(kappa)) == pytest.approx(kappa, rel=1e-9)
    assert von_mises.entropy_bits(kappa) == pytest.approx(stats.vonmises.entropy(kappa) / np.log(2))


def test_equal_angles_have_an_endless_concentration_and_opposite_ones_none():
    assert fit_von_mises([1, 1, 1]) == (pytest.approx(1), np.inf)
    assert fit_von_mises([0, np.pi])[1] == pytest.approx(0)


@pytest.mark.parametrize("kappa", [0, 0.5, 3, 50])
def test_the_interval_covers_the_truth(rng, kappa):
    lengths = abs(np.exp(1j * rng.vonmises(0, kappa, (1000, 50))).mean(axis=1))
    low, high = von_mises.kappa_interval(lengths, 50)
    assert 0.93 < np.mean((low <= kappa) & (kappa <= high)) < 0.99
    if not kappa:
        assert stats.kstest(von_mises.rayleigh_p(lengths, 50), "uniform").pvalue > 0.01


@pytest.mark.parametrize("function", [fit_von_mises, find_change_points, track_concentration])
@pytest.mark.parametrize(
    ("angles", "message"),
    [([], "at least 2"), ([0, np.nan], "missing"), ([[0, 1]], "shape"), ([1j, 1], "complex")],
)
def test_what_is_no_series_of_angles_is_refused(function, angles, message):
    with pytest.raises(CuelineError, match=message):
        function(angles)


def test_a_mixture_is_recovered_and_one_distribution_needs_none(rng):
    mixture = fit_mixture(np.append(rng.vonmises(3, 8, 700), rng.vonmises(0.5, 3, 300)))
    assert [*mixture.weights, *mixture.mu] == pytest.approx([0.7, 0.3, 3, 0.5], abs=0.1)
    assert mixture.kappa == pytest.approx([8, 3], rel=0.25)
    assert mixture.bic_gain > 0 > fit_mixture(rng.vonmises(0, 2, 300)).bic_gain


@pytest.mark.parametrize("rate", [250, 512, 1000])
def test_the_wavelet_peaks_at_its_centre_and_gives_a_cosines_phase(rate):
    t, hertz = np.arange(4 * rate) / rate, 7.68 * np.array([0.99, 1, 1.01])
    phases = 2 * np.pi * hertz[:, None] * t + 0.7
    result = wavelet_transform(3 * np.cos(phases) + 100, [7.68, 20], rate)[:, 0, rate:-rate]
    assert abs(result).mean(axis=1).argmax() == 1
    assert result[1] == pytest.approx(3 * np.exp(1j * phases[1, rate:-rate]), abs=1e-4)


def test_the_wavelet_is_the_sixth_derivative_of_the_complex_gaussian():
    t = np.arange(-400, 401) / 40
    derivative = np.polynomial.Hermite.basis(6)(t - 0.5j) * np.exp(1j * t - t**2)
    ours = wavelet_transform(1.0 * (t == 0), 512 / 40 * 4 / (2 * np.pi), 512)
    # They differ by the negative frequencies, which hold under 1 % of the energy.
    assert abs(np.vdot(derivative, ours)) > 0.99 * np.linalg.norm(derivative) * np.linalg.norm(ours)
    with pytest.raises(CuelineError, match="below 50 Hz"):
        wavelet_transform(t, 60, 100)


def run_posterior(angles, hazard):
    """At [t, i], the probability that angle t is in a run that started with angle i (eq. 2.20)."""
    log_odds, n = change_points._log_odds(hazard, len(angles)), len(angles)
    before = change_points._forward(angles, log_odds)[0]
    after = change_points._forward(angles[::-1], log_odds)[0][::-1]
    runs = np.zeros((n, n))
    for stop, evidence in enumerate(change_points._run_evidence(angles), 1):
        whole = before[:stop] + log_odds + evidence + after[stop]
        runs[stop - 1, :stop] = np.exp(whole - before[-1])
    return np.tril(np.cumsum(runs[::-1], axis=0)[::-1])


def test_change_point_posteriors_equal_enumeration(rng):
    angles, hazard, n = np.append(rng.vonmises(0, 30, 4), rng.vonmises(2, 30, 4)), 0.2, 8
    means, kappas = np.linspace(0, 2 * np.pi, 720, endpoint=False), change_points.KAPPAS
    each = stats.vonmises.logpdf(angles[:, None, None], kappas[1:], means[:, None])
    each = np.dstack([np.full((n, 720), -np.log(2 * np.pi)), each])
    ends = itertools.combinations(range(n + 1), 2)
    density = {(a, b): np.exp(each[a:b].sum(axis=0)).mean() for a, b in ends}
    posterior, weights = np.zeros((n, n)), {}
    for cuts in (c for k in range(n) for c in itertools.combinations(range(1, n), k)):
        runs = list(itertools.pairwise((0, *cuts, n)))
        prior = hazard ** len(cuts) * (1 - hazard) ** (n - 1 - len(cuts))
        weights[cuts] = prior * np.prod([density[run] for run in runs])
        for a, b in runs:
            posterior[a:b, a] += weights[cuts]
    posterior /= sum(weights.values())
    changes = change_points.infer_changes(angles, hazard)
    assert run_posterior(angles, hazard) == pytest.approx(posterior, abs=1e-9)
    assert changes.probability[1:] == pytest.approx(np.diag(posterior)[1:], abs=1e-9)
    assert tuple(changes.points) == max(weights, key=lambda cuts: weights[cuts]) == (4,)


@pytest.mark.parametrize(("mu", "kappa"), [([3, -1.5, 1], [4] * 3), ([3] * 3, [20, 0.5, 20])])
def test_clear_changes_are_found_within_five_trials(rng, mu, kappa):
    angles = rng.vonmises(np.repeat(mu, 100), np.repeat(kappa, 100))
    assert find_change_points(angles) == pytest.approx([100, 200], abs=5)


@pytest.mark.parametrize("kappa", [0, 1, 5, 300])
def test_steady_angles_have_no_change_point(rng, kappa):
    assert not any(len(find_change_points(rng.vonmises(3, kappa, n))) for n in (2, 30, 300))


def test_the_tracker_equals_a_sum_over_all_paths(rng):
    angles, model = rng.vonmises(0, 2, 3), tracking.published_model(2, 3, 3, 3, 5)
    steps = np.kron(model.mean_steps, model.kappa_steps)
    cosines = np.cos(angles[:, None, None] - model.means[:, None])
    a, b, c = (np.exp(model.kappas * cosines) / special.i0(model.kappas)).reshape(3, 9)
    paths = np.einsum("i,ij,j,jk,k->ijk", a / 9, steps, b, steps, c) / (2 * np.pi) ** 3
    middle = paths.sum(axis=(0, 2)).reshape(3, 3).sum(axis=0) / paths.sum()
    assert tracking.smooth(angles, model).posterior[1] == pytest.approx(middle)
    assert tracking.log_evidence(angles, [model]) == pytest.approx(np.log(paths.sum()))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("truth", "limit"), [(np.repeat([3, 2, 1], 1000), 0.04), (np.linspace(4, 0.5, 3000), 0.05)]
)
def test_the_tracker_follows_steps_and_slow_decay(rng, truth, limit):
    assert np.mean((track_concentration(rng.vonmises(1, truth)) - truth) ** 2) < limit


def test_the_tracker_is_misled_neither_by_a_moving_mean_nor_by_a_large_kappa(rng):
    turning = rng.vonmises(np.append(np.linspace(0, 3, 200), np.zeros(100)), 5)
    assert np.abs(track_concentration(turning) - 5).mean() < 1
    assert np.median(track_concentration(rng.vonmises(1, 400, 200))) == pytest.approx(400, rel=0.3)
