"""Causal filters that keep their state from one chunk of signal to the next."""

import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator
from scipy import signal

from ..arrays import Floats

RATE_TOLERANCE = 0.005
"""An amplifier's measured rate, which XDF gives, is this near to its nominal one."""

Sections = tuple[tuple[float, float, float, float, float, float], ...]

_ORDER = 3
_SETTLED = 0.01


class Stored(BaseModel):
    """A part of the model file."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


class Design(Stored):
    """Second-order sections. `anti_alias` runs at `rate_hz`, and `bands` on each `step`-th sample.

    The coefficients are stored, so that no later way of designing them changes a model.
    """

    rate_hz: float = Field(gt=0, le=1e6)
    step: int = Field(ge=1, le=100_000)
    anti_alias: Sections
    bands: tuple[Sections, ...] = Field(min_length=1)

    @classmethod
    def of(cls, rate_hz: float, bands_hz: Sequence[tuple[float, float]], least_hz: float) -> Self:
        """Butterworth bands, at the lowest whole fraction of the rate that reaches `least_hz`."""
        least_hz = max(least_hz, 2.5 * max(high_hz for _, high_hz in bands_hz))
        step = max(int(rate_hz * (1 + RATE_TOLERANCE) / least_hz), 1)
        slow_hz = rate_hz / step
        anti_alias: Any = signal.cheby1(8, 0.05, 0.8 / step, output="sos")
        bands: list[Any] = [
            signal.butter(_ORDER, (low_hz, high_hz), "bandpass", fs=slow_hz, output="sos")
            if high_hz < slow_hz / 2
            else signal.butter(_ORDER, low_hz, "highpass", fs=slow_hz, output="sos")
            for low_hz, high_hz in bands_hz
        ]
        return cls(
            rate_hz=rate_hz,
            step=step,
            anti_alias=anti_alias.tolist() if step > 1 else (),
            bands=tuple(band.tolist() for band in bands),
        )

    @model_validator(mode="after")
    def _is_stable(self) -> Self:
        every = (self.anti_alias, *self.bands)
        is_normal = all(self.bands) and all(row[3] == 1 for own in every for row in own)
        if not is_normal or max(map(_slowest_pole, every)) >= 1:
            raise ValueError("a filter is empty or unstable")
        return self

    @property
    def slow_hz(self) -> float:
        return self.rate_hz / self.step

    @property
    def n_settling(self) -> int:
        """At `slow_hz`: until the slowest ringing has fallen to a hundredth."""
        first, *bands = (
            math.log(_SETTLED) / math.log(max(_slowest_pole(own), 1e-9))
            for own in (self.anti_alias, *self.bands)
        )
        return math.ceil(first / self.step + max(bands))

    def n_slow(self, duration_s: float) -> int:
        return max(round(duration_s * self.slow_hz), 1)

    def fits(self, rate_hz: float) -> bool:
        return abs(rate_hz / self.rate_hz - 1) <= RATE_TOLERANCE


def _slowest_pole(sections: Sections) -> float:
    return max((float(np.abs(np.roots(row[3:])).max()) for row in sections), default=0.0)


class FilterBank:
    """The output does not depend on how the input is cut into chunks."""

    def __init__(self, design: Design, n_channels: int) -> None:
        self._step, self._n_channels = design.step, n_channels
        self._sections = [np.array(own) for own in (design.anti_alias, *design.bands)]
        self.restart()

    def restart(self) -> None:
        self._states = [np.zeros((len(own), self._n_channels, 2)) for own in self._sections]
        self._offsets: Floats | None = None
        self._n_taken = 0

    @property
    def lag(self) -> int:
        """How many samples have been taken since the one that gave the last output."""
        return (self._n_taken - 1) % self._step

    def apply(self, samples: Floats) -> Floats:
        """From (channels, samples) to (bands, channels, samples at the lower rate)."""
        if self._offsets is None and samples.size:
            # As if the first value had always stood, or an electrode's offset would ring for long.
            self._offsets = samples[:, :1].copy()
        level = samples if self._offsets is None else samples - self._offsets
        slow = self._through(0, level)[:, -self._n_taken % self._step :: self._step]
        self._n_taken += samples.shape[1]
        return np.array([self._through(n, slow) for n in range(1, len(self._sections))])

    def _through(self, number: int, samples: Floats) -> Floats:
        if not (samples.size and self._sections[number].size):
            return samples
        filtered: Any = signal.sosfilt(self._sections[number], samples, zi=self._states[number])
        self._states[number] = filtered[1]
        return filtered[0]
