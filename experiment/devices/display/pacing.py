"""Whether flips wait for the monitor, and when to flip so that a picture lands on time."""

import math
import statistics
import time
from collections.abc import Callable, Sequence

from .arrangement import WindowPlan

REFRESH_TOLERANCE = 0.03
_N_FLIPS = 20
_FASTEST_FRAME_S = 1 / 600


def measure_frame_s(
    flip: Callable[[], object],
    clock: Callable[[], float] = time.perf_counter,
    sleep: Callable[[float], object] = time.sleep,
) -> float | None:
    """The refresh interval, or None if flips do not wait for it.

    A slow flip is not a waiting one. Only a flip that waits hides work done before it, and only
    such flips keep a steady pace on a busy computer.
    """

    def intervals_s(work_s: float) -> list[float]:
        intervals, last_s = [], clock()
        for _ in range(_N_FLIPS):
            sleep(work_s)
            flip()
            intervals.append(clock() - last_s)
            last_s += intervals[-1]
        return intervals[3:]

    frame_s = statistics.median(intervals_s(0.0))
    if frame_s < _FASTEST_FRAME_S:
        return None
    # Alternate with and without work, or a falling CPU load would look like a waiting flip.
    for work_s in (frame_s / 2, 0.0, frame_s / 2):
        errors = [interval_s / frame_s - 1 for interval_s in intervals_s(work_s)]
        if abs(statistics.median(errors)) > 0.06 or statistics.median(map(abs, errors)) > 0.12:
            return None
    return frame_s


def uncertainties_s(
    plans: Sequence[WindowPlan], frames_s: Sequence[float | None], nominal_s: float
) -> dict[str, float]:
    """For each screen, how far from its window's flip the refresh that shows a picture may be.

    Only the first window waits, and only one that fills a monitor waits for that monitor itself.
    Any other picture is shown somewhere within its monitor's refresh period.
    """
    is_locked = plans[0].fills_monitor and frames_s[0] is not None
    return {
        screen: 0.0 if is_locked and plan is plans[0] else frame_s or nominal_s
        for plan, frame_s in zip(plans, frames_s, strict=True)
        for screen in plan.screens
    }


class Pacer:
    """Times flips half a frame early, so that a waiting flip lands on the nearest refresh."""

    def __init__(self, frame_s: float, is_synced: bool) -> None:
        self._frame_s, self._is_synced = frame_s, is_synced
        self._last: tuple[float, float] | None = None

    def lead_s(self, change_s: float) -> float:
        """How long before `change_s` its flip should be asked for."""
        if not self._is_synced:
            return 0.0
        if self._last and change_s < math.inf:
            planned_s, error_s = self._last
            n_frames = (change_s - planned_s) / self._frame_s
            # A whole number of frames after the last change must stay that number, even when
            # both fall midway between two refreshes.
            if abs(n_frames - round(n_frames)) < 0.1 and abs(error_s) < 0.75 * self._frame_s:
                return self._frame_s / 2 - error_s
        return self._frame_s / 2

    def landed(self, change_s: float, actual_s: float) -> None:
        self._last = (change_s, actual_s - change_s)
