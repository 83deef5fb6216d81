"""The trials placed in the haemoglobin signals, and which of them can be used."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ...protocols.language.analyses.fnirs import Chromophore, Fnirs
from ..arrays import Floats, Ints, Labels, Mask, Window, all_but
from ..decoding.folds import Scheme
from ..trials import Trials
from .basis import Basis
from .decoder import Decoder
from .preprocessing import MAX_GAP_S, Haemoglobin, preprocess


@dataclass(frozen=True, eq=False)
class PlacedTrials:
    """`onsets` has each trial's sample in `signals`, and `rejected` the reason, by row."""

    trials: Trials
    settings: Fnirs
    haemoglobin: Haemoglobin
    basis: Basis
    scheme: Scheme
    onsets: Ints
    rejected: dict[int, str]
    _filtered: dict[Chromophore, Floats] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, trials: Trials, settings: Fnirs) -> Self:
        scheme = Scheme.of(trials, settings)
        haemoglobin = preprocess(trials.recordings, settings)
        span_s = settings.modelled()
        basis = Basis(haemoglobin.rate_hz, span_s, settings.basis_step, settings.basis_width)
        onsets, inside = haemoglobin.locate(trials.files, trials.times_s, basis.lags)
        rejected = _spoilt(trials, haemoglobin, span_s, settings.reject_motion)
        rejected |= dict.fromkeys(
            np.flatnonzero(~inside).tolist(), "not wholly inside the recording"
        )
        rejected |= trials.unusable(span_s)
        return cls(trials, settings, haemoglobin, basis, scheme, onsets, rejected)

    @property
    def kept(self) -> Mask:
        return all_but(len(self.trials), self.rejected)

    @property
    def labels(self) -> Labels:
        """Of the kept trials."""
        return self.trials.labels[self.kept]

    def signals(self, chromophore: Chromophore) -> Floats:
        if chromophore not in self._filtered:
            self._filtered[chromophore] = self.haemoglobin.filtered(
                chromophore, self.settings.band, self.settings.orders
            )
        return self._filtered[chromophore]

    def decoder(self, signals: Floats | None = None, rows: Mask | None = None) -> Decoder:
        """By default of the headline's chromophore, and of all kept trials."""
        settings = self.settings
        return Decoder(
            self.signals(settings.chromophore) if signals is None else signals,
            self.haemoglobin.is_short,
            self.onsets[self.kept if rows is None else rows],
            self.basis,
            settings.baseline,
            settings.short_regression,
            settings.purge_overlap,
        )

    def holds(self, window_s: Window) -> bool:
        start_s, stop_s = self.basis.span_s
        return start_s - 1e-9 <= window_s[0] and window_s[1] <= stop_s + 1e-9

    def neighbours(self) -> tuple[Ints, Labels]:
        """The onsets and labels of trials that are not analysed. Those of no class get one more."""
        trials, others = self.trials, self.trials.others.dropna(subset=["file", "time"])
        if not trials.alignments:
            # With no session, a marker of no class may be a later step of the same trial.
            others = others.loc[others["label"] >= 0]
        files = np.r_[trials.files[~self.kept], others["file"].to_numpy(np.int64)]
        times_s = np.r_[trials.times_s[~self.kept], others["time"].to_numpy(float)]
        labels = np.r_[trials.labels[~self.kept], np.full(len(others), self.labels.max() + 1)]
        onsets, inside = self.haemoglobin.locate(files, times_s, self.basis.lags)
        # A trial that runs off the end of its file must not reach into the next file.
        inside |= len(trials.recordings) == 1
        return onsets[inside], labels[inside]


def touched(trials: Trials, haemoglobin: Haemoglobin, mask: str, span_s: Window) -> list[int]:
    """The rows of the trials that have a sample in this mask of their `Run`."""
    rows = []
    for row, (file, time_s) in enumerate(zip(trials.files, trials.times_s, strict=True)):
        run = haemoglobin.runs[file]
        first, last = (round((time_s + end_s) * run.rate_hz) for end_s in span_s)
        if getattr(run, mask)[max(first, 0) : max(last + 1, 0)].any():
            rows.append(row)
    return rows


def _spoilt(
    trials: Trials, haemoglobin: Haemoglobin, span_s: Window, reject_motion: bool
) -> dict[int, str]:
    reasons = {"moving": "motion was left in it"} if reject_motion else {}
    reasons["missing"] = f"samples are missing (for over {MAX_GAP_S:g} s)"
    return {
        row: reason
        for mask, reason in reasons.items()
        for row in touched(trials, haemoglobin, mask, span_s)
    }
