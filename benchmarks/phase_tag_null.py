"""How often the tagging decoders find an effect in 200 data sets that have none.

Each has 30 and 20 trials of 2 s, and 16 channels of correlated noise. Name cases to run only those.
"""

import sys
from typing import Any

import numpy as np
import tests_path  # noqa: F401
from scipy import stats

from cueline.analysis import parallel

N_SETS = 200
SETTINGS = {"permutations": 39, "repeats": 1, "draws": 10, "split_halves": 100, "shares": []}
SETTINGS |= {"average": 10, "averages": 10}
CASES = {
    "phase-tag": ("phase-tag", {"frequency": 7}),
    "frequency-tag": ("frequency-tag", {"frequencies": (17, 23)}),
    "published": ("phase-tag", {"frequency": 7, "procedure": "published"}),
}


def decoders(seed: int, case: str) -> dict[str, Any]:
    from planted.tags import Tagged

    method, settings = CASES[case]
    planted = Tagged((30, 20), 16, seed=seed)
    return planted.decoded(method, seed=seed, **SETTINGS, **settings).values["decoders"]


def main() -> None:
    allowed = int(stats.binom.ppf(0.95, N_SETS, 0.05))
    print(f"By chance, p ≤ 0.05 comes up at most {allowed} times in 95 % of such runs.")
    for case in sys.argv[1:] or CASES:
        with parallel.working(None, progress=True):
            runs = parallel.each(decoders, range(N_SETS), case, case)
        for decoder in ("spatial", "channel"):
            singles = [run[decoder] for run in runs]
            for name, rows in (("trials", singles), ("means", [row["means"] for row in singles])):
                line = (
                    f"{case}, {decoder}, {name}: mean accuracy "
                    f"{np.mean([row['accuracy'] for row in rows]):.3f}, "
                    f"p ≤ 0.05 in {sum(row['p_value'] <= 0.05 for row in rows)}"
                )
                if "binomial_low" in rows[0]:
                    n_above = sum(row["binomial_low"] > 0.5 for row in rows)
                    line += f", binomial interval above chance in {n_above}"
                print(line, flush=True)


if __name__ == "__main__":
    main()
