"""Where the eyes were in each trial: in the analysed window, and before the cue."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..arrays import Floats, Mask, Window
from ..trials import Trials
from .traces import Traces

BASELINE_S = 0.5
# A slow tracker fills only some samples, and a blink hides others.
_MIN_KNOWN = 0.25
_SACCADE_S = (0.2, 1.0)
_DRIFT_RUNS = 8
_CLIPPED_PERCENT = 5


@dataclass(frozen=True, eq=False)
class Positions:
    """Means (trials, traces), NaN where unknown. `baseline_s` is where each baseline starts.

    `swing` is how far the first trace moved from the window's first half to its second.
    """

    trials: Trials
    traces: Traces
    window_s: Window
    baseline_s: Floats
    during: Floats
    before: Floats
    swing: Floats

    @classmethod
    def of(cls, trials: Trials, traces: Traces, window_s: Window) -> Self:
        baseline_s = np.minimum(_trial_starts_s(trials), window_s[0]) - BASELINE_S
        window = traces.cut(window_s[0], window_s[1] - window_s[0])
        early, late = (known_mean(half, 1) for half in np.array_split(window[:, 0], 2, axis=1))
        during, swing = known_mean(window, 2), np.nan_to_num(late - early)
        before = known_mean(traces.cut(baseline_s, BASELINE_S), 2)
        return cls(trials, traces, window_s, baseline_s, during, before, swing)

    @property
    def has_class_files(self) -> bool:
        """Whether each file holds one class."""
        files = self.trials.files
        return len({*zip(files, self.trials.labels, strict=True)}) == len(set(files))

    @property
    def run_length(self) -> float:
        """How many trials of one class follow each other, on average."""
        return len(self.trials) / (1 + np.count_nonzero(np.diff(self.trials.labels)))

    def shifts(self, rows: Mask) -> Floats:
        """The position against the baseline. A trial whose baseline is further back drifts more."""
        earlier_s = np.median(self.baseline_s) - self.baseline_s[rows, np.newaxis]
        return (self.during - self.before)[rows] - earlier_s * self._drift(rows)[1]

    def levels(self, rows: Mask) -> Floats:
        """The position against that of the trials around it, which needs no baseline.

        It shows eyes that were on one side before the baseline, as all through a block.
        """
        return self.during[rows] - self._drift(rows)[0]

    def moved_before_baseline(self, rows: Mask) -> bool:
        """Whether the levels tell the classes apart better than the shifts do."""
        labels = self.trials.labels[rows]

        def unexplained(values: Floats) -> float:
            means = np.bincount(labels, values) / np.bincount(labels)
            return float((values - means[labels]).var() / max(values.var(), 1e-30))

        return unexplained(self.levels(rows)[:, 0]) < unexplained(self.shifts(rows)[:, 0])

    def _drift(self, rows: Mask) -> tuple[Floats, Floats]:
        """The electrodes' drift and its slope: a line through several runs of each class."""
        during, files = self.during[rows], self.trials.files[rows]
        drift, slope = np.zeros_like(during), np.zeros_like(during)
        times_s = self.traces.events[rows, np.newaxis] / self.traces.rate_hz
        series = np.zeros_like(files) if self.has_class_files else files
        for number in np.unique(series) if self.traces.leads else ():
            own, width = series == number, round(_DRIFT_RUNS * self.run_length) | 1
            drift[own], slope[own] = _local_line(times_s[own], during[own], width)
        return drift, slope

    def features(self, rows: Mask, with_baseline: bool) -> Floats:
        """Shape (rows, features). Wild values are clipped, or one would swamp the classifier."""
        places = [self.levels(rows), *([self.shifts(rows)] if with_baseline else [])]
        # Eyes that go to either side, or there and back, leave the mean where it was.
        away = np.abs(places[-1][:, 0] - np.median(places[-1][:, 0]))
        features = np.column_stack([*places, away, self.swing[rows]])
        ends = np.percentile(features, (_CLIPPED_PERCENT, 100 - _CLIPPED_PERCENT), axis=0)
        return np.clip(features, *ends)

    def after_cue(self) -> Self:
        """With the time of a saccade to the cue in place of the analysed window."""
        starts_s = self.baseline_s + BASELINE_S + _SACCADE_S[0]
        early = known_mean(self.traces.cut(starts_s, _SACCADE_S[1] - _SACCADE_S[0]), 2)
        return replace(self, during=np.where(np.isfinite(early), early, self.during))

    def with_gaze(self, size: float, is_held: bool) -> Self:
        """With the first trace moved by `size` from each class to the next.

        The baseline has the gaze of the trial before if that `is_held`, or is still analysed.
        """
        trials, moved = self.trials, np.zeros_like(self.during)
        moved[:, 0] = size * trials.labels
        free_s = np.diff(trials.times_s, prepend=-np.inf) - self.window_s[1] + self.baseline_s
        is_first = np.diff(trials.files, prepend=-1) != 0
        lasts = ~is_first & (is_held | (free_s + BASELINE_S / 2 < 0))
        earlier = np.roll(moved, 1, axis=0) * lasts[:, np.newaxis]
        earlier[is_first & is_held] = moved[is_first & is_held]
        return replace(self, during=self.during + moved, before=self.before + earlier)


def known_mean(values: Floats, axis: int) -> Floats:
    """The mean of what is not NaN, or NaN if that is too little."""
    counts = np.isfinite(values).sum(axis=axis)
    enough = counts >= _MIN_KNOWN * values.shape[axis]
    return np.nansum(values, axis=axis) / np.where(enough, counts, np.nan)


def _local_line(x: Floats, y: Floats, width: int) -> tuple[Floats, Floats]:
    """At each row, the value and the slope of the line through the `width` rows around it."""
    width = min(width, len(x))
    firsts = np.clip(np.arange(len(x)) - width // 2, 0, len(x) - width)

    def mean(values: Floats) -> Floats:
        sums = np.pad(np.cumsum(values, axis=0), ((1, 0), (0, 0)))
        return (sums[firsts + width] - sums[firsts]) / width

    x = x - x.mean()
    slope = (mean(x * y) - mean(x) * mean(y)) / np.maximum(mean(x * x) - mean(x) ** 2, 1e-6)
    return mean(y) + slope * (x - mean(x)), slope


def _trial_starts_s(trials: Trials) -> Floats:
    """From each analysed event back to the first of its trial, which no cue can precede."""
    starts_s, table = np.zeros(len(trials)), trials.table
    for run, alignment in enumerate(trials.alignments, 1):
        events, own = alignment.events, (table["run"] == run).to_numpy()
        first_s = events.loc[~events["interrupted"]].groupby("trial")["onset"].min()
        lags_s = table.loc[own, "trial"].map(first_s) - table.loc[own, "onset"]
        starts_s[own] = lags_s.astype(float).fillna(0).to_numpy()
    return np.minimum(starts_s, 0)
