"""The `calibration` section of the rig file."""

import datetime
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from ...common.text import parse_number
from ...common.validation import Number, Section
from ...stimuli.earphones import Earphones


def _a_frequency(key: Any) -> float:
    frequency_hz = parse_number(str(key).lower().removesuffix("hz"))
    if frequency_hz is None or not 20 <= frequency_hz <= 20000:
        raise ValueError("is no frequency from 20 to 20000 Hz; write a number, such as 1000")
    return frequency_hz


def _a_day(value: Any) -> Any:
    try:
        return value and datetime.date.fromisoformat(str(value))
    except ValueError:
        raise ValueError(f'"{value}" is not a day; write it as 2026-03-31') from None


FullScale = Annotated[Number, Field(ge=40, le=160)]
ByFrequency = Annotated[
    dict[Annotated[float, BeforeValidator(_a_frequency)], FullScale], Field(min_length=1)
]


class Calibration(Section):
    """What the earphones deliver."""

    full_scale_db_spl: Number = Field(ge=40, le=160)
    """The level of a full-scale sine at the ear, as measured. With `left` and `right`, those
    set the levels instead."""
    max_db_spl: Number = Field(default=100, ge=0, le=130)
    """The cap. A protocol that would go above it is refused."""
    date: Annotated[datetime.date | None, BeforeValidator(_a_day)] = None
    """The day of the measurement, such as `2026-03-31`."""
    left: ByFrequency | None = None
    """The dB SPL of a full-scale sine in the left ear, by its frequency in Hz:
    `{500: 106.5, 1000: 108}`. `cueline rig calibrate` measures it."""
    right: ByFrequency | None = None
    """The same for the right ear."""

    @model_validator(mode="after")
    def _has_both_ears(self) -> Self:
        if (self.left is None) != (self.right is None):
            raise ValueError('only one ear is measured; give both "left" and "right", or neither')
        return self

    @property
    def earphones(self) -> Earphones | None:
        return Earphones(self.left, self.right) if self.left and self.right else None


NOMINAL = Calibration(full_scale_db_spl=110)
