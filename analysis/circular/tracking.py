"""Gradual change in a series of angles: a hidden Markov model on a grid of μ and κ.

Schäfer (2019), 2.3.4 and 3.3.2. The two take their steps independently.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, special

from ..arrays import Floats
from .von_mises import KNEE, as_angles, kappa_grid, kappa_of, moving_resultant

_N_MEANS, _N_KAPPAS, _TOP_KAPPA = 36, 60, 63.0
_MAX_KAPPA = 10_000.0
_MEAN_STEPS_RAD = (0.0, 0.02, 0.08)
# On the scale of `kappa_grid`: the SD of one step, and the steady change over a whole series.
_KAPPA_STEPS, _WHOLE_DRIFTS = (0.015, 0.03, 0.06), (-6.0, -1.8, -0.6, 0.6, 1.8)
_N_JUMPS, _MAX_JUMP, _RARE_JUMP = 3, 0.01, 1e-5
# A few small steps look much like a slope, and to take them for one costs more than the reverse.
_LOG_ODDS_OF_JUMPS = 5.0
_TUNED_CONCENTRATIONS, _TUNED_VARIANCES = (20.0, 80.0, 320.0, 1280.0), (0.02, 0.08, 0.6071, 2.5)
# No state is ever quite ruled out, or one surprising angle could leave none.
_FLOOR = 1e-100


@dataclass(frozen=True, eq=False)
class Model:
    """Row i of a step matrix says where state i goes. `priors` names what they were made from."""

    means: Floats
    kappas: Floats
    mean_steps: Floats
    kappa_steps: Floats
    priors: dict[str, float]


@dataclass(frozen=True, eq=False)
class Track:
    """`posterior` (angles, kappas) is the distribution of κ at each angle, given all angles."""

    model: Model
    posterior: Floats

    @property
    def expected(self) -> Floats:
        return self.posterior @ self.model.kappas

    @property
    def typical(self) -> Floats:
        """The mean on the grid's scale, which a faint chance of a huge κ does not pull up."""
        return KNEE * np.sinh(self.posterior @ np.arcsinh(self.model.kappas / KNEE))

    def quantile(self, share: float) -> Floats:
        """Each state's probability is spread evenly up to halfway to its neighbours."""
        kappas, sums = self.model.kappas, np.cumsum(self.posterior, axis=1)
        edges = np.concatenate([kappas[:1], (kappas[1:] + kappas[:-1]) / 2, kappas[-1:]])
        return np.array([np.interp(share, np.append(0, row), edges) for row in sums])


def track_concentration(angles: ArrayLike) -> Floats:
    """The von Mises concentration κ at each of a series of angles in radians.

    How fast κ and the mean drift, and how often they jump, is learnt from the angles.
    """
    values = as_angles(angles)
    return smooth(values, fitted_model(values)).typical


def fitted_model(
    angles: Floats, n_means: int = _N_MEANS, n_kappas: int = _N_KAPPAS, top: float | None = None
) -> Model:
    """κ jumps, wanders or drifts: whichever, and as fast, as the marginal likelihood favours.

    The grid of means passes through the angles' own. That of κ goes to `top`: by default to 63, or
    further if the angles need it.
    """
    if top is None:
        tightest = kappa_of(abs(moving_resultant(angles, min(len(angles), 40))).max())
        top = float(np.clip(2 * tightest, _TOP_KAPPA, _MAX_KAPPA))
    means = np.angle(np.exp(1j * angles).sum()) + 2 * np.pi * np.arange(n_means) / n_means
    kappas = kappa_grid(top, n_kappas)
    spacing = float(np.arcsinh(kappas[1] / KNEE))

    sizes = spacing * (np.arange(n_kappas) - np.arange(n_kappas)[:, np.newaxis])
    # Most jumps of κ are by a factor of a few, and one in ten goes anywhere.
    kappa_jumps = 0.9 * special.softmax(-(sizes**2) / 2, axis=1) + 0.1 / n_kappas

    def model(mean_step_rad: float, kappa_step: float, drift: float, jump: float) -> Model:
        turns = _walk(n_means, mean_step_rad * n_means / (2 * np.pi), 0, is_ring=True)
        steps = _walk(n_kappas, kappa_step / spacing, drift / spacing, is_ring=False)
        return Model(
            means,
            kappas,
            (1 - jump) * turns + jump / n_means,
            (1 - jump) * steps + jump * kappa_jumps,
            {
                "mean_step_rad": mean_step_rad,
                "kappa_step": kappa_step,
                "kappa_drift": drift,
                "jump": jump,
            },
        )

    # The mean's step hardly depends on the others, so it is settled first.
    jump = min(_N_JUMPS / len(angles), _MAX_JUMP)
    models = [model(step_rad, 0.015, 0, jump) for step_rad in _MEAN_STEPS_RAD]
    step_rad = _MEAN_STEPS_RAD[log_evidence(angles, models).argmax()]
    models = [model(step_rad, 0, 0, jump)]
    models += [model(step_rad, step, 0, _RARE_JUMP) for step in _KAPPA_STEPS]
    models += [model(step_rad, 0, drift / len(angles), _RARE_JUMP) for drift in _WHOLE_DRIFTS]
    evidence = log_evidence(angles, models)
    evidence[0] += _LOG_ODDS_OF_JUMPS
    return models[evidence.argmax()]


def published_model(
    concentration: float,
    variance: float,
    n_means: int = 20,
    n_kappas: int = 20,
    top: float = _TOP_KAPPA,
) -> Model:
    """Von Mises steps of μ with a `concentration`, and Gaussian ones of κ with a `variance`."""
    means = np.linspace(-np.pi, np.pi, n_means, endpoint=False)
    kappas = np.geomspace(1, top + 1, n_kappas) - 1
    mean_steps = special.softmax(concentration * np.cos(means - means[:, None]), axis=1)
    kappa_steps = special.softmax(-((kappas - kappas[:, None]) ** 2) / (2 * variance), axis=1)
    priors = {"step_concentration": concentration, "step_variance": variance}
    return Model(means, kappas, mean_steps + _FLOOR, kappa_steps + _FLOOR, priors)


def tuned_model(
    groups: Sequence[Floats],
    n_last: int,
    n_means: int = 20,
    n_kappas: int = 20,
    top: float = _TOP_KAPPA,
) -> Model:
    """The published model with the priors that set the groups' relative κ most apart (eq. 3.2)."""

    def separation(model: Model) -> float:
        courses = [relative(smooth(angles, model).expected, n_last) for angles in groups]
        within = np.mean([course.var() for course in courses])
        return float(np.var([course.mean() for course in courses]) / (within + 1e-12))

    pairs = itertools.product(_TUNED_CONCENTRATIONS, _TUNED_VARIANCES)
    return max((published_model(*pair, n_means, n_kappas, top) for pair in pairs), key=separation)


def relative(kappa: Floats, n_last: int) -> Floats:
    return kappa / kappa[-n_last:].mean()


def smooth(angles: Floats, model: Model) -> Track:
    """Forward and backward (eq. 2.25 to 2.27), with all states equally likely at the start."""
    filtered = [states[0] for states, _ in _filter(angles, [model])]
    posterior, ahead = np.empty((len(angles), len(model.kappas))), np.ones_like(filtered[0])
    backwards = _likelihoods(angles[::-1], model)
    for row, likelihood in zip(posterior[::-1], backwards, strict=True):
        row[:] = (filtered.pop() * ahead).sum(axis=0)
        ahead = model.mean_steps @ (likelihood * ahead) @ model.kappa_steps.T
        ahead /= ahead.max()
    return Track(model, posterior / posterior.sum(axis=1, keepdims=True))


def log_evidence(angles: Floats, models: Sequence[Model]) -> Floats:
    """The log marginal likelihood under each of several models on one grid."""
    return np.log([predicted for _, predicted in _filter(angles, models)]).sum(axis=0)


def _filter(angles: Floats, models: Sequence[Model]) -> Iterator[tuple[Floats, Floats]]:
    """At each angle the states (models, means, kappas) given those so far, and its density."""
    mean_steps = np.array([model.mean_steps.T for model in models])
    kappa_steps = np.array([model.kappa_steps for model in models])
    n_means, n_kappas = len(models[0].means), len(models[0].kappas)
    states = np.full((len(models), n_means, n_kappas), 1 / (n_means * n_kappas))
    for likelihood in _likelihoods(angles, models[0]):
        states *= likelihood
        predicted = states.sum(axis=(1, 2))
        states /= predicted[:, None, None]
        yield states, predicted
        states = mean_steps @ states @ kappa_steps


def _likelihoods(angles: Floats, model: Model) -> Iterator[Floats]:
    norms = 1 / (2 * np.pi * special.i0e(model.kappas))
    for angle in angles:
        exponents = np.outer(np.cos(angle - model.means) - 1, model.kappas)
        yield norms * np.exp(np.maximum(exponents, np.log(_FLOOR)))


def _walk(n_states: int, sd_states: float, drift_states: float, is_ring: bool) -> Floats:
    """Diffusion keeps its variance when a step is far smaller than the grid's spacing, where a
    sampled Gaussian would never move."""
    up = np.eye(n_states, k=1) + is_ring * np.eye(n_states, k=1 - n_states)
    rates = sd_states**2 / 2 * (up + up.T) + abs(drift_states) * (up if drift_states > 0 else up.T)
    return np.asarray(linalg.expm(rates - np.diag(rates.sum(axis=1)))).clip(0)
