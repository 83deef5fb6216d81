"""What tells one kind of tagging from another."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from ..arrays import Floats, Labels, Mask
from .averaging import Decoder
from .spectra import Spectra


class SpatialDecoder(Decoder, Protocol):
    def outputs(self, labels: Labels, train: Mask) -> Floats:
        """Shape (splits, trials, axes): what the filters make of each trial."""
        ...


@dataclass(frozen=True, eq=False)
class Response:
    """For the figures: `maps` by their titles, each with a value a channel, and `spectrum`
    (classes, channels, frequencies) in µV."""

    maps: dict[str, Floats]
    unit: str
    caption: str
    spectrum: Floats
    spectrum_label: str


@dataclass(frozen=True)
class TagKind:
    """`what` finishes "decoded from ...". The axes name the features, and the filters' outputs.

    `control` gives features (trials, features) that hold no response, and should not decode.
    """

    what: str
    tags_hz: tuple[float, ...]
    spatial: Callable[[Spectra], SpatialDecoder]
    features: Callable[[Spectra], Floats]
    response: Callable[[Spectra, Labels, Sequence[str]], Response]
    feature_axes: tuple[str, ...]
    output_axes: tuple[str, ...]
    control: Callable[[Spectra], Floats] | None = None
