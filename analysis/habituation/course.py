"""All that is computed for one group of trials."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...protocols.language.analyses.habituation import Habituation
from ..arrays import Floats, Mask
from ..circular import tracking, von_mises
from ..circular.change_points import infer_changes
from ..circular.mixture import Mixture, fit_mixture
from .decline import aligned, locked_response, measure_decline, noise_weights, stretches_of
from .denoising import non_local_means
from .groups import Group
from .sweeps import Sweeps

N_PARTS = 4
_MAX_LENGTH = 1 - 1e-9


@dataclass(frozen=True, eq=False)
class Part:
    """A quarter of each train, counted from 1."""

    number: int
    angles: Floats
    mixture: Mixture
    response_uv: float
    background_uv: float

    @cached_property
    def resultant(self) -> complex:
        return complex(np.exp(1j * self.angles).mean())

    @property
    def kappa(self) -> float:
        return float(von_mises.kappa_of(min(abs(self.resultant), _MAX_LENGTH)))


class Course:
    """The images are (kept trials, samples of the window).

    `response_uv` is each trial's phase-locked response, and `background_uv` the size of its noise
    before the event. Both are amplitudes at the wavelet's frequency.
    """

    def __init__(
        self, group: Group, sweeps: Sweeps, settings: Habituation, rng: np.random.Generator
    ) -> None:
        self.group, self.name, self.n_trials = group, group.name, len(group.rows)
        data_uv, shown = sweeps.data_uv[group.rows], sweeps.during(settings.window)
        coefficients = sweeps.transform(data_uv, settings)
        tested = sweeps.at_latency(coefficients, settings)
        self.angles: Floats = np.angle(tested).astype(float)
        self.times_s = sweeps.times_s[shown]
        self.image_uv, self.phase_image = data_uv[:, shown].copy(), np.angle(coefficients[:, shown])

        span = sweeps.during((settings.window[0] - settings.baseline, settings.window[1]))
        self.latencies = pd.DataFrame(
            {
                "latency_s": sweeps.times_s[span],
                "mean_uv": data_uv[:, span].mean(axis=0),
                "coherence": abs(np.exp(1j * np.angle(coefficients[:, span])).mean(axis=0)),
            }
        )
        self.changes = infer_changes(self.angles, settings.hazard)
        noise_uv = abs(coefficients[:, span] - coefficients[:, span].mean(axis=0))
        counts = _mirror_is_kept(self.image_uv, settings.reject_uv)
        weights = noise_weights((noise_uv**2).mean(axis=1), counts)
        self.background_uv: Floats = noise_uv[:, 0].copy()
        self.response_uv = locked_response(
            aligned(tested, self.changes.points), weights, stretches_of(group.trains)
        )
        self.decline = measure_decline(
            self.response_uv, weights, group.trains, group.places, settings.permutations, rng
        )
        self.parts = self._parts()

        is_given = "window_trials" in settings.model_fields_set
        fits = is_given and settings.window_trials < self.n_trials
        self.n_in_window = min(settings.window_trials, self.n_trials // (1 if fits else 2))
        self.windows = self._windows(self.angles, settings.step_trials)
        for name, own in (("response_uv", self.response_uv), ("background_uv", self.background_uv)):
            moving = np.convolve(own, np.ones(self.n_in_window) / self.n_in_window, "valid")
            self.windows[name] = moving[:: settings.step_trials]
        self.denoised_uv: Floats | None = None
        self.denoised_kappa: float | None = None
        if settings.denoise:
            clean_uv = non_local_means(
                data_uv,
                settings.denoise_patch,
                settings.denoise_sigma,
                settings.denoise_search,
                settings.denoise_lambda,
            )
            clean = sweeps.at_latency(sweeps.transform(clean_uv, settings), settings)
            angles = np.angle(clean).astype(float)
            self.denoised_uv = clean_uv[:, shown]
            self.denoised_kappa = von_mises.fit_von_mises(angles)[1]
            self.windows["kappa_denoised"] = self._windows(angles, settings.step_trials)["kappa"]

    @property
    def kappa(self) -> float:
        return fit_columns(np.exp(1j * self.angles).mean(), self.n_trials)["kappa"]

    @property
    def chance_coherence(self) -> float:
        """The mean resultant length that uniform angles have on average."""
        return float(np.sqrt(np.pi / (4 * self.n_trials)))

    def peak(self) -> tuple[float, float]:
        """The latency and height of the highest coherence in the window."""
        inside = self.latencies.loc[self.latencies["latency_s"] >= self.times_s[0]]
        top = inside.loc[inside["coherence"].idxmax()]
        return float(top["latency_s"]), float(top["coherence"])

    def _parts(self) -> list[Part]:
        trains = self.group.trains
        firsts, stops = np.searchsorted(trains, trains), np.searchsorted(trains, trains, "right")
        order = np.argsort(
            (np.arange(len(trains)) - firsts + 0.5) / (stops - firsts), kind="stable"
        )
        return [
            Part(
                n,
                self.angles[i],
                fit_mixture(self.angles[i]),
                float(self.response_uv[i].mean()),
                float(self.background_uv[i].mean()),
            )
            for n, i in enumerate(np.array_split(order, N_PARTS), 1)
        ]

    def _windows(self, angles: Floats, step: int) -> pd.DataFrame:
        size, numbers = self.n_in_window, self.group.numbers
        ends = {
            "first": numbers[: len(numbers) - size + 1 : step],
            "last": numbers[size - 1 :: step],
        }
        return pd.DataFrame(
            ends | fit_columns(von_mises.moving_resultant(angles, size, step), size)
        )


def _mirror_is_kept(image_uv: Floats, limit_uv: float) -> Mask:
    """Whether each trial would also be within the limit if its noise had the other sign.

    The limit takes more trials whose noise adds to the response than trials whose noise opposes
    it. Unless the test leaves out both, the response seems smaller wherever the noise is larger.
    """
    return abs(2 * image_uv.mean(axis=0) - image_uv).max(axis=1) <= limit_uv


def fit_columns(resultant: Any, n_trials: int) -> dict[str, Any]:
    """The von Mises fit for a mean resultant, or for each of many."""
    length = np.minimum(abs(resultant), _MAX_LENGTH)
    kappa, (low, high) = von_mises.kappa_of(length), von_mises.kappa_interval(length, n_trials)
    columns = {
        "mean_rad": np.angle(resultant),
        "coherence": length,
        "kappa": kappa,
        "kappa_low": low,
        "kappa_high": high,
        "entropy_bits": von_mises.entropy_bits(kappa),
        "rayleigh_p": von_mises.rayleigh_p(length, n_trials),
    }
    return {name: np.asarray(values).tolist() for name, values in columns.items()}


def track_courses(courses: list[Course], settings: Habituation) -> list[tracking.Track]:
    grid: dict[str, Any] = dict(zip(("n_means", "n_kappas"), settings.grid or (), strict=False))
    grid |= {"top": settings.max_kappa} if settings.max_kappa else {}
    series = [course.angles for course in courses]
    if settings.tracker == "fitted":
        return [tracking.smooth(own, tracking.fitted_model(own, **grid)) for own in series]
    if settings.tracker == "tuned":
        model = tracking.tuned_model(series, settings.last_trials, **grid)
    else:
        model = tracking.published_model(
            settings.step_concentration, settings.step_variance, **grid
        )
    return [tracking.smooth(own, model) for own in series]


def trial_columns(course: Course, track: tracking.Track, settings: Habituation) -> pd.DataFrame:
    kappa = track.typical if settings.tracker == "fitted" else track.expected
    return pd.DataFrame(
        {
            "number": course.group.numbers,
            "phase_rad": course.angles,
            "kappa": kappa,
            "kappa_low": track.quantile(0.025),
            "kappa_high": track.quantile(0.975),
            "kappa_relative": tracking.relative(kappa, settings.last_trials),
            "change_probability": course.changes.probability,
            "is_change": np.isin(np.arange(course.n_trials), course.changes.points),
            "response_uv": course.response_uv,
            "background_uv": course.background_uv,
        }
    )
