"""A simulated participant under an amplifier: events go in, and samples come out."""

import heapq
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...common.errors import CuelineError
from ..arrays import Floats
from ..recording import SIMULATED
from .cap import Cap
from .eeg import RestingEeg
from .effects import Haemodynamics, eeg_effect
from .nirs import RestingNirs
from .occurrences import Occurrence
from .paradigm import Paradigm
from .probe import Probe
from .responses import Response

_NIRS_RATE_HZ = 50


@dataclass(frozen=True)
class Settings:
    """With `drift_ppm` above 0 the amplifier takes more samples a second than it says."""

    effect: float = 0.5
    seed: int = 0
    rate_hz: int | None = None
    channels: int | Sequence[str] | None = None
    drift_ppm: float = 20.0
    mains_hz: float = 50.0

    def __post_init__(self) -> None:
        for option, value, low, high in (
            ("effect", self.effect, 0, 1),
            ("seed", self.seed, 0, 2**64),
            ("drift-ppm", self.drift_ppm, -1000, 1000),
            ("mains", self.mains_hz, 0, 400),
        ):
            if not low <= value <= high:
                raise CuelineError(f"--{option} {value} is out of range; give {low} to {high}")

    @property
    def label(self) -> str:
        return f"{SIMULATED} (effect {self.effect:g}, seed {self.seed})"


class Subject:
    """Times are seconds on the presenter's clock, from the first sample.

    The background has its own seed, so it is the same whatever happens and at any effect.
    `expected` are the events to come, or one of each kind. With `is_later` the EEG is that of the
    same head at another time, so that a decoder is not tested on the noise that it was trained on.
    """

    def __init__(
        self,
        paradigm: Paradigm,
        settings: Settings,
        expected: Sequence[Occurrence],
        is_nirs: bool,
        is_later: bool = False,
    ) -> None:
        self.settings, self._paradigm = settings, paradigm
        rest, rng = np.random.default_rng(settings.seed).spawn(2)
        if is_nirs:
            if settings.channels is not None:
                raise CuelineError("--channels: the fNIRS probe is fixed; leave the option out")
            self.rate_hz = _rate(settings, _NIRS_RATE_HZ, 5, 1000)
            self._background = RestingNirs(Probe(), self.rate_hz, rest)
            self._effect = Haemodynamics(paradigm, self._background.layout, settings.effect, rng)
        else:
            effect = eeg_effect(paradigm)
            tags = [s.modulation.rate for o in expected for s in o.sounds if s.modulation]
            fastest_hz = max(tags, default=0) if effect.follows_modulation else 0
            usual_hz = max(effect.rate_hz, 250 * int(np.ceil(4 * fastest_hz / 250)))
            self.rate_hz = _rate(settings, usual_hz, max(64, int(2 * fastest_hz) + 1), 20000)
            cap = Cap(settings.channels)
            self._background = RestingEeg(cap, self.rate_hz, settings.mains_hz, rest, is_later)
            self._effect = effect(paradigm, cap, settings.effect, rng)
        self.layout = self._background.layout
        self.true_rate_hz = self.rate_hz * (1 + settings.drift_ppm * 1e-6)
        self.n_taken = self.n_planted = 0
        self._coming: list[tuple[float, int, Response]] = []
        self._running: list[Response] = []
        self._order = itertools.count()

    @property
    def effect_name(self) -> str:
        return self._effect.name

    def meet(self, occurrence: Occurrence) -> None:
        """Events come in order of time. A response is lost as far as its samples are taken."""
        if self.settings.effect and self._paradigm.concerns(occurrence):
            responses = list(self._effect.respond(occurrence))
            self.n_planted += bool(responses)
            for response in responses:
                heapq.heappush(self._coming, (response.start_s, next(self._order), response))

    def take(self, n_samples: int) -> Floats:
        """The next samples, channels by time: EEG in microvolts, or light in arbitrary units."""
        times_s = (self.n_taken + np.arange(n_samples)) / self.true_rate_hz
        self.n_taken += n_samples
        self._running += self._background.accidents.until(times_s[-1])
        while self._coming and self._coming[0][0] <= times_s[-1]:
            self._running.append(heapq.heappop(self._coming)[2])
        log_gains = np.zeros((self._background.n_rhythms, n_samples))
        _add(log_gains, times_s, [r for r in self._running if r.is_gain])
        data = self._background.take(times_s, log_gains)
        _add(data, times_s, [r for r in self._running if not r.is_gain])
        self._running = [r for r in self._running if r.start_s + r.duration_s > times_s[-1]]
        return self._background.measure(data)


def _add(rows: Floats, times_s: Floats, responses: Sequence[Response]) -> None:
    for response in responses:
        first, last = times_s.searchsorted(response.start_s + np.array([0, response.duration_s]))
        wave = response.shape(times_s[first:last] - response.start_s)
        rows[:, first:last] += np.outer(response.pattern, wave)


def _rate(settings: Settings, usual_hz: int, lowest_hz: int, highest_hz: int) -> int:
    rate_hz = usual_hz if settings.rate_hz is None else settings.rate_hz
    if not lowest_hz <= rate_hz <= highest_hz or rate_hz % 1:
        raise CuelineError(
            f"--rate {rate_hz} does not suit these signals; give a whole number of Hz from "
            f"{lowest_hz} to {highest_hz}"
        )
    return int(rate_hz)
