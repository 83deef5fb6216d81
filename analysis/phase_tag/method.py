"""The `phase-tag` analysis, from trials to findings."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...protocols.language.analyses.phase_tag import PhaseTag
from ..arrays import Labels
from ..findings import Findings
from ..trials import Trials
from .channel import phase_features
from .spatial import PhaseFilter
from .spectra import Spectra
from .tag_analysis import TagAnalysis
from .tag_kind import Response, TagKind


def run(trials: Trials, settings: PhaseTag) -> Findings:
    unit = "trial RMS" if settings.normalise else "µV"
    kind = TagKind(
        f"the phase at {settings.frequency:g} Hz",
        (settings.frequency,),
        partial(PhaseFilter.of, shrinkage=settings.shrinkage),
        phase_features,
        _response,
        (f"Real part ({unit})", f"Imaginary part ({unit})"),
        ("Real part (noise SD)", "Imaginary part (noise SD)"),
    )
    return TagAnalysis(trials, settings, kind).findings()


def _response(spectra: Spectra, labels: Labels, classes: Sequence[str]) -> Response:
    means = np.array([spectra.bins[labels == n].mean(axis=0) for n in range(len(classes))])
    maps = {name: np.abs(own[:, 0]) for name, own in zip(classes, means, strict=True)}
    maps["between classes"] = means[..., 0].std(axis=0)
    caption = (
        "Amplitude of each class's mean response at the modulation rate, and the part of it that "
        "differs between the classes (their SD in the complex plane)."
    )
    return Response(maps, "Amplitude (µV)", caption, np.abs(means), "Amplitude of the mean (µV)")
