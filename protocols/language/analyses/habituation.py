"""The settings of habituation: how the phase of an evoked response scatters over a train."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ....common.validation import AnyCase, Number
from ..fields import Text
from .base import Analysis, Band, Duration, Frequency, Names, Window

_MAX_TRIAL_S = 10

Size = Annotated[int, Field(ge=1, le=101)]
Spread = Annotated[Number, Field(gt=0)]


class Habituation(Analysis):
    """Whether the evoked response fades, or its phase scatters, over a train of sounds.
    Each class, and each value of `split_by`, is a group with a course of its own."""

    method: Literal["habituation"] = "habituation"  # pyright: ignore[reportIncompatibleVariableOverride]
    """The method."""
    channels: Names = ()
    """Their mean is analysed. By default the mastoids that `side` names."""
    side: Annotated[Literal["left", "right", "both"], AnyCase] = "both"
    """Which mastoids, if no `channels` are named. Default both."""
    reference: Text = "auto"
    """A channel to subtract, or `none`. The default, `auto`, subtracts Cz (or FCz) from mastoids
    if the recording has it."""
    window: Window = (0.0, 0.8)
    """The trial, as it is screened and shown. Default 0 s to 0.8 s."""
    baseline: Duration = 0.3
    """How long before `window` the curves against latency start. Default 0.3 s."""
    latency: Window = (0.097, 0.127)
    """Where each trial's phase is taken. Default 97 ms to 127 ms, the N1."""
    frequency: Frequency = 7.68
    """At which the wavelet's gain peaks. Default 7.68 Hz."""
    band: Band = (1.0, 30.0)
    """Of the zero-phase FIR filter. Default 1 Hz to 30 Hz."""
    rate: Frequency = 512.0
    """A faster recording is resampled to this. Default 512 Hz."""
    reject_uv: Number = Field(default=50.0, gt=0)
    """Trials that go beyond plus or minus this are rejected. Default 50 µV."""
    restart: bool = True
    """Whether the test takes each run (in `decode`, each file) as a new train. Default true."""
    permutations: int = Field(default=999, ge=19, le=100_000)
    """Draws of the test's null. The smallest p-value is 1 / (permutations + 1)."""
    rating: Text = "loudness"
    """The question whose answers are set beside κ, if the session has it. Default `loudness`."""
    window_trials: int = Field(default=200, ge=10)
    """Trials in each moving window of the von Mises fit. Unless it is given, it is at most half
    of the group. Default 200."""
    step_trials: int = Field(default=5, ge=1)
    """From one moving window to the next. Default 5."""
    hazard: Annotated[Number, Field(gt=0, lt=1)] | None = None
    """The prior probability of an abrupt change at each trial. By default one over the number of
    trials, and at most 0.001."""
    tracker: Annotated[Literal["fitted", "published", "tuned"], AnyCase] = "fitted"
    """The priors of the gradual tracker: `fitted` by marginal likelihood (the default), as
    `published`, or `tuned` to set the groups apart (the thesis's eq. 3.2)."""
    step_concentration: Number = Field(default=320.0, ge=0)
    """K of the `published` tracker: the concentration of the mean's steps. Default 320."""
    step_variance: Number = Field(default=0.6071, gt=0)
    """σ² of the `published` tracker: the variance of the steps of κ. Default 0.6071."""
    grid: tuple[Annotated[int, Field(ge=8, le=200)], Annotated[int, Field(ge=8, le=200)]] | None = (
        None
    )
    """How many means and values of κ the tracker has. By default 36 and 60 if it is `fitted`,
    and else 20 and 20."""
    max_kappa: Annotated[Number, Field(ge=1, le=10_000)] | None = None
    """The tracker's largest κ. By default 63, which the `fitted` tracker raises if need be."""
    last_trials: int = Field(default=50, ge=1)
    """Relative κ is the tracked κ over its mean in this many last trials. Default 50."""
    denoise: bool = False
    """Also report κ after non-local means on the trial image. The test never uses it."""
    denoise_patch: tuple[Size, Size] = (1, 11)
    """The patches that are compared, in trials and samples, both odd. Default 1 and 11."""
    denoise_sigma: tuple[Spread, Spread] = (1.0, 5.0)
    """Of the Gaussian weights in a patch, in trials and samples. Default 1 and 5."""
    denoise_search: tuple[Size, Size] = (11, 11)
    """Where similar patches are sought, in trials and samples, both odd. Default 11 and 11."""
    denoise_lambda: Spread = 1000.0
    """λ in µV². The larger, the more alike all patches count. Default 1000."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if not self.window[0] <= self.latency[0] < self.latency[1] <= self.window[1]:
            raise ValueError(
                '"latency" ({:g} to {:g} s) is not inside "window" ({:g} to {:g} s); widen '
                '"window", or move "latency"'.format(*self.latency, *self.window)
            )
        if self.window[1] - self.window[0] + self.baseline > _MAX_TRIAL_S:
            raise ValueError(f'"baseline" and "window" last over {_MAX_TRIAL_S} s; shorten them')
        if not self.band[0] < self.frequency < self.band[1]:
            raise ValueError(
                f'"frequency" ({self.frequency:g} Hz) is not inside "band"; change one of them'
            )
        for name in ("denoise_patch", "denoise_search"):
            if not all(size % 2 for size in getattr(self, name)):
                raise ValueError(f'"{name}" has no middle; give two odd numbers')
        return self
