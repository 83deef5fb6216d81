"""The `frequency-tag` analysis, from trials to findings."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...common.errors import CuelineError
from ...common.units import require_quantity
from ...protocols.language.analyses.frequency_tag import FrequencyTag
from ..arrays import Labels
from ..findings import Findings
from ..phase_tag.spectra import Spectra
from ..phase_tag.tag_analysis import TagAnalysis
from ..phase_tag.tag_kind import Response, TagKind
from ..trials import Trials
from .power import PowerFilters, power_beside, power_features


def run(trials: Trials, settings: FrequencyTag) -> Findings:
    tags_hz = settings.frequencies or _rates_of(trials.classes)
    rates = [f"{hertz:g}" for hertz in tags_hz]
    reference = "trial RMS" if settings.normalise else "1 µV"
    kind = TagKind(
        f"the power at {' and '.join(rates)} Hz",
        tags_hz,
        partial(PowerFilters.of, n_filters=settings.filters, shrinkage=settings.shrinkage),
        power_features,
        _response,
        tuple(f"Power at {rate} Hz (dB re {reference})" for rate in rates),
        tuple(f"Power at {rate} Hz (dB re noise)" for rate in rates),
        power_beside,
    )
    return TagAnalysis(trials, settings, kind).findings()


def _rates_of(classes: Sequence[str]) -> tuple[float, ...]:
    try:
        return tuple(require_quantity(name, ("Hz",), ("Hz", "kHz")).value for name in classes)
    except ValueError:
        raise CuelineError(
            '"frequencies" is missing, and the classes are no rates; give the modulation rates, as '
            "with --set frequencies=45,40"
        ) from None


def _response(spectra: Spectra, labels: Labels, classes: Sequence[str]) -> Response:
    squares = np.abs(spectra.bins) ** 2
    power = np.array([squares[labels == n].mean(axis=0) for n in range(len(classes))]).clip(1e-30)
    maps = {
        f"{spectra.frequencies_hz[tag]:g} Hz, class {name}": 10
        * np.log10(own[:, tag] / own[:, near].mean(axis=1))
        for tag, near in enumerate(spectra.beside)
        for name, own in zip(classes, power, strict=True)
    }
    caption = "Power at each modulation rate in each class, over that of the bins beside it."
    return Response(maps, "Signal to noise (dB)", caption, np.sqrt(power), "RMS amplitude (µV)")
