"""The settings of decoding from the discrete cosine transform."""

import math
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from ....common.validation import AnyCase, AsList, Number
from ..fields import Name, Text
from .base import Analysis, Band, Duration, Frequency, Names, Procedure, Window

Bins = tuple[Annotated[int, Field(ge=1)], Annotated[int, Field(ge=1)]]
Grid = Annotated[
    tuple[Annotated[Number, Field(gt=0, le=1e6)], ...], AsList, Field(min_length=1, max_length=12)
]
Share = Annotated[Number, Field(ge=0.05, le=0.9)]


class Dct(Analysis):
    """Short pieces of EEG told apart by their cosine transform."""

    compares = "by classifier"
    folds: ClassVar[int] = 5

    method: Literal["dct"] = "dct"  # pyright: ignore[reportIncompatibleVariableOverride]
    """The method."""
    window: Window = (0.15, 0.3)
    """The piece that follows each event. Default 150 ms to 300 ms."""
    band: Band = (0.1, 40.0)
    """Of the zero-phase FIR filter. Default 0.1 Hz to 40 Hz."""
    mains: Annotated[tuple[Frequency, ...], AsList, Field(max_length=10)] = (50.0, 60.0)
    """Notched out. Default 50 Hz and 60 Hz."""
    rate: Frequency = 1000.0
    """A faster recording is resampled to this. Default 1000 Hz."""
    reject_uv: Number = Field(default=100.0, gt=0)
    """A trial is rejected if any of its pieces goes beyond this. Default 100 µV."""
    bad_share: Number = Field(default=0.25, gt=0, le=1)
    """A channel is bad if it goes beyond `reject_uv` in more of the pieces. Default 0.25."""
    interpolate: bool = True
    """Interpolate bad channels whose positions are known, and do not drop them. Default true."""
    normalise: bool = True
    """Divide each sample by its global field power. Default true."""
    bins: Bins | None = None
    """The first and last bin of the headline result, from 1. By default the grid search chooses
    between all bins, as published, and those up to the top of `band`."""
    classifier: Annotated[Literal["logistic", "svm"], AnyCase] = "logistic"
    """Of the headline result. With `svm` the permutations take minutes."""
    logistic_c: Grid = (1e-4, 1e-3, 1e-2)
    """The values of C that are tried. Default 0.0001, the published 0.001, and 0.01."""
    svm_c: Grid = (0.1, 1.0, 10.0)
    """The same for the SVM. Default 0.1, 1 and 10."""
    svm_gamma: Grid = (0.25, 1.0, 4.0)
    """Widths of its kernel, times scikit-learn's `scale`. Default 0.25, 1 and 4."""
    shares: tuple[Share, Share, Share] = (0.4, 0.2, 0.4)
    """Of the trials that train, choose from the grid, and test. Default 0.4, 0.2 and 0.4."""
    repeats: int = Field(default=10, ge=2, le=100)
    """How often the trials are split."""
    hold_out: Name | None = None
    """A variable such as `file`, whose values are split in place of the trials. With a file for
    each participant, that is the published split."""
    procedure: Procedure = "nested"
    """`published` splits single trials whatever the design, which flatters blocks."""
    trial_gap: Duration = 1.0
    """In `decode`, markers closer than this are pieces of one trial. Default 1 s."""
    permutations: int = Field(default=199, ge=19, le=100_000)
    """Shufflings of the labels. The smallest p-value is 1 / (permutations + 1)."""
    subsets: bool = True
    """Also decode from ranges of bins, from regions, and after PCA and LDA. Default true."""
    bin_ranges: Annotated[tuple[Bins, ...], Field(max_length=20)] = (
        (1, 49), (50, 99), (100, 149), (1, 99),
    )  # fmt: skip
    """Default 1 to 49, 50 to 99, 100 to 149, and 1 to 99."""
    regions: dict[Text, Names] = Field(default_factory=dict, max_length=20)
    """Named sets of channels. By default the N2pc electrodes and a control region."""
    pca_variance: Number = Field(default=0.9, gt=0, lt=1)
    """The share of the variance that PCA keeps. Default 0.9."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if not math.isclose(sum(self.shares), 1, abs_tol=0.011):
            raise ValueError('"shares" must add up to 1')
        if self.repeats * self.shares[2] < 1:
            raise ValueError('some trials would never be tested; raise "repeats"')
        if any(first > last for first, last in (*self.bin_ranges, self.bins or (1, 1))):
            raise ValueError("a range of bins ends before it starts; write the lower end first")
        return self
