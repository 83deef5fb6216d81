"""One pass through the bands, which gathers all that needs their filtered EEG."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from ...protocols.language.analyses.fbcsp import Fbcsp
from ..arrays import Floats, Mask, Window
from ..decoding.folds import Scheme
from ..decoding.scoring import Score
from ..parallel import each
from ..trials import ALL, Trials
from .preparation import Band, Prepared
from .validation import Curve, Features, Recipe, window_covariances, window_features

OTHER_EOG = {True: "without EOG regression", False: "with EOG regression"}


def recipe_of(settings: Fbcsp) -> Recipe:
    return Recipe(settings.filters, settings.loading, settings.eog_regression)


@dataclass
class Course:
    """Accuracy over `windows_s`, for each of `subsets` of the trials, built up band by band.

    With `both_ways` there is a further curve, of all trials with the EOG regression switched.
    """

    windows_s: Sequence[Window]
    subsets: Mapping[str, Mask]
    trials: Trials
    scheme: Scheme
    recipe: Recipe
    both_ways: bool = False
    by_band: dict[str, list[Score]] = field(default_factory=dict)
    _features: list[list[list[Features]]] = field(default_factory=list)
    _curves: dict[str, Curve] = field(default_factory=dict)

    def add(self, name: str, band: "FilteredBand", in_bank: bool = True) -> None:
        curves = self._curves_for(band.prepared, in_bank)
        work = (self.windows_s, f"Decoding over time, {name}", band.eeg, [*curves.values()])
        features = each(window_features, *work)
        self.by_band[name] = [curves[ALL].score([window[0]]) for window in features]
        if in_bank:
            self._features.append(features)
            self._curves = curves

    def scores(self) -> dict[str, list[Score]]:
        """Each curve's score in each window, from all the bands of the bank together."""
        return {
            name: [
                curve.score([band[n] for band in window])
                for window in zip(*self._features, strict=True)
            ]
            for n, (name, curve) in enumerate(self._curves.items())
        }

    def _curves_for(self, prepared: Prepared, in_bank: bool) -> dict[str, Curve]:
        curves = {}
        for name, rows in self.subsets.items() if in_bank else [(ALL, self.subsets[ALL])]:
            labels = self.trials.labels[rows]
            folds = self.scheme.among(rows).folds(labels)
            curves[name] = Curve(rows, labels, folds, self.recipe, prepared.eyes)
        if self.both_ways and in_bank:
            regresses = self.recipe.regresses_eog
            switched = replace(self.recipe, regresses_eog=not regresses)
            curves[OTHER_EOG[regresses]] = replace(curves[ALL], recipe=switched)
        return curves


class FilteredBand:
    """The EEG filtered to one band. It is as large as the whole EEG, so keep one at a time."""

    def __init__(self, prepared: Prepared, band_hz: Band, in_place: bool = False) -> None:
        self.prepared = prepared
        self.eeg = prepared.eeg.filtered(*band_hz, copy=not in_place)

    def covariances(self, window_s: Window, rows: Mask) -> Floats:
        return window_covariances(self.eeg, window_s, rows)


def growing_windows(settings: Fbcsp) -> list[Window]:
    """Windows that start at the event, and grow by half a sliding window or more at a time."""
    step_s = max(settings.width / 2, settings.span[1] / 40)
    return [
        (0.0, round(n * step_s, 9)) for n in range(1, int(settings.span[1] / step_s + 1e-6) + 1)
    ]
