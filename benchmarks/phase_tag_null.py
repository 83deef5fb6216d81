"""How much the published tagging procedure flatters 200 data sets that have no effect.

Each has 30 and 20 trials of 2 s, and 16 channels of correlated noise.
"""

from typing import Any

import numpy as np
import tests_path  # noqa: F401

from cueline.analysis import parallel
from planted.tags import Tagged

N_SETS = 200
SETTINGS = {"permutations": 19, "repeats": 1, "draws": 10, "split_halves": 100, "shares": []}
SETTINGS |= {"average": 10, "averages": 10, "frequency": 7, "procedure": "published"}


def best_channel(seed: int) -> dict[str, Any]:
    results = Tagged((30, 20), 16, seed=seed).decoded("phase-tag", seed=seed, **SETTINGS)
    return results.values["decoders"]["channel"]


def main() -> None:
    with parallel.working(None, progress=True):
        singles = parallel.each(best_channel, range(N_SETS), "Decoding")
    means = [row["means"] for row in singles]
    for name, rows in (("single trials", singles), ("means of 10", means)):
        print(f"{name}: mean accuracy {np.mean([row['accuracy'] for row in rows]):.3f}")
    print(f"binomial interval above chance in {sum(row['binomial_low'] > 0.5 for row in means)}")


if __name__ == "__main__":
    main()
