"""The top level of a protocol file, and its blocks."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from ...common.units import Quantity
from ...common.validation import AsList, Section
from ...hrtf import is_hrtf_name
from ...stimuli.clip import Clip
from . import fields
from .conditions import Conditional
from .design import Layout, Steps
from .fields import Color, Decibels, Degrees, File, Level, Name, Seconds, Share, Text, Value

FORMAT = 1

Pages = Annotated[tuple[Text, ...], AsList]


class Parameter(Section):
    """A named value that `--set` can change. `name: value` is short for `name: {value: value}`."""

    value: Any = None
    """The default."""
    about: Text = ""
    """What it is for."""
    choices: tuple[Value, ...] = ()
    """The only values allowed."""
    ours: bool = False
    """True if the source publication does not give this value."""


def is_described(parameter: object) -> bool:
    """Whether a parameter is written in its long form."""
    return isinstance(parameter, dict) and bool(parameter.keys() & Parameter.model_fields.keys())


class Pool(Section):
    """Clips drawn for each participant from a corpus. No talker is in two pools."""

    corpus: Annotated[Any, WithJsonSchema({"type": "string"})]
    """`demo`, `demo-short`, or a folder made by `cueline corpus import`."""
    talkers: int = Field(ge=1)
    """How many talkers."""
    clips: int = Field(default=1, ge=1)
    """How many clips of each."""
    sex: Literal["female", "male"] | None = None
    """Only talkers whom the corpus lists so."""
    max_duration: Seconds | None = None
    """Only clips that are no longer than this."""

    def admits(self, clip: Clip) -> bool:
        short_enough = self.max_duration is None or clip.duration_s <= self.max_duration
        return short_enough and self.sex in (None, clip.sex)


def _hrtf_source(value: object, info: ValidationInfo) -> str | Path:
    if not isinstance(value, str):
        raise ValueError("must be kemar, a subject such as cipic:003, or a path")
    if is_hrtf_name(value) or info.context is None:
        return str(value)
    path = info.context.locate(value)
    # A bare word that is no file is better reported as an unknown name.
    with suppress(OSError):
        if not fields.NAME.fullmatch(value) or path.exists():
            return path.resolve()
    return str(value)


class Head(Section):
    """Head-related transfer functions. `hrtf: kemar` is short for `hrtf: {set: kemar}`."""

    set: Annotated[str | Path, PlainValidator(_hrtf_source), WithJsonSchema({"type": "string"})]
    """`kemar`, a subject such as `cipic:003`, or a file or folder."""
    flip_ears: bool = False
    """Correct a set that is mirrored left to right."""
    diffuse_field: bool = False
    """Take out the colouring that all directions share."""


class Break(Section):
    """A rest inside a block. The participant ends it with the space bar."""

    after: Share | None = None
    """One break, after this share of the block's trials."""
    every: int | None = Field(default=None, ge=1)
    """Or a break after every so many trials."""
    text: Text = "Take a break.\n\nPress the space bar when you are ready to go on."
    """What is shown."""
    at_least: Seconds = 0.0
    """It cannot be ended sooner."""
    at_most: Seconds | None = None
    """It ends by itself after this time."""

    @model_validator(mode="after")
    def _has_a_place(self) -> Self:
        if (self.after is None) == (self.every is None):
            raise ValueError('a break needs either "after: 50 %" or "every: 40"')
        if self.at_most is not None and self.at_most < self.at_least:
            raise ValueError('"at_most" is shorter than "at_least"; lengthen it')
        return self


class Staircase(Section):
    """Adapts a level by whether each trial was `correct`, and ends the block."""

    variable: Name
    """The variable that holds the level."""
    start: Level
    """The first level."""
    min: Level
    """It never goes lower."""
    max: Level
    """It never goes higher. Safety is checked at this level."""
    step_sizes: Annotated[tuple[Decibels, ...], AsList] = Field(min_length=1)
    """The next size is taken at each reversal, and the last one stays."""
    down_after: int = Field(default=2, ge=1)
    """Right answers in a row that lower the level. Until the first reversal, one is enough."""
    up_after: int = Field(default=1, ge=1)
    """Wrong answers in a row that raise it."""
    reversals: int = Field(default=8, ge=1)
    """The block ends at this many reversals, or when its `trials` are used up."""
    average_last: int = Field(default=4, ge=1)
    """The result is the mean level of the last so many reversals."""
    store_threshold: bool = False
    """Keep the result as the participant's threshold for this sound and ear, for `dB SL`."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if len({self.start.unit, self.min.unit, self.max.unit}) > 1:
            raise ValueError('"start", "min" and "max" must have the same unit')
        if not self.min.value <= self.start.value <= self.max.value:
            raise ValueError('"start" must lie between "min" and "max"')
        if any(size.value <= 0 for size in self.step_sizes):
            raise ValueError('"step_sizes" must be above 0 dB')
        if self.average_last > self.reversals:
            raise ValueError('"average_last" cannot be more than "reversals"')
        if self.min.value == self.max.value:
            raise ValueError('"min" must be below "max"')
        is_absolute = self.start.unit in ("dB SPL", "dB peSPL")
        if self.store_threshold and not (
            is_absolute and -60 <= self.min.value < self.max.value <= 140
        ):
            raise ValueError("a stored threshold must be from -60 to 140 dB SPL or dB peSPL")
        return self


class Trials(Layout):
    """Keys that lay out trials. At the top of the file they are the defaults of every block."""

    table: File | None = None
    """A CSV, TSV or xlsx file with a row for each trial and a column for each variable. Its rows
    are crossed with the factors."""
    repeat: int | None = Field(default=None, ge=1, le=fields.MAX_TRIALS)
    """How often the whole design is run. By default once."""
    trials: int | None = Field(default=None, ge=1, le=fields.MAX_TRIALS)
    """In place of `repeat`: how many trials, shared out among the combinations."""
    rest: Break | None = Field(default=None, alias="break")
    """A rest inside the block."""
    staircase: Staircase | None = None
    """An adaptive level."""
    before: Steps = ()
    """Steps before a block's first trial."""
    after: Steps = ()
    """Steps after its last trial, such as a rating."""

    @model_validator(mode="after")
    def _has_one_length(self) -> Self:
        if self.repeat is not None and self.trials is not None:
            raise ValueError('"repeat" and "trials" both set the number of trials; keep one')
        return self


class Block(Conditional, Trials):
    """A run of trials. Its `variables` add to those at the top; its other keys replace them."""

    name: Text = ""
    """The variable `block_name`, and what `block_orders` calls it."""
    practice: bool = False
    """Marks its trials as practice, which scores and analyses leave out."""
    instructions: Pages = ()
    """Text, or a list of pages, shown first. The space bar turns the page."""
    set: dict[Name, Any] = Field(default_factory=dict)
    """Variables that are constant in this block, also in its `instructions`, `before` and
    `after`."""
    times: int = Field(default=1, ge=1, le=2000)
    """Run the block so many times, each with an order of its own."""
    for_each: dict[Name, Annotated[tuple[Value, ...], AsList]] = Field(default_factory=dict)
    """Run the block once for each combination of these values."""
    for_each_order: Literal["random", "listed", "counterbalanced"] = "random"
    """`counterbalanced` takes a row of a balanced Latin square by the participant's number."""


class Settings(Section):
    """Keys that hold for the whole run."""

    format: int
    """The version of the protocol language: 1."""
    name: Text = ""
    """Names the session folder. By default the file's name."""
    title: Text = ""
    """One line, for lists."""
    description: Text = ""
    """What the experiment is."""
    citation: Text = ""
    """The publication that it follows."""
    pools: dict[Name, Pool] = Field(default_factory=dict)
    """Named sets of clips."""
    places: dict[Name, Annotated[Degrees, Field(ge=-180, le=180)]] = Field(default_factory=dict)
    """Names for azimuths, negative to the left: `{left: -45 deg, right: 45 deg}`."""
    hrtf: Annotated[
        Head,
        BeforeValidator(
            lambda head: head if isinstance(head, dict) else {"set": head},
            json_schema_input_type=str | Head,
        ),
    ] = Head(set="kemar")
    """The head-related transfer functions that place sounds. Default `kemar`."""
    background: Color = "black"
    """The colour of the screens."""
    text_color: Color = "white"
    """The colour of text."""
    font: File | None = None
    """A TrueType or OpenType file, for scripts that the built-in DejaVu Sans lacks."""
    whole_frames: bool = False
    """Have `check` warn of each picture whose duration the rig's refresh rate cannot give."""
    assumed_threshold: Level = Quantity(10, "dB SPL")
    """Stands in for a hearing threshold that is not stored, where nobody is listening. Default
    10 dB SPL."""
    instructions: Pages = ()
    """Text, or a list of pages, shown at the start. The space bar turns the page."""
    goodbye: Text = ""
    """Text shown for 3 s at the end."""
    block_orders: tuple[tuple[Text, ...], ...] = ()
    """Orders of block names, taken in turn by participant number: `[[A, B], [B, A]]`. Blocks that
    are in none of them come first."""
    analysis: dict[str, Any] = Field(default_factory=dict)
    """What `cueline analyze` does with the recording: a `method`, and its settings."""

    @field_validator("assumed_threshold")
    @classmethod
    def _is_absolute(cls, level: Quantity) -> Quantity:
        if level.unit != "dB SPL" or not -60 <= level.value <= 140:
            raise ValueError(f'"{level}" must be from -60 dB SPL to 140 dB SPL')
        return level


class Document(Trials, Settings):
    """A Cueline protocol."""

    parameters: dict[
        Name,
        Annotated[Parameter, BeforeValidator(lambda p: p if is_described(p) else {"value": p})],
    ] = Field(default_factory=dict)
    """Named values, used as `$name` anywhere below."""
    markers: dict[Name, Any] = Field(default_factory=dict)
    """The code of each event, from 1 to 255: a number, or a `by` table of numbers."""
    blocks: tuple[Block, ...] = ()
    """The blocks, in order. With none, the top of the file is the only block."""
    between_blocks: Steps = ()
    """Steps between one block and the next."""
