"""How much EEG each phase decoder needs for 90 %, on simulated data.

Each data set has 100 trials of 4.5 s, and 32 channels of spatially correlated noise.
"""

from typing import Any

import numpy as np
import tests_path  # noqa: F401

N_SETS = 10
SIZE_UV = 0.6


def decoders(seed: int) -> dict[str, Any]:
    from planted.tags import Tagged

    planted = Tagged((50, 50), 32, 4.5, seed=seed).phases(SIZE_UV)
    return planted.decoded("phase-tag", frequency=7, permutations=19).values["decoders"]


def main() -> None:
    runs, needed_s = [decoders(seed) for seed in range(N_SETS)], {}
    for decoder in ("spatial", "channel"):
        rows = [run[decoder] for run in runs]
        own_s = needed_s[decoder] = np.array(
            [row["seconds_to_90_percent"] or np.inf for row in rows]
        )
        print(
            f"{decoder}: single trials {np.mean([row['accuracy'] for row in rows]):.3f}, "
            f"{np.mean([row['bits_per_minute'] for row in rows]):.1f} bit/min, "
            f"means of 20 {np.mean([row['means']['accuracy'] for row in rows]):.3f}, "
            f"90 % with a median of {np.median(own_s):.1f} s "
            f"({own_s.min():.1f} to {own_s.max():.1f})"
        )
    shares = needed_s["spatial"] / needed_s["channel"]
    print(f"The spatial filter needs at most {shares.max():.2f} of the EEG, in {N_SETS} data sets.")


if __name__ == "__main__":
    main()
