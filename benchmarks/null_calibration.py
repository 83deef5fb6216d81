"""How often each decoder finds an effect in 200 data sets that have none.

The data sets are those that the tests make. Name methods to run only those.
"""

import sys
from typing import Any

import numpy as np
import tests_path  # noqa: F401
from scipy import stats

from cueline.analysis import decode, parallel

N_SETS = 200
SETTINGS = {"permutations": 99, "repeats": 2}


def fbcsp(seed: int) -> dict[str, Any]:
    from planted.eeg import Planted

    recording = Planted((30, 20), seed=seed).recording()
    settings = SETTINGS | {"time_course": False, "seed": seed}
    return decode(
        "fbcsp", recording, {"a": 1, "b": 2}, (0.5, 1.5), settings=settings, jobs=1
    ).values


def fnirs(seed: int) -> dict[str, Any]:
    from planted.light import null_score

    return null_score(seed, SETTINGS["permutations"]).row()


def dct(seed: int) -> dict[str, Any]:
    from planted.eeg import PIECES, Triplets

    settings = {"permutations": SETTINGS["permutations"], "subsets": False, "seed": seed}
    return decode("dct", Triplets(seed=seed).recording(), PIECES, settings=settings, jobs=1).values


METHODS = {"fbcsp": fbcsp, "fnirs": fnirs, "dct": dct}


def main() -> None:
    allowed = int(stats.binom.ppf(0.95, N_SETS, 0.05))
    print(f"By chance, p < 0.05 comes up at most {allowed} times in 95 % of such runs.")
    for name in sys.argv[1:] or METHODS:
        with parallel.working(None, progress=True):
            runs = parallel.each(METHODS[name], range(N_SETS), name)
        p_values = np.array([run["p_value"] for run in runs])
        line = f"{name}: p < 0.05 in {(p_values < 0.05).sum()} of {N_SETS}"
        line += f", mean p {p_values.mean():.2f}"
        if "accuracy" in runs[0]:
            covered = sum(run["ci_low"] <= run["chance"] <= run["ci_high"] for run in runs)
            line += f", mean accuracy {np.mean([run['accuracy'] for run in runs]):.3f}"
            line += f" (chance {runs[0]['chance']:.3f}), interval holds chance in {covered}"
        print(line, flush=True)


if __name__ == "__main__":
    main()
