"""The `fbcsp` analysis, from trials to findings."""

from typing import Any

import numpy as np

from ...common.errors import CuelineError
from ...protocols.language.analyses.fbcsp import BANDS_HZ, Fbcsp
from ..arrays import Mask, Window, all_but
from ..decoding import class_maps, reporting
from ..decoding.folds import Scheme
from ..decoding.headline import headline_of, permutations_for
from ..decoding.scoring import Score, cross_validate, permutation_test
from ..eeg.channels import pick_channels
from ..eeg.quality import quality_parts
from ..eeg.scalp import electrode_directions
from ..findings import Findings, Part, Section
from ..trials import ALL, Trials
from . import artefacts, extras
from .band_covariances import Course, FilteredBand, growing_windows, recipe_of
from .patterns import band_patterns, pattern_parts
from .preparation import Band, Prepared, chain_for, prepare
from .validation import Bank, Eyes

_MIN_SAMPLES = 5
_CITATIONS = (
    "Ning (2023). PhD thesis, Boston University, chapters 3 and 5.",
    "Ang, Chin, Zhang and Guan (2008). Filter bank common spatial pattern (FBCSP) in "
    "brain-computer interface. IEEE International Joint Conference on Neural Networks, 2390-2397.",
    "Parra, Spence, Gerson and Sajda (2005). Recipes for the linear analysis of EEG. NeuroImage "
    "28(2), 326-341.",
    "Pham (2001). Joint approximate diagonalization of positive definite Hermitian matrices. SIAM "
    "Journal on Matrix Analysis and Applications 22(4), 1136-1152.",
    "Haufe et al. (2014). On the interpretation of weight vectors of linear models in "
    "multivariate neuroimaging. NeuroImage 87, 96-110.",
    *reporting.CITATIONS,
)


def run(trials: Trials, settings: Fbcsp) -> Findings:
    return _Run(trials, settings).findings()


class _Run:
    def __init__(self, trials: Trials, settings: Fbcsp) -> None:
        self.trials, self.settings, self.scheme = trials, settings, Scheme.of(trials, settings)
        self.scheme.require(trials.labels, trials.classes)
        trials.splits(settings.split_by)
        self.warnings: list[str] = []
        self.notes: list[Part] = []
        self.bank_hz = self._within_rate(settings.bank(), self.warnings)
        self.picks = pick_channels(trials.recordings, settings.channels, settings.eog_channels)
        chains = {name: chain_for(edges, settings) for name, edges in self.bank_hz.items()}
        self.ready = {
            c: prepare(trials, self.picks, c, settings) for c in dict.fromkeys(chains.values())
        }
        self.prepared = {name: self.ready[chain] for name, chain in chains.items()}
        self.main = next(iter(self.ready.values()))
        if (
            self.main.eeg.n_samples((0, min(settings.width, np.ptp(settings.window))))
            < _MIN_SAMPLES
        ):
            raise CuelineError(
                f'"window" and "width" must hold at least {_MIN_SAMPLES} samples; lengthen them'
            )
        self.rejected = {k: v for p in self.ready.values() for k, v in p.screening.rejected.items()}
        self.kept = all_but(len(trials), self.rejected)
        self.labels, self.own_scheme = trials.labels[self.kept], self.scheme.among(self.kept)
        self.own_scheme.require(self.labels, trials.classes, list(self.rejected.values()))
        self.subsets = reporting.decodable_splits(
            trials, settings.split_by, self.kept, self.scheme, self.warnings
        )
        self.sliding = self._course(settings.sliding_windows() if settings.time_course else [])
        self.growing = self._course(growing_windows(settings) if settings.wants("growing") else [])

    def findings(self) -> Findings:
        trials, settings, bank = self.trials, self.settings, self._sweep()
        scores = {name: self._test(name, bank, rows) for name, rows in self.subsets.items()}
        headline = extras.Headline(bank, self.labels, self.own_scheme, scores[ALL])
        bands = {name: headline.rescore(bank.band(n)) for n, name in enumerate(self.bank_hz)}
        bands |= self._other_bands() if settings.wants("bands") else {}
        edges_hz = BANDS_HZ | self.bank_hz
        bands = dict(sorted(bands.items(), key=lambda item: edges_hz[item[0]]))
        self.warnings += artefacts.band_warnings(bands, edges_hz)

        what = "from EEG at {:g} to {:g} s".format(*settings.window)
        top = headline_of(trials, settings, self.kept, self.scheme, scores, what)
        values = top.values
        values["window_s"], values["n_channels"] = settings.window, len(self.main.eeg_names)
        values["bands"] = {name: score.row() for name, score in bands.items()}
        sections = self._over_time(scores)
        sections.append(reporting.accuracy_section(trials, self.kept, scores, self.scheme))
        sections += [self._bands(bands), *self._scalp(headline, bands)]
        if self.main.n_eog:
            eog = artefacts.eog_features(self.main, settings.window, self.kept)
            section, warnings, by_input = extras.eye_checks(headline, eog, settings.permutations)
            sections.append(section)
            self.warnings += warnings
            values["eyes"] = {name: score.row() for name, score in by_input.items()}
        sections += [extras.classifiers(headline)] if settings.wants("classifiers") else []
        dropped = {k: v for p in self.ready.values() for k, v in p.screening.dropped.items()}
        return Findings(
            top.statement,
            values,
            sections,
            [*top.warnings, *self.warnings],
            [
                *map(self._describe, self.ready.values()),
                *self.notes,
                *quality_parts(self.main.screening),
            ],
            self.picks.dropped | dropped,
            self.rejected,
            _CITATIONS,
        )

    def _within_rate(self, bands_hz: dict[str, Band], said: list[Any]) -> dict[str, Band]:
        rate_hz = min(recording.raw.info["sfreq"] for recording in self.trials.recordings)
        held = {name: edges for name, edges in bands_hz.items() if edges[1] < rate_hz / 2}
        if beyond := ", ".join(name for name in bands_hz if name not in held):
            cause = f"recording at {rate_hz:g} Hz cannot hold {beyond}"
            if not held:
                raise CuelineError(f"a {cause}; choose a band below {rate_hz / 2:g} Hz")
            said.append(f"A {cause}, so that is left out.")
        return held

    def _course(self, windows_s: list[Window]) -> Course | None:
        """A time course of the trials that are whole in all windows, the same at every point."""
        if not windows_s:
            return None
        span_s, whole = (windows_s[0][0], windows_s[-1][1]), self.kept.copy()
        whole[list(self.trials.unusable(span_s))] = False
        for prepared in self.ready.values():
            whole &= ~prepared.eeg.has_gap(span_s, prepared.eeg.names)
        if self.scheme.among(whole).obstacle(self.trials.labels[whole], self.trials.classes):
            self.warnings.append(
                f"Only {whole.sum()} trials are whole from {span_s[0]:g} to {span_s[1]:g} s, too "
                'few for a time course; shorten "span".'
            )
            return None
        split_by, recipe = self.settings.split_by, recipe_of(self.settings)
        subsets = reporting.decodable_splits(self.trials, split_by, whole, self.scheme, [])
        both_ways = self.settings.wants("eog") and self.main.n_eog > 0
        return Course(windows_s, subsets, self.trials, self.scheme, recipe, both_ways)

    def _sweep(self) -> Bank:
        """Filters each band once, for the headline covariances and for the time courses."""
        covariances = []
        for name, edges_hz in self.bank_hz.items():
            band = FilteredBand(self.prepared[name], edges_hz)
            covariances.append(band.covariances(self.settings.window, self.kept))
            for course in filter(None, (self.sliding, self.growing)):
                course.add(name, band)
            del band
        eyes = {p: Eyes(p.eyes.covariances[self.kept]) for p in self.ready.values()}
        by_band = tuple(eyes[prepared] for prepared in self.prepared.values())
        return Bank(tuple(covariances), by_band, recipe_of(self.settings))

    def _test(self, name: str, bank: Bank, rows: Mask) -> Score:
        return permutation_test(
            (bank if name == ALL else bank.among(rows[self.kept])).predict,
            self.trials.labels[rows],
            self.scheme.among(rows),
            permutations_for(name, self.subsets, self.settings),
            f"Permuting labels, {name}",
            # Joint diagonalisation costs some twenty times what two classes do.
            max_repeats=1 if len(self.trials.classes) > 2 else None,
        )

    def _other_bands(self) -> dict[str, Score]:
        scores, others = {}, self._within_rate(BANDS_HZ, self.notes)
        for name in (name for name in others if name not in self.bank_hz):
            try:
                scores[name] = self._other_band(name)
            except CuelineError as error:
                self.notes.append(f"The band {name} is left out: {error}.")
        return scores

    def _other_band(self, name: str) -> Score:
        """Scores a band outside the bank on the bank's trials, so that bands can be compared."""
        chain = chain_for(BANDS_HZ[name], self.settings)
        prepared = self.ready.get(chain) or prepare(self.trials, self.picks, chain, self.settings)
        if chain not in self.ready:
            self.notes.append(f"For {name}: {self._describe(prepared)}")
        band = FilteredBand(prepared, BANDS_HZ[name], in_place=chain not in self.ready)
        if self.sliding:
            self.sliding.add(name, band, in_bank=False)
        covariances = band.covariances(self.settings.window, self.kept)
        eyes = Eyes(prepared.eyes.covariances[self.kept])
        bank = Bank((covariances,), (eyes,), recipe_of(self.settings))
        return cross_validate(bank.predict, self.labels, self.own_scheme)

    def _over_time(self, tests: dict[str, Score]) -> list[Section]:
        parts, window_s = [], self.settings.window
        for name, course in (("time_course", self.sliding), ("growing", self.growing)):
            if course:
                grows = course is self.growing
                kind = "that grow from the event" if grows else f"of {self.settings.width:g} s"
                caption = (
                    f"Accuracy in windows {kind}, on {course.subsets[ALL].sum()} trials. The "
                    "shaded 95 % interval holds for each window alone. Zero-phase filters spread "
                    "an effect both ways in time, so it may seem to start early."
                )
                scores, marked_s = course.scores(), None if grows else window_s
                parts += reporting.course_parts(
                    name, caption, course.windows_s, scores, self.trials, marked_s, grows, tests
                )
        return [Section("Accuracy over time", parts)] if parts else []

    def _bands(self, scores: dict[str, Score]) -> Section:
        edges_hz, course = BANDS_HZ | self.bank_hz, self.sliding
        titles = {n: f"{n} ({edges_hz[n][0]:g}–{edges_hz[n][1]:g} Hz)" for n in BANDS_HZ}
        caption = "Each band alone in the headline window, with 95 % intervals. Dashed: chance."
        titled = {titles.get(name, name): score for name, score in scores.items()}
        parts = reporting.comparison_parts("bands", caption, "band", titled)
        if course and len(course.by_band) > 1:
            curves = {name: course.by_band[name] for name in scores}
            parts += reporting.course_parts(
                "bands_over_time",
                "Each band alone, over time.",
                course.windows_s,
                curves,
                self.trials,
                self.settings.window,
            )
        if course:
            self.warnings += artefacts.saccade_warnings(
                course.by_band, edges_hz, course.windows_s, self.trials.landmarks
            )
        return Section("Bands", parts)

    def _scalp(self, headline: extras.Headline, scores: dict[str, Score]) -> list[Section]:
        raw, classes = self.trials.recordings[0].raw, self.trials.classes
        names = {band: prepared.eeg_names for band, prepared in self.prepared.items()}
        directions = {band: electrode_directions(raw, own) for band, own in names.items()}
        patterns = {
            band: band_patterns(headline.bank.band(n), self.labels) for n, band in enumerate(names)
        }
        leading = {band: own[: len(classes)] for band, own in patterns.items()}
        self.warnings += artefacts.pattern_warnings(leading, scores, directions)
        rows = []
        for (band, own), covariances in zip(names.items(), headline.bank.covariances, strict=True):
            power_db = 10 * np.log10(np.einsum("tcc->tc", covariances)[:, : len(own)] + 1e-30)
            maps = class_maps.differences(power_db, self.labels, classes)
            maps = {f"{band}: {title}": values for title, values in maps.items()}
            rows.append(class_maps.map_rows(maps, "Power (dB)", own, directions[band]))
        parts = [*pattern_parts(patterns, names, directions, classes), class_maps.map_table(*rows)]
        sections = [Section("Scalp patterns", parts)]
        if self.settings.wants("channels") and min(map(len, names.values())) > 1:
            sections.append(extras.channels_left_out(headline, names, directions))
        return sections

    def _describe(self, prepared: Prepared) -> str:
        chain, eeg, n_eeg = prepared.chain, prepared.eeg, len(prepared.eeg_names)
        text = (
            f"{n_eeg} EEG channels were filtered from {chain.low_hz:g} to "
            f"{min(chain.high_hz, eeg.rate_hz / 2):g} Hz (zero-phase Hamming FIR) and analysed at "
            f"{eeg.rate_hz:.6g} Hz, with the recording's own reference."
        )
        if not prepared.n_eog:
            text += " There is no EOG channel, so eye movements were neither removed nor tested."
        elif self.settings.eog_regression:
            eyes = ", ".join(eeg.names[n_eeg:])
            source = self.settings.eog_calibration or "each training fold"
            text += f" EOG ({eyes}) was regressed out, with weights from {source}."
        if n_eeg < self.settings.filters:
            text += f" So few channels allow only {n_eeg} spatial filters a band."
        if len(eeg.gaps):
            text += " Missing samples were bridged for filtering; no decoded window holds any."
        return text
