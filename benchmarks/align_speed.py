"""Whether aligning ten times as many markers takes about ten times as long.

The markers have four codes and jittered intervals, or one code and a fixed pace. A tenth are lost,
a twentieth are spurious, and the clock drifts by 200 ppm. Times are medians of five.
"""

import statistics
import time
from contextlib import suppress

import numpy as np

from cueline.analysis.alignment.marker_trains import Train
from cueline.analysis.alignment.matching import Part, match_markers
from cueline.analysis.alignment.stretch import Span
from cueline.common import CuelineError


def seconds(n_markers: int, regular: bool, seed: int) -> float:
    chance = np.random.default_rng(seed)
    sent_s = np.cumsum(np.full(n_markers, 0.4) if regular else chance.uniform(0.1, 0.7, n_markers))
    codes = np.ones(n_markers, int) if regular else chance.integers(1, 5, n_markers)
    kept, n_false = chance.random(n_markers) > 0.1, n_markers // 20
    times_s = 7 + np.r_[sent_s[kept], chance.uniform(0, sent_s[-1], n_false)] * 1.0002
    order = np.argsort(times_s)
    all_codes = np.r_[codes[kept], chance.choice(codes, n_false)]
    recorded = Train(times_s[order].round(3), all_codes[order], np.arange(len(order)))
    parts = [Part(0, Span(0, times_s.max() + 5, 0.001), recorded)]
    start_s = time.perf_counter()
    # A spoiled regular train ends as ambiguous, after all the same work.
    with suppress(*[CuelineError] * regular):
        match_markers(parts, {1: Train(sent_s, codes, np.arange(n_markers))}, True)
    return time.perf_counter() - start_s


if __name__ == "__main__":
    for regular in (False, True):
        sizes = (1000, 10_000, 100_000)
        taken_s = [statistics.median(seconds(n, regular, seed) for seed in range(5)) for n in sizes]
        figures = ", ".join(f"{n:,} in {s:.3f} s" for n, s in zip(sizes, taken_s, strict=True))
        ratios = f"{taken_s[1] / taken_s[0]:.1f} and {taken_s[2] / taken_s[1]:.1f}"
        print(f"{'regular' if regular else 'jittered'}: {figures}; ratios {ratios}")
