"""Fitting a model to an analysis's trials, through the filters that will run live."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from ...common.errors import CuelineError
from ...protocols.language.analyses.fbcsp import Fbcsp
from ...protocols.language.analyses.phase_tag import PhaseTag
from ..arrays import Floats, Labels
from ..decoding.folds import Scheme
from ..decoding.headline import statement
from ..decoding.lda import fit_lda, lda_scores
from ..decoding.scoring import Predictor, permutation_test
from ..eeg.channels import pick_channels
from ..fbcsp import csp
from ..fbcsp.band_covariances import recipe_of
from ..fbcsp.preparation import chain_for, whole_span
from ..fbcsp.validation import Bank, Eyes
from ..findings import Findings
from ..phase_tag.averaging import predict
from ..phase_tag.spatial import PhaseFilter
from ..reading import read_recording
from ..recording import NO_CODE
from ..trials import Trials
from .calibration import sharpness
from .features import BandPower, TagPhase
from .filters import Design
from .model import Analysed, Model, Origin, Validation
from .training_windows import event_windows, fit_baseline
from .window import Window

T = TypeVar("T")
METHODS = ("fbcsp", "phase-tag")
_TESTED_REPEATS = 2


@dataclass(frozen=True, eq=False)
class _Material:
    """The trials that the analysis kept and whose filters had settled, and their SD in µV."""

    design: Design
    channels: tuple[str, ...]
    rows: Labels
    labels: Labels
    scheme: Scheme
    sd_uv: Floats


@dataclass(frozen=True, eq=False)
class _Fit:
    """`weights` and `biases` are of all trials. `scores` is (splits, trials, classes)."""

    material: _Material
    features: BandPower | TagPhase
    weights: Floats
    biases: Floats
    scores: Floats
    predictor: Predictor


def require_live_method(method: str) -> None:
    if method not in METHODS:
        raise CuelineError(
            f'the method "{method}" has no live decoder; analyse with {" or ".join(METHODS)}'
        )


def train(
    trials: Trials,
    settings: Fbcsp | PhaseTag,
    findings: Findings,
    origin: Origin,
    n_permutations: int,
) -> Model:
    """Fits and validates a model, without the channels and trials that `findings` rejected."""
    training = _Training(trials, settings, findings)
    fit = training.fbcsp(settings) if isinstance(settings, Fbcsp) else training.phase(settings)
    material = fit.material
    labels, scheme = material.labels, material.scheme
    test = n_permutations, "Permuting labels, causal filters"
    repeats = _TESTED_REPEATS if len(trials.classes) == 2 else 1
    score = permutation_test(fit.predictor, labels, scheme, *test, max_repeats=repeats)
    what = "with the live model's causal filters ({:g} to {:g} s)".format(*settings.window)
    factor = sharpness(fit.scores, labels, scheme.folds(labels).test)
    return Model(
        classes=trials.classes,
        channels=material.channels,
        window_s=settings.window,
        validation=Validation(
            **{key: own for key, own in score.row().items() if key in Validation.model_fields},
            n_permutations=n_permutations,
            scheme=str(scheme),
            statement=statement(score, trials.classes, what),
        ),
        origin=origin,
        design=material.design,
        usual_uv=np.median(material.sd_uv, axis=0).tolist(),
        highest_uv=material.sd_uv.max(axis=0).tolist(),
        features=fit.features,
        weights=(factor * fit.weights).tolist(),
        biases=(factor * fit.biases).tolist(),
        baseline=fit_baseline(
            trials, material.rows, material.design, material.channels, settings.window, fit.features
        ),
        analysis=Analysed(verdict=findings.values["verdict"], warnings=tuple(findings.warnings)),
    )


class _Training:
    def __init__(self, trials: Trials, settings: Fbcsp | PhaseTag, findings: Findings) -> None:
        self.trials, self.settings = trials, settings
        self.rejected = dict(findings.rejected_trials)
        picks = pick_channels(trials.recordings, settings.channels, settings.eog_channels)
        self.eeg, self.eog = (
            tuple(name for name in names if name not in findings.rejected_channels)
            for names in (picks.eeg, picks.eog)
        )
        self.rate_hz = float(trials.recordings[0].raw.info["sfreq"])

    def fbcsp(self, settings: Fbcsp) -> _Fit:
        eog = self.eog if settings.eog_regression else ()
        bands_hz = [band for band in settings.bank().values() if band[1] < self.rate_hz / 2]
        least_hz = max(chain_for(band, settings).rate_hz for band in bands_hz)
        design = Design.of(self.rate_hz, bands_hz, least_hz)
        material, found = self._cut(design, self.eeg + eog, lambda w: csp.trial_covariances(w.data))
        eyes, recipe = self._eyes(material, len(eog), settings), recipe_of(settings)
        bands = tuple(np.stack(found, axis=1))
        bank, labels = Bank(bands, (eyes,) * len(bands), recipe), material.labels

        train = material.scheme.folds(labels).train
        scores = lda_scores(bank.features(labels, train), labels, train)

        every = np.ones((1, len(labels)), bool)
        options = recipe.n_filters, recipe.loading, eyes.cleaning(every, True)
        fitted = [csp.fit_csp(band, labels, every, *options) for band in bands]
        features = BandPower(
            filters=tuple(filters[0].tolist() for filters, _ in fitted),
            floors=tuple(floors[0].tolist() for _, floors in fitted),
        )
        weights, biases = fit_lda(bank.features(labels, every), labels, every)
        return _Fit(material, features, weights[0], biases[0], scores, bank.predict)

    def phase(self, settings: PhaseTag) -> _Fit:
        tag_hz, length_s = settings.frequency, settings.window[1] - settings.window[0]
        low_hz = min(max(settings.drift, settings.high_pass), tag_hz / 2)
        # Well above the tag, as a filter's phase turns fastest at its edge.
        high_hz = max(settings.low_pass, 1.5 * tag_hz, tag_hz + 2 / length_s)
        design = Design.of(self.rate_hz, [(low_hz, high_hz)], settings.rate)
        features = TagPhase(
            frequency_hz=tag_hz,
            normalise=settings.normalise,
            codes=self._codes(),
            timed_by_lsl=all(own.markers.kind == "stream" for own in self.trials.recordings),
        )
        measure = partial(features.spectra, design=design, noise_width_hz=settings.noise_width)
        material, found = self._cut(design, self.eeg, measure)
        bins, rms = np.concatenate([s.bins for s in found]), np.concatenate([s.rms for s in found])
        decoder = PhaseFilter.of(replace(found[0], bins=bins, rms=rms), settings.shrinkage)
        labels = material.labels
        (weights,), (means,) = decoder.fit(labels, np.ones((1, len(labels)), bool))
        return _Fit(
            material,
            features,
            2 * np.vstack([weights.real, weights.imag]),
            -(weights.conj() * means).real.sum(axis=0),
            decoder.scores(labels, material.scheme.folds(labels).train),
            partial(predict, decoder),
        )

    def _codes(self) -> tuple[int, ...]:
        """A session's event has the same phase in practice, and in trials that were left out."""
        trials = self.trials
        names = [*set(trials.table["event"])] if trials.alignments else []
        codes = [
            own.events.loc[own.events["event"].isin(names), "code"] for own in trials.alignments
        ]
        found = {int(code) for own in (trials.table["code"], *codes) for code in own.dropna()}
        return tuple(sorted(found - {NO_CODE}))

    def _cut(
        self, design: Design, channels: tuple[str, ...], measure: Callable[[Window], T]
    ) -> tuple[_Material, list[T]]:
        trials, window_s = self.trials, self.settings.window
        for recording in trials.recordings:
            if not design.fits(rate_hz := recording.raw.info["sfreq"]):
                raise CuelineError(
                    f"{recording.path}: its rate is {rate_hz:g} Hz, and a model has one rate "
                    f"({design.rate_hz:g} Hz here); train on recordings of one rate"
                )
        n_whole = design.n_slow(window_s[1] - window_s[0])
        found = {
            row: (measure(window), window.sd_uv)
            for row, window in self._windows(design, channels, window_s)
            if row not in self.rejected and window.data.shape[2] == n_whole
        }
        rows = np.array(sorted(found), np.int64)
        unsettled = ["too soon after a gap, or a flat or saturated stretch"]
        reasons = [*self.rejected.values()]
        reasons += unsettled * (len(trials) - len(rows) - len(reasons))
        scheme, labels = Scheme.of(trials, self.settings).among(rows), trials.labels[rows]
        scheme.require(labels, trials.classes, reasons)
        sd_uv = np.array([found[row][1] for row in rows.tolist()])
        material = _Material(design, channels, rows, labels, scheme, sd_uv)
        return material, [found[row][0] for row in rows.tolist()]

    def _windows(
        self, design: Design, channels: Sequence[str], window_s: Sequence[float]
    ) -> Iterator[tuple[int, Window]]:
        for file, recording in enumerate(self.trials.recordings):
            rows = np.flatnonzero(self.trials.files == file)
            events_s = self.trials.times_s[rows]
            for n, window in event_windows(recording, design, channels, events_s, window_s):
                yield int(rows[n]), window

    def _eyes(self, material: _Material, n_eog: int, settings: Fbcsp) -> Eyes:
        """As in the analysis: broad-band, and over whole trials or the whole calibration."""
        channels = material.channels
        covariances = np.zeros((len(self.trials), len(channels), n_eog))

        def broad(rate_hz: float) -> Design:
            return Design.of(rate_hz, [(settings.high_pass, settings.low_pass)], settings.rate)

        def with_eyes(window: Window) -> Floats:
            return window.data[0] @ window.data[0, -n_eog:].T / window.data.shape[2]

        if n_eog and settings.eog_calibration:
            recording = read_recording(Path(settings.eog_calibration))
            design = broad(recording.raw.info["sfreq"])
            seconds = np.arange(recording.raw.n_times / design.rate_hz - 1, dtype=float)
            windows = event_windows(recording, design, channels, seconds, (0, 1))
            covariances[:] = sum(with_eyes(window) for _, window in windows)
        elif n_eog:
            for row, window in self._windows(broad(self.rate_hz), channels, whole_span(settings)):
                covariances[row] = with_eyes(window)
        return Eyes(covariances[material.rows])
