"""The test of whether gaze differed by class, and of whether that test could have failed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ...protocols.language.analyses import Dct
from ...protocols.language.analyses.base import Decoding
from ..arrays import Mask, Window
from ..decoding.folds import Scheme
from ..decoding.lda import predict_lda
from ..decoding.scoring import Score, permutation_test
from ..significance import ABOVE, ALPHA, NOT_ABOVE, UNTESTABLE
from ..trials import ALL, Trials
from .high_pass import has_offset, high_pass_hz
from .positions import BASELINE_S, Positions
from .traces import Traces, from_electrodes, is_only_noise, tracked

Settings = Decoding | Dct

CONTROL_UV = 200.0
"""The gaze that the test must be able to find, between classes: 15 to 20 degrees in the EOG."""
# A tracker's unit is unknown, so its control is this many times the spread of the trials.
_CONTROL_SDS = 10.0
_MIN_PASSED = 0.25
_MIN_KNOWN = 0.5
_SACCADE_P = 0.01
# Classes that take turns trial by trial are not random, and yet form no blocks.
_LONGEST_TURN = 1.5
_FEWEST_DRAWS, _MOST_DRAWS = 100, 1000


@dataclass(frozen=True, eq=False)
class GazeCheck:
    """`subsets` are the trials of each score. `tested` names those that have a valid test.

    `blind` says why finding no difference would mean nothing. `passed_over` says why a better
    source was not used.
    """

    blind: str | None
    positions: Positions | None = None
    subsets: dict[str, Mask] = field(default_factory=dict)
    scores: dict[str, Score] = field(default_factory=dict)
    tested: tuple[str, ...] = ()
    has_baseline: bool = False
    in_blocks: bool = False
    passed_over: tuple[str, ...] = ()

    def p_value(self, subset: str) -> float:
        """Bonferroni-corrected for the subsets that were tested."""
        p_value = self.scores[subset].p_value if subset in self.tested else None
        return min(len(self.tested) * p_value, 1.0) if p_value else 1.0

    @property
    def clearest(self) -> str:
        return min(self.scores, key=lambda name: (self.p_value(name), -self.scores[name].accuracy))

    @property
    def verdict(self) -> str:
        if self.scores and self.p_value(self.clearest) < ALPHA:
            return ABOVE
        return UNTESTABLE if self.blind else NOT_ABOVE


def check_gaze(trials: Trials, kept: Mask, settings: Settings, window_s: Window) -> GazeCheck:
    """Decodes the class of the `kept` trials from the first source that knows most of them."""
    faults: list[str] = []
    for traces in _sources(trials, settings, faults):
        positions = Positions.of(trials, traces, window_s)
        rows = kept & np.isfinite(positions.during).all(axis=1)
        if _has_most(trials, rows, kept):
            return _test(positions, rows, settings, tuple(faults))
        faults.append(f"{traces.source} has no signal in most trials of a class")
    return GazeCheck("; ".join(faults))


def _sources(trials: Trials, settings: Settings, faults: list[str]) -> Iterator[Traces]:
    if traces := tracked(trials):
        yield traces
    if traces := from_electrodes(trials, getattr(settings, "eog_channels", ()), faults):
        yield traces


def _has_most(trials: Trials, rows: Mask, among: Mask) -> bool:
    have, of = (np.bincount(trials.labels[r], minlength=len(trials.classes)) for r in (rows, among))
    return bool((have > _MIN_KNOWN * of).all())


def _test(
    positions: Positions, rows: Mask, settings: Settings, passed_over: tuple[str, ...]
) -> GazeCheck:
    trials, scheme = positions.trials, Scheme.of(positions.trials, settings)
    with_baseline = rows & np.isfinite(positions.before).all(axis=1)
    has_baseline = _has_most(trials, with_baseline, rows)
    rows = with_baseline if has_baseline else rows
    if obstacle := scheme.among(rows).obstacle(trials.labels[rows], trials.classes):
        return GazeCheck(f"in {positions.traces.source}, {obstacle}")
    splits = {name: rows & own for name, own in trials.splits(settings.split_by).items()}
    subsets = {ALL: rows} | {
        name: own
        for name, own in splits.items()
        if not scheme.among(own).obstacle(trials.labels[own], trials.classes)
    }
    tested = tuple(name for name, own in subsets.items() if not scheme.among(own).design.flaw)
    # However few permutations the method has, the corrected p-value must be able to pass.
    n_draws = max(settings.permutations + 1, _FEWEST_DRAWS) * max(len(tested), 1)

    def score(of: Positions, own: Mask = rows, task: str = "Trying the test of gaze") -> Score:
        return permutation_test(
            partial(predict_lda, of.features(own, has_baseline)),
            trials.labels[own],
            scheme.among(own),
            min(n_draws, _MOST_DRAWS) - 1,
            task,
            max_repeats=1,
        )

    scores = {name: score(positions, own, f"Gaze, {name}") for name, own in subsets.items()}
    in_blocks = not scheme.among(rows).design.by_trial and positions.run_length > _LONGEST_TURN
    check = GazeCheck(
        None, positions, subsets, scores, tested, has_baseline, in_blocks, passed_over
    )
    if check.verdict == ABOVE:
        return check
    return replace(check, blind=next(_blind_spots(check, positions, score), None))


def _blind_spots(
    check: GazeCheck, positions: Positions, score: Callable[[Positions], Score]
) -> Iterator[str]:
    """The reasons for which a difference in gaze could have been missed, the cheapest first."""
    trials, traces = positions.trials, positions.traces
    if ALL not in check.tested:
        yield "the order of the classes allows no valid test"
    size = _CONTROL_SDS * float(positions.during[check.subsets[ALL], 0].std())
    if traces.leads:
        lead = traces.leads[0]
        if not lead.gain:
            yield f"no channel is known to show sideways gaze, as there is only {traces.source}"
        if not check.has_baseline:
            yield f"most trials have no baseline, the {BASELINE_S:g} s before they begin"
        if positions.has_class_files and check.in_blocks:
            yield "each file has one class, so steady gaze looks like an electrode's offset"
        corner_hz, evidence = high_pass_hz(trials, traces)
        # What a first-order high-pass leaves of a step.
        passed = float(np.exp(-2 * np.pi * corner_hz * _held_s(positions, check.in_blocks)))
        if passed < _MIN_PASSED:
            yield f"{evidence}, so steady gaze cannot show"
        if is_only_noise(traces):
            yield f"{lead} holds only noise, as an electrode does that has come off"
        if not has_offset(trials, traces):
            filtered = f"{lead} has no offset, as after a high-pass filter,"
            if check.in_blocks:
                yield f"{filtered} so gaze that lasts all through a block cannot show"
            if (score(positions.after_cue()).p_value or 1) <= _SACCADE_P:
                yield f"{filtered} and it did move by class as each trial began"
        size = passed * CONTROL_UV * lead.gain
    control = score(positions.with_gaze(size, check.in_blocks))
    if len(check.tested) * (control.p_value or 1) >= ALPHA:
        yield (
            f"with so few trials or blocks, or so much noise or drift in {traces.source}, the "
            "test missed a large shift that was added to try it"
        )


def _held_s(positions: Positions, in_blocks: bool) -> float:
    """From the cue, or the start of a block, to the middle of a typical trial's window."""
    held_s = np.mean(positions.window_s) - np.median(positions.baseline_s) - BASELINE_S
    trial_s = np.median(np.abs(np.diff(positions.trials.times_s)))
    return float(held_s + in_blocks * trial_s * (positions.run_length - 1) / 2)
