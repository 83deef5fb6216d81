"""Signs that what is decoded comes from the eyes or from muscles, as Ning (2023) found it can."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..arrays import Floats, Mask, Window
from ..decoding.scoring import Score
from ..wording import percent
from .preparation import Band, Prepared

_SLOW_HZ, _FAST_HZ = 7.0, 30.0
_AS_GOOD = 0.05
_CLEARLY = 0.05
_SACCADE_S = 0.5
_N_STEPS = 5
_EYES_P = 0.01
_FOREHEAD, _MOSTLY = 0.85, 0.5
_TEMPLE_FRONT, _TEMPLE_SIDE = 0.5, 0.56


def eog_features(prepared: Prepared, window_s: Window, rows: Mask) -> Floats:
    """Each EOG channel's log variance, and means over time: left and right differ only in sign."""
    eyes = prepared.eeg.only(prepared.eeg.names[-prepared.n_eog :]).cut(window_s, rows)
    steps = np.array_split(eyes, min(_N_STEPS, eyes.shape[2]), axis=2)
    return np.hstack([np.log(eyes.var(axis=2) + 1e-12), *(step.mean(axis=2) for step in steps)])


def eog_warnings(alone: Score, regressed: Score, untouched: Score) -> Iterator[str]:
    # With few permutations no p-value is as low as the limit, and the lowest must do.
    lowest_p = 0.0 if alone.null is None else 1 / (len(alone.null) + 1)
    if (alone.p_value or 1) <= max(_EYES_P, lowest_p) and _is_clear(alone, 0):
        yield (
            f"The EOG channels alone tell the classes apart ({percent(alone.accuracy)}, "
            f"p = {alone.p_value:.3g}), so the decoded signal may be ocular. Regression does not "
            "remove all of an eye movement."
        )
    if _is_clear(untouched) and untouched.accuracy - regressed.accuracy > 2 * _AS_GOOD:
        yield (
            f"EOG regression lowers the accuracy from {percent(untouched.accuracy)} to "
            f"{percent(regressed.accuracy)}, so part of the signal is ocular."
        )


def band_warnings(scores: Mapping[str, Score], edges_hz: Mapping[str, Band]) -> Iterator[str]:
    best = max(score.accuracy for score in scores.values())
    leading = [n for n, s in scores.items() if _is_clear(s) and s.accuracy >= best - _AS_GOOD]
    if slow := [name for name in leading if edges_hz[name][1] <= _SLOW_HZ]:
        yield (
            f"No band decodes clearly better than {' and '.join(slow)}, where eye movements are "
            "strongest. The signal may be ocular; look at the scalp patterns."
        )
    if fast := [name for name in leading if edges_hz[name][0] >= _FAST_HZ]:
        yield (
            f"No band decodes clearly better than {' and '.join(fast)}, where scalp EEG is mostly "
            "muscle. The signal may be muscular, as from turning the head or the ears."
        )
    muscle_only = [name for name in scores if edges_hz[name][0] >= _FAST_HZ]
    if leading and not muscle_only:
        yield (
            f"Muscle was not checked, as no band from {_FAST_HZ:g} Hz up was decoded on its own. "
            'If the recording holds such a band, add "bands" to "extras".'
        )


def saccade_warnings(
    by_band: Mapping[str, Sequence[Score]],
    edges_hz: Mapping[str, Band],
    windows_s: Sequence[Window],
    landmarks: Sequence[tuple[str, float]],
) -> Iterator[str]:
    for name, scores in by_band.items():
        accuracies = np.array([score.accuracy for score in scores])
        best = int(accuracies.argmax())
        peak, (start_s, stop_s) = scores[best], windows_s[best]
        near = [event for event, at_s in landmarks if start_s - _SACCADE_S <= at_s < stop_s]
        # The best of many windows is above chance by luck alone, so it must be far above.
        stands_out = _is_clear(peak, 2 * _CLEARLY) and peak.accuracy > np.median(accuracies) + 0.1
        if edges_hz[name][1] <= _SLOW_HZ and near and stands_out:
            yield (
                f"Decoding from {name} peaks at {percent(peak.accuracy)} just after the "
                f"{near[-1].replace('_', ' ')}, when a saccade is likely. That peak may be ocular."
            )


def pattern_warnings(
    patterns: Mapping[str, Floats], scores: Mapping[str, Score], directions: Mapping[str, Floats]
) -> Iterator[str]:
    """Warns if a leading pattern of the best band lies over the eyes. Each mapping is by band."""
    name = max(patterns, key=lambda band: scores[band].accuracy)
    (right, front, _), power = directions[name].T, patterns[name] ** 2
    # Blinks show on the forehead, and sideways movements at the temples.
    regions = front > _FOREHEAD, (front > _TEMPLE_FRONT) & (np.abs(right) > _TEMPLE_SIDE)
    small = [region for region in regions if region.mean() < _MOSTLY / 2]
    shares = [(power[:, region].sum(axis=1) / power.sum(axis=1)).max() for region in small]
    if _is_clear(scores[name]) and max(shares, default=0) > _MOSTLY:
        yield f"A leading pattern of {name}, the best band, lies over the eyes. It may be ocular."


def _is_clear(score: Score, margin: float = _CLEARLY) -> bool:
    return score.interval[0] > score.chance + margin
