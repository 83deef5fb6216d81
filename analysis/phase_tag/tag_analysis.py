"""A tagging analysis: both decoders, on single trials and on means of trials."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...protocols.language.analyses.phase_tag import Tagging
from ..arrays import Mask
from ..decoding import reporting
from ..decoding.folds import Scheme
from ..decoding.headline import headline_of, permutations_for
from ..decoding.lda import predict_lda
from ..decoding.scoring import Score, cross_validate, permutation_test
from ..findings import Findings, Part, Section, Table, plot_and_table
from ..parallel import shown
from ..significance import ALPHA, permutation_p
from ..trials import ALL, Trials
from ..wording import percent
from . import figures, scalp
from .averaging import Averaging, Decoder, bits_per_minute, predict, seconds_to_reach
from .channel import SingleChannel
from .preparation import prepare
from .spectra import Spectra
from .tag_kind import TagKind

_TARGET = 0.9
_TESTED_REPEATS = 2
_NEAR = 0.1
_Z_95 = 1.96
_CITATIONS = (
    "Dong, Raif, Determan and Gai (2017). Physiological Reports 5(22), e13512.",
    *reporting.CITATIONS,
)
_LEAK = (
    "The published procedure ran. It chooses the best channel on all trials, test trials among "
    "them, so the single-channel accuracy is too high, and its binomial intervals on overlapping "
    'means are too narrow. The p-values allow for both. Leave "procedure" out for a fair figure.'
)
_BROAD = (
    "The bins beside the modulation rates decode nearly as well ({}), so the classes may differ in "
    "broad-band power, as from muscles, and not in a steady-state response. Scaling to unit RMS "
    'can also cause this: try "normalise" off.'
)


class TagAnalysis:
    def __init__(self, trials: Trials, settings: Tagging, kind: TagKind) -> None:
        self.trials, self.settings, self.kind = trials, settings, kind
        self.scheme = Scheme.of(trials, settings)
        self.scheme.require(trials.labels, trials.classes)
        trials.splits(settings.split_by)
        self.prepared = prepare(trials, settings, kind.tags_hz, self.scheme)
        self.kept = self.prepared.screening.kept
        self.labels, self.own_scheme = trials.labels[self.kept], self.scheme.among(self.kept)
        self.leaks = settings.procedure == "published"
        self.titles = {
            "spatial": "spatial filter",
            "channel": "best channel" + " (chosen on all trials)" * self.leaks,
        }
        self.spatial = kind.spatial(self.prepared.spectra)
        self.channel = self._channel(self.prepared.spectra)
        self.decoders: dict[str, Decoder] = {"spatial": self.spatial, "channel": self.channel}
        self.averaging = Averaging(self.own_scheme, settings.draws)
        self.largest = self.averaging.largest(self.labels)
        self.size = min(settings.average, self.largest)
        self.length_s = settings.window[1] - settings.window[0]

    def findings(self) -> Findings:
        trials, settings, prepared = self.trials, self.settings, self.prepared
        warnings = [_LEAK] * self.leaks
        subsets = reporting.decodable_splits(
            trials, settings.split_by, self.kept, self.scheme, warnings
        )
        singles = {key: self._test(key, ALL, subsets) for key in self.decoders}
        splits = {n: self._test(settings.decoder, n, subsets) for n in subsets if n != ALL}
        score = singles[settings.decoder]
        means = {key: self._test_means(key) for key in self.decoders} if self.size > 1 else {}
        curves = {key: self._curve(key, singles[key]) for key in self.decoders}
        train = self.own_scheme.folds(self.labels).train
        chosen = np.bincount(
            self.channel.channels(self.labels, train), minlength=len(prepared.names)
        )

        what = "from {} in single trials ({:g} to {:g} s), with the {},".format(
            self.kind.what, *settings.window, self.titles[settings.decoder]
        )
        top = headline_of(trials, settings, self.kept, self.scheme, {ALL: score} | splits, what)
        values = top.values | {
            "decoder": settings.decoder,
            "procedure": settings.procedure,
            "window_s": settings.window,
            "frequencies_hz": self.kind.tags_hz,
            "n_channels": len(prepared.names),
            "n_ocular_components": len(prepared.eyes.patterns) if prepared.eyes else None,
            "best_channel": prepared.names[chosen.argmax()],
            "bits_per_minute": self._point(score.accuracy, self.length_s)["bits_per_minute"],
            "decoders": {
                key: self._summary(singles[key], curves[key]) | {"means": means.get(key)}
                for key in self.decoders
            },
        }
        if control := self._control():
            values["beside_the_rates"] = control.row()
            if (control.p_value or 1) <= ALPHA and control.accuracy > score.accuracy - _NEAR:
                warnings.append(_BROAD.format(percent(control.accuracy)))
        scene = scalp.Scene(prepared, self.kind, self.labels, trials.classes, chosen / len(train))
        sections = [
            self._listening(values["decoders"], curves),
            reporting.accuracy_section(trials, self.kept, {ALL: score} | splits, self.scheme),
            scalp.constellation(scene, self.channel, self.spatial, self.averaging, self.size),
            scalp.maps(scene, self.channel, self.averaging, self.size),
            *self._by_session(),
        ]
        return Findings(
            top.statement,
            values,
            sections,
            [*top.warnings, *warnings],
            scalp.quality(prepared),
            prepared.dropped,
            prepared.screening.rejected,
            _CITATIONS,
        )

    def _channel(self, spectra: Spectra) -> SingleChannel:
        settings = self.settings
        sizes = settings.training_means, settings.split_halves
        return SingleChannel(self.kind.features(spectra), *sizes, settings.seed, self.leaks)

    def _decoder(self, key: str, spectra: Spectra) -> Decoder:
        return self.kind.spatial(spectra) if key == "spatial" else self._channel(spectra)

    def _test(self, key: str, subset: str, subsets: dict[str, Mask]) -> Score:
        rows = subsets[subset]
        spectra = self.prepared.spectra.among(rows[self.kept])
        return permutation_test(
            partial(predict, self.decoders[key] if subset == ALL else self._decoder(key, spectra)),
            self.trials.labels[rows],
            self.scheme.among(rows),
            permutations_for(subset, subsets, self.settings),
            f"Permuting labels, {self.titles[key]}, {subset}",
            max_repeats=None if key == self.settings.decoder else _TESTED_REPEATS,
        )

    def _control(self) -> Score | None:
        if self.kind.control is None:
            return None
        predictor = partial(predict_lda, self.kind.control(self.prepared.spectra))
        test = self.settings.permutations, "Permuting labels, beside the rates"
        return permutation_test(predictor, self.labels, self.own_scheme, *test, max_repeats=1)

    def _test_means(self, key: str) -> dict[str, Any]:
        settings, description = self.settings, f"Permuting labels, {self.titles[key]}, means"
        accuracy, null = self.averaging.test(
            self.decoders[key], self.labels, self.size, settings.permutations, description
        )
        row = self._point(accuracy, self.size * self.length_s, self.size) | {
            "p_value": permutation_p(null, accuracy),
            "shuffled_95": 1.0 if self.own_scheme.design.flaw else float(np.quantile(null, 0.95)),
        }
        return row | self._binomial(accuracy, key)

    def _binomial(self, accuracy: float, key: str) -> dict[str, float]:
        """The paper's interval, which takes the test means for independent."""
        if not self.leaks or key != "channel":
            return {}
        n_means = self.settings.draws * len(self.trials.classes)
        half = _Z_95 * float(np.sqrt(accuracy * (1 - accuracy) / n_means))
        return {"binomial_low": max(accuracy - half, 0), "binomial_high": min(accuracy + half, 1)}

    def _point(self, accuracy: float, eeg_s: float, size: int = 1) -> dict[str, Any]:
        bits = bits_per_minute(accuracy, len(self.trials.classes), eeg_s)
        return {"n_averaged": size, "eeg_s": eeg_s, "accuracy": accuracy, "bits_per_minute": bits}

    def _curve(self, key: str, single: Score) -> pd.DataFrame:
        points = []
        for part_s, spectra in self.prepared.shorter.items():
            predictor = partial(predict, self._decoder(key, spectra))
            score = cross_validate(predictor, self.labels, self.own_scheme)
            points.append(self._point(score.accuracy, part_s))
        points.append(self._point(single.accuracy, self.length_s))
        sizes = sorted(n for n in {*self.settings.averages, self.size} if 1 < n <= self.largest)
        for size in shown(sizes, f"Averaging trials, {self.titles[key]}"):
            accuracy = self.averaging.accuracy(self.decoders[key], self.labels, size)
            points.append(self._point(accuracy, size * self.length_s, size))
        return pd.DataFrame([{"decoder": self.titles[key], **point} for point in points])

    def _summary(self, single: Score, curve: pd.DataFrame) -> dict[str, Any]:
        needed_s = seconds_to_reach(
            curve["eeg_s"].to_numpy(), curve["accuracy"].to_numpy(), _TARGET
        )
        # Means overlap, so a chance difference between the classes can carry them all to 100 %.
        is_shown = (single.p_value or 1) <= ALPHA and not single.flaw
        return (
            self._point(single.accuracy, self.length_s)
            | single.row()
            | {"seconds_to_90_percent": needed_s if is_shown else None}
        )

    def _listening(self, summaries: dict[str, Any], curves: dict[str, pd.DataFrame]) -> Section:
        columns = ["n_averaged", "eeg_s", "accuracy", "p_value", "bits_per_minute"]
        columns += ["binomial_low", "binomial_high"] * self.leaks
        rows = [
            {"decoder": self.titles[key]} | {column: row.get(column) for column in columns}
            for key, summary in summaries.items()
            for row in filter(None, (summary, summary["means"]))
        ]
        reached = (
            f"The {self.titles[key]} reaches {100 * _TARGET:g} % with {needed_s:.3g} s of EEG"
            + (" or less." if needed_s == min(curves[key]["eeg_s"]) else ".")
            if (needed_s := summary["seconds_to_90_percent"])
            else f"The {self.titles[key]} is not shown to reach {100 * _TARGET:g} %."
            for key, summary in summaries.items()
        )
        parts: list[Part] = [" ".join(reached)]
        if self.largest < max((self.settings.average, *self.settings.averages)):
            parts.append(
                f"The trials allow means of at most {self.largest}: a test mean is made of trials "
                "that are set aside, and at least as many must be left to train."
            )
        caption = (
            "Accuracy and information transfer rate against the EEG in one decision: parts of a "
            "trial, a whole trial (dotted), and means of trials. Means share trials, so they "
            "stray far from chance by luck: the triangles mark what 5 % of shuffled labels "
            "exceed. Bits per minute count no time between trials."
        )
        table = pd.concat(curves.values(), ignore_index=True)
        tested = {self.titles[key]: own["means"] for key, own in summaries.items() if own["means"]}
        chance = 1 / len(self.trials.classes)
        draw = partial(figures.listening, table, tested, chance, self.length_s)
        parts += plot_and_table("listening", caption, draw, table)
        caption = "Both decoders, on single trials and on means, with p-values by permutation."
        return Section("Listening time", [*parts, Table("decoders", caption, pd.DataFrame(rows))])

    def _by_session(self) -> list[Section]:
        """As in the paper: test means of one session, and all other trials to train."""
        column = "run" if "run" in self.trials.table else "file"
        sessions = self.trials.table[column].to_numpy()[self.kept]
        rows, scheme = [], replace(self.own_scheme, groups=None)
        is_mixed = scheme.design.blocks is None
        for session in np.unique(sessions) if len(set(sessions)) > 1 and is_mixed else ():
            averaging = Averaging(scheme, self.settings.draws, sessions == session)
            if (size := min(self.settings.average, averaging.largest(self.labels))) < 1:
                continue
            for key, decoder in self.decoders.items():
                accuracy = averaging.accuracy(decoder, self.labels, size)
                row = {column: session, "decoder": self.titles[key], "n_averaged": size}
                rows.append(row | {"accuracy": accuracy} | self._binomial(accuracy, key))
        caption = (
            f"Accuracy on means of one {column}'s trials, while all other trials train. These are "
            f"no tests, and a {column} that lacks a class is left out."
        )
        table = Table("sessions", caption, pd.DataFrame(rows))
        return [Section("By session", [table])] if rows else []
