"""From samples and their stamps to decisions. It knows neither files nor LSL."""

from bisect import insort
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...common.errors import CuelineError
from ..arrays import Floats
from ..phase_tag.spectra import obstacle
from .clock import Clock
from .features import TagPhase
from .guard import Guard
from .model import Model
from .window import RecentSignal, Window

DEFAULT_INTERVAL_S = 0.25
NO_TRIAL = "no trial is under way"

_INTERVALS_S = (0.01, 60.0)
_LEAST_SHARE = 0.25
_ECHO_S = 0.02


@dataclass(frozen=True)
class Verdict:
    """Each class's probability from the signal up to `time_s`; or None, and the `reason`."""

    time_s: float
    probabilities: tuple[float, ...] | None
    reason: str = ""


def check_interval(interval_s: float) -> None:
    if not _INTERVALS_S[0] <= interval_s <= _INTERVALS_S[1]:
        raise CuelineError(
            "--interval {:g}: give from {:g} to {:g} seconds".format(interval_s, *_INTERVALS_S)
        )


class LiveDecoder:
    """One verdict for each `interval_s` of samples, however they are cut into chunks."""

    def __init__(self, model: Model, interval_s: float = DEFAULT_INTERVAL_S) -> None:
        check_interval(interval_s)
        self._model, rate_hz = model, model.design.rate_hz
        self._n_block = max(round(interval_s * rate_hz), 1)
        self.interval_s = self._n_block / rate_hz
        self._guard = Guard(model)
        kept_s = self._guard.history_s + model.length_s + 2 * self.interval_s
        self._signal = RecentSignal(model.design, model.channels, kept_s)
        self._clock = Clock(rate_hz)
        self._samples = np.empty((len(model.channels), self._n_block))
        self._stamps_s, self._n_waiting = np.empty(self._n_block), 0
        self._onsets_s: list[float] = []

    def mark(self, onset_s: float) -> None:
        """A trial's event, on the stamps' clock. Only phase tagging needs it."""
        is_echo = any(abs(onset_s - other_s) <= _ECHO_S for other_s in self._onsets_s)
        if isinstance(self._model.features, TagPhase) and not is_echo:
            insort(self._onsets_s, onset_s)

    def push(self, samples_uv: ArrayLike, stamps_s: ArrayLike) -> list[Verdict]:
        """`samples_uv` is (the model's channels, samples)."""
        samples, stamps = np.asarray(samples_uv, float), np.asarray(stamps_s, float)
        if samples.shape != (len(self._samples), len(stamps)):
            raise ValueError(
                f"the samples have the shape {samples.shape}, where the model's channels and the "
                f"stamps need {len(self._samples), len(stamps)}"
            )
        # A sample with no time is as good as lost, and is then found as a gap.
        if not (is_timed := np.isfinite(stamps)).all():
            samples, stamps = samples[:, is_timed], stamps[is_timed]
        return list(self._verdicts(samples, stamps))

    def _verdicts(self, samples: Floats, stamps_s: Floats) -> Iterator[Verdict]:
        while n_new := min(len(stamps_s), self._n_block - self._n_waiting):
            room = slice(self._n_waiting, self._n_waiting + n_new)
            self._samples[:, room], self._stamps_s[room] = samples[:, :n_new], stamps_s[:n_new]
            samples, stamps_s = samples[:, n_new:], stamps_s[n_new:]
            self._n_waiting = room.stop % self._n_block
            if not self._n_waiting:
                self._take_block()
                yield self._decide(self._clock.now_s)

    def _take_block(self) -> None:
        if gap := self._clock.take(self._stamps_s):
            self._signal.restart(
                f"{gap.lost_s:.3g} s of signal were lost"
                if gap.lost_s > 0
                else f"the signal's clock went back by {-gap.lost_s:.3g} s"
            )
        self._signal.take(self._samples[:, gap.at if gap else 0 :])

    def _decide(self, now_s: float) -> Verdict:
        if self._clock.is_doubtful:
            return Verdict(now_s, None, "the time stamps have jumped")
        if isinstance(self._model.features, TagPhase):
            window = self._in_trial(now_s, self._model.features.frequency_hz)
        else:
            window = self._signal.latest(self._model.length_s) or self._signal.fault
        if isinstance(window, str):
            return Verdict(now_s, None, window)
        if reason := self._guard.objection(window, self._signal):
            return Verdict(now_s - window.age_s, None, reason)
        return Verdict(now_s - window.age_s, tuple(self._model.probabilities(window).tolist()))

    def _in_trial(self, now_s: float, frequency_hz: float) -> Window | str:
        """The window grows with the trial. Once it is whole, the phase is unknown again."""
        model, signal, onsets_s = self._model, self._signal, self._onsets_s
        n_whole = model.design.n_slow(model.length_s)
        while onsets_s and now_s - onsets_s[0] > model.window_s[1] + 2 * self.interval_s:
            del onsets_s[0]
        since_s = now_s - onsets_s[0] if onsets_s else model.window_s[0] - 1
        n_samples = signal.n_since(model.window_s[0], since_s)
        if n_samples >= n_whole:
            del onsets_s[0]
        elif n_samples < _LEAST_SHARE * n_whole or obstacle(
            [frequency_hz], n_samples, model.design.slow_hz
        ):
            if signal.n_settled <= 0:
                return signal.fault
            return "the trial has only just begun" if n_samples > 0 else NO_TRIAL
        return signal.after_event(model.window_s, since_s) or signal.fault
