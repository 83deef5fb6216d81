"""A fitted decoder, and its file: JSON with a version and a checksum."""

import hashlib
import json
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator
from scipy.special import softmax

from ...common.errors import CuelineError, check_format
from ...common.files import MAX_JSON_BYTES, write_text
from ...common.text import read_text
from ...protocols.language.analyses.base import MAX_TIME_S
from ..arrays import Floats
from ..significance import ABOVE, ALPHA, UNTESTABLE, verdict_of
from .baseline import Baseline
from .features import BandPower, Matrix, TagPhase
from .filters import Design, Stored
from .window import Window

FORMAT = 2
KIND = "cueline-model"
_AGAIN = "restore a copy, or save it again with cueline analyze --save-model"
# The share of its distance from chance that a probability keeps, if the model has no valid record.
_UNPROVEN_SHARE = 0.1
_OLD_FORMAT = (
    "The model is from an earlier Cueline. It lacks the checks of each electrode and of the "
    "design, and its analysis's warnings, so it can be confident and wrong; save it again with "
    "cueline analyze --save-model."
)


class Validation(Stored):
    """Cross-validated through the causal filters, on one window a trial.

    A file of format 1 has no `verdict`.
    """

    accuracy: float
    ci_low: float
    ci_high: float
    chance: float
    p_value: float
    n_trials: int
    n_permutations: int
    scheme: str
    statement: str
    verdict: str | None = None


class Analysed(Stored):
    """What the analysis of the same trials concluded, and what it warned of."""

    verdict: str
    warnings: tuple[str, ...]


class Origin(Stored):
    participant: str | None
    recordings: tuple[str, ...]
    simulated: bool
    versions: dict[str, str]


class Model(Stored):
    """`window_s` counts from the trial's event, and `weights` is (features, classes).

    `usual_uv` is each channel's median SD in the training windows, and `highest_uv` its largest.
    A file of format 1 has no `baseline` and no `analysis`.
    """

    classes: tuple[str, ...] = Field(min_length=2)
    channels: tuple[str, ...] = Field(min_length=1)
    window_s: tuple[float, float]
    validation: Validation
    origin: Origin
    design: Design
    usual_uv: tuple[float, ...]
    highest_uv: tuple[float, ...]
    features: BandPower | TagPhase = Field(discriminator="method")
    weights: Matrix
    biases: tuple[float, ...]
    baseline: Baseline | None = None
    analysis: Analysed | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        n_channels, n_classes = len(self.channels), len(self.classes)
        n_features = self.features.count(len(self.design.bands), n_channels)
        sizes = np.shape(self.weights), len(self.biases), len(self.usual_uv), len(self.highest_uv)
        if sizes != ((n_features, n_classes), n_classes, n_channels, n_channels):
            raise ValueError("its channels, classes and weights differ in number")
        if not 0 < self.length_s <= 2 * MAX_TIME_S or min(self.usual_uv) <= 0:
            raise ValueError("its window or its amplitudes are out of range")
        if self.baseline and not self.baseline.fits(self.features, n_channels):
            raise ValueError("its baseline does not fit its channels and bands")
        return self

    @property
    def method(self) -> str:
        return self.features.method

    @property
    def length_s(self) -> float:
        return self.window_s[1] - self.window_s[0]

    @property
    def verdict(self) -> str:
        """Of its own validation, unless the analysis found that the design cannot be tested."""
        if self.analysis and self.analysis.verdict == UNTESTABLE:
            return UNTESTABLE
        return self.validation.verdict or verdict_of(self.validation.p_value)

    @property
    def is_proven(self) -> bool:
        """Whether a valid test at the 5 % level supports its probabilities.

        Beating all of 19 permutations is such a test, though its p is not below 0.05.
        """
        return self.verdict != UNTESTABLE and self.validation.p_value <= ALPHA

    @property
    def warnings(self) -> tuple[str, ...]:
        """All that whoever uses its decisions should know, as sentences."""
        found = []
        if not self.is_proven:
            why = "is not above chance"
            why = "comes from a design that cannot be tested" if self.verdict == UNTESTABLE else why
            found.append(
                f"The model {why}, so its choices may mean nothing, and its probabilities are "
                "held near chance."
            )
        if self.analysis is None:
            return (*found, _OLD_FORMAT)
        if self.analysis.verdict != ABOVE and self.analysis.verdict != self.verdict:
            found.append(f'The verdict of its analysis was "{self.analysis.verdict}".')
        return (*found, *self.analysis.warnings)

    @property
    def statement(self) -> str:
        """Its accuracy and verdict, and then its `warnings`."""
        own = "Simulated data. " * self.origin.simulated + self.validation.statement
        return " ".join([own, *(f"Warning: {warning}" for warning in self.warnings)])

    def probabilities(self, window: Window) -> Floats:
        """Evidence grows with time, so a part of the window gives that share of the log odds."""
        share = window.data.shape[2] / self.design.n_slow(self.length_s)
        scores = self.features.of(window, self.design) @ np.array(self.weights) + self.biases
        found, chance = softmax(share * scores), 1 / len(self.classes)
        return found if self.is_proven else chance + _UNPROVEN_SHARE * (found - chance)

    def save(self, path: str | Path, overwrite: bool = False) -> None:
        require_free(Path(path), overwrite)
        content = {"format": FORMAT, "kind": KIND, **self.model_dump(mode="json")}
        content["sha256"] = _checksum(content)
        lines = (f'"{key}": {json.dumps(value)}' for key, value in content.items())
        write_text(Path(path), "{\n" + ",\n".join(lines) + "\n}\n")


def require_free(path: Path, overwrite: bool) -> None:
    if path.is_dir():
        raise CuelineError(f"{path}: this is a folder; name a file, such as model.json")
    if path.exists() and not overwrite:
        raise CuelineError(f"{path}: the file exists; name another, or give --overwrite")


def load_model(path: str | Path) -> Model:
    """A file that `Results.save_model` wrote. One that is damaged or newer is refused."""
    path = Path(path)
    no_model = f"{path}: this is no model file; name one that cueline analyze --save-model wrote"
    try:
        text = read_text(path, MAX_JSON_BYTES)
    except CuelineError:
        if not path.is_file():
            raise
        damaged = f"{path}: the model is damaged (it is no longer text); {_AGAIN}"
        raise CuelineError(damaged if _starts_as_model(path) else no_model) from None
    if KIND not in text:
        raise CuelineError(no_model)
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise CuelineError(f"{path}: the model is damaged ({error}); {_AGAIN}") from None
    if not isinstance(content, dict) or content.get("kind") != KIND:
        raise CuelineError(no_model)
    if type(content.get("format")) is int and content["format"] > FORMAT:
        check_format(content["format"], FORMAT, str(path))
    if content.pop("sha256", None) != _checksum(content):
        raise CuelineError(f"{path}: the model was edited or damaged after it was saved; {_AGAIN}")
    try:
        return Model(**{key: own for key, own in content.items() if key not in ("format", "kind")})
    except ValidationError as error:
        first = error.errors()[0]
        cause = " ".join([*map(str, first["loc"][:2]), first["msg"].removeprefix("Value error, ")])
        raise CuelineError(f"{path}: the model is faulty ({cause}); {_AGAIN}") from None


def _starts_as_model(path: Path) -> bool:
    with path.open("rb") as file:
        return KIND.encode() in file.read(200)


def _checksum(content: dict[str, Any]) -> str:
    """Of the values, so that a tool may change the layout, the order of keys, or 1.0 to 1."""
    values = json.loads(json.dumps(content), parse_int=float, parse_float=lambda n: float(n) + 0)
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()
