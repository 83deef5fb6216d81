"""The settings of the analysis of attentional effort."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ....common.validation import AnyCase, AsList, Number
from ..fields import Name, Text
from .base import Analysis, Band, Frequency, Names, Time, Window

_Positive = Annotated[Number, Field(gt=0, le=1e9)]
_Frequencies = Annotated[tuple[Frequency, ...], AsList, Field(min_length=1, max_length=20)]


class Effort(Analysis):
    """How steady the phase of a narrow band of EEG is for attended and for ignored sounds."""

    compares = "by name"

    method: Literal["effort"] = "effort"  # pyright: ignore[reportIncompatibleVariableOverride]
    """The method."""
    ear: Name | None = None
    """The variable that says where a sound is. A sound is attended if this equals its class, and a
    class that names no ear attends to none. Without it there are two classes: attended, ignored."""
    leads: dict[Text, Names] = Field(default_factory=dict)
    """The channels whose mean is analysed for each ear: `{left: T7, right: T8}`. By default the
    vertex minus the mastoid on that side."""
    reference: Names = ()
    """Channels whose mean is subtracted from that of `leads` or `channels`."""
    window: Window = (-0.1, 0.5)
    """Of each sound. What lies before 0 s is the baseline. Default -0.1 s to 0.5 s."""
    phases: Annotated[Literal["sounds", "ongoing"], AnyCase] = "sounds"
    """What the headline tests: one phase for each of the `sounds`, or as published every sample of
    the `ongoing` EEG. Both are reported."""
    latency: Time = 0.1
    """When a sound's phase is read, or else at the nearer end of `window`. Default 0.1 s."""
    length: int = Field(default=20, ge=2, le=100_000)
    """The number of sounds for which Λ is quoted."""
    n1: Window = (0.08, 0.12)
    """N1 is the mean over this. Default 0.08 s to 0.12 s."""
    band: Band = (1.0, 70.0)
    """The first filter. Default 1 Hz to 70 Hz."""
    rate: Frequency = 512.0
    """A faster recording is resampled to this. Default 512 Hz."""
    reject_uv: Number = Field(default=50.0, gt=0)
    """A sound is rejected if the EEG in its window passes this. Default 50 µV; in `decode`, 100."""
    frequency: Frequency = 7.0
    """The centre of the narrow band. Default 7 Hz."""
    width: Frequency = 0.4
    """Of the narrow band. Default 0.4 Hz."""
    filters: int = Field(default=100, ge=2, le=1000)
    """Elliptic band-passes, each slightly different."""
    perturbation: Number = Field(default=0.025, gt=0, le=0.25)
    """Each edge of a filter is moved by up to this share of `width`. Default 0.025."""
    order: int = Field(default=6, ge=2, le=12)
    """Of each filter's low-pass prototype."""
    ripple_db: Number = Field(default=0.01, ge=1e-4, le=3)
    """In the pass band. Default 0.01 dB."""
    stop_db: Number = Field(default=50.0, ge=30, le=150)
    """Attenuation in the stop band. Default 50 dB."""
    beta: _Positive = 68.0
    """The smoother's process variance, in units of the variance of the signal's steps. A smaller
    one smooths more. Default 68."""
    variance: Annotated[Literal["constant", "varying"], AnyCase] = "constant"
    """Whether the variance over the filters is averaged over time, or taken at each sample."""
    tuning: Annotated[Literal["none", "held-out", "published"], AnyCase] = "none"
    """Choose frequency, width and beta for the largest difference: for each block on the others
    (`held-out`), or on the very blocks that are reported (`published`)."""
    frequencies: _Frequencies = (6.8, 7.0, 7.4, 7.6)
    """Tried by `tuning`. Default 6.8, 7, 7.4 and 7.6 Hz."""
    widths: _Frequencies = (0.1, 0.25, 0.4, 0.5)
    """Tried by `tuning`. Default 0.1, 0.25, 0.4 and 0.5 Hz."""
    betas: Annotated[tuple[_Positive, ...], AsList, Field(min_length=1, max_length=150)] = (
        1e-4,
        0.01,
        68.0,
    )
    """Tried by `tuning`. Default 0.0001, 0.01 and 68."""
    permutations: int = Field(default=999, ge=19, le=100_000)
    """Relabellings of the blocks. If there are no more than this, each is tried once."""

    @model_validator(mode="after")
    def _fits_band(self) -> Self:
        for centre_hz, width_hz in self.passbands():
            if not self.band[0] <= centre_hz - width_hz < centre_hz + width_hz <= self.band[1]:
                raise ValueError(
                    f'{centre_hz:g} Hz ± {width_hz:g} Hz is not inside "band"; widen "band", or '
                    "change the frequency or the width"
                )
        return self

    def passbands(self) -> list[tuple[float, float]]:
        """The centre and the width of each narrow band that is tried, in Hz."""
        if self.tuning == "none":
            return [(self.frequency, self.width)]
        return [(centre_hz, width_hz) for centre_hz in self.frequencies for width_hz in self.widths]

    def for_markers(self) -> Self:
        return self.model_validate({"reject_uv": 100.0} | self.model_dump(exclude_unset=True))
