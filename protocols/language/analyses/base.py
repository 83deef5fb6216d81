"""The settings that analyses share, and their kinds of value."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, model_validator

from ....common.text import parse_number
from ....common.units import require_quantity
from ....common.validation import AnyCase, AsList, Section
from ..fields import Name, Text, Value, read_as

MAX_TIME_S = 3600
MAX_WINDOWS = 2000
MAX_SPLITS = 12
BARE_NUMBERS = "bare numbers"
"""The validation context in which a number needs no unit: the command line and Python."""


def _in_unit(value: object, info: ValidationInfo, unit: str, spellings: tuple[str, ...]) -> float:
    # A protocol has a context of its own, and there every unit is written out.
    if info.context in (None, BARE_NUMBERS) and (number := parse_number(str(value))) is not None:
        return number
    return require_quantity(value, (unit,), spellings).value


def _time(value: object, info: ValidationInfo) -> float:
    seconds = _in_unit(value, info, "s", ("s", "ms"))
    if not abs(seconds) <= MAX_TIME_S:
        raise ValueError(f'"{value}" is past the limit of {MAX_TIME_S} s')
    return seconds


def _frequency(value: object, info: ValidationInfo) -> float:
    hertz = _in_unit(value, info, "Hz", ("Hz", "kHz"))
    if not 0.001 <= hertz <= 100_000:
        raise ValueError(f'"{value}" must be from 0.001 Hz to 100 kHz')
    return hertz


def _lasts(seconds: float) -> float:
    if seconds <= 0:
        raise ValueError(f'"{seconds:g} s" must be above 0 s')
    return seconds


def _rises(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] >= ends[1]:
        raise ValueError(f"{ends[0]:g} is not below {ends[1]:g}; write the lower end first")
    return ends


Time = Annotated[float, *read_as(_time, "time")]
"""Seconds from the event, which may be negative."""
Duration = Annotated[Time, AfterValidator(_lasts)]
Frequency = Annotated[float, *read_as(_frequency, "frequency")]
Window = Annotated[tuple[Time, Time], AfterValidator(_rises)]
Band = Annotated[tuple[Frequency, Frequency], AfterValidator(_rises)]
Names = Annotated[tuple[Text, ...], AsList]
Procedure = Annotated[Literal["nested", "published"], AnyCase]
Choice = dict[Name, Annotated[tuple[Value, ...], AsList]]


def words_for_split(split_by: str | None, value: str, in_words: Mapping[str, str]) -> str:
    """A value of `split_by`, as it follows "with" in a sentence."""
    return in_words.get(value) or f"{split_by} {value}".replace("_", " ")


class Analysis(Section):
    """Which trials are analysed, and how."""

    needs_recording: ClassVar[bool] = True
    compares: ClassVar[Literal["by classifier", "by name"] | None] = None

    method: str
    """The method."""
    event: Text = ""
    """The event from which times count. By default the first of each trial."""
    classes: Choice = Field(default_factory=dict, max_length=1)
    """The variable to tell apart, and its values: `{location: [left, right]}`."""
    split_by: Name | None = None
    """A variable. The trials of each of its values are also analysed apart."""
    in_words: dict[Text, Text] = Field(default_factory=dict, max_length=100)
    """Plain words for the values of `split_by`, to follow "with": `{TA: one talker alone}`."""
    where: Choice = Field(default_factory=dict)
    """Only trials with these values: `{condition: TM}`."""
    correct_only: bool = False
    """Leave out trials with a wrong answer."""
    on_time_only: bool = False
    """Leave out trials with a dropped frame, an audio underrun or a late marker."""
    channels: Names = ()
    """Only these channels. By default all."""
    seed: int = Field(default=0, ge=0, lt=2**31)
    """Of everything that is drawn by chance, such as folds and permutations."""

    def split_in_words(self, value: str) -> str:
        return words_for_split(self.split_by, value, self.in_words)

    def for_markers(self) -> Self:
        """With defaults that suit any lab's trials, and not only those of a shipped protocol."""
        return self


class Decoding(Analysis):
    """An analysis that predicts each trial's class."""

    compares = "by classifier"

    window: Window = (0.0, 1.0)
    """What is decoded of each trial."""
    procedure: Procedure = "nested"
    """`published` deals single trials to the folds whatever the design, which flatters blocks."""
    folds: int = Field(default=5, ge=2, le=100)
    """Of the cross-validation. They keep blocks of one class whole."""
    repeats: int = Field(default=10, ge=1, le=100)
    """How often the folds are drawn."""
    hold_out: Name | None = None
    """A variable such as `block` or `file`. Each of its values is tested in turn, in place of
    folds that are drawn by chance."""
    permutations: int = Field(default=199, ge=19, le=100_000)
    """Shufflings of the labels. The smallest p-value is 1 / (permutations + 1)."""


class Sliding(Decoding):
    """A decoding that is repeated in sliding windows."""

    time_course: bool = True
    """Whether to decode in sliding windows too. Default true."""
    span: Window = (-2.5, 7.5)
    """What the sliding windows cover."""
    width: Duration = 1.0
    """Of each sliding window. Default 1 s."""
    step: Duration = 0.2
    """From one sliding window to the next. Default 0.2 s."""

    @model_validator(mode="after")
    def _has_windows(self) -> Self:
        if self.width > self.span[1] - self.span[0] + 1e-9:
            raise ValueError('"width" is longer than "span"; shorten it, or widen "span"')
        if self._n_windows > MAX_WINDOWS:
            raise ValueError(f'there are more than {MAX_WINDOWS} windows; raise "step"')
        return self

    @property
    def _n_windows(self) -> int:
        return int((self.span[1] - self.span[0] - self.width) / self.step + 1e-6) + 1

    def sliding_windows(self) -> list[tuple[float, float]]:
        starts_s = (self.span[0] + n * self.step for n in range(self._n_windows))
        return [(round(start_s, 9), round(start_s + self.width, 9)) for start_s in starts_s]
