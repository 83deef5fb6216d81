"""How often `habituation` finds a decline in 200 data sets that have none."""

import numpy as np
import tests_path  # noqa: F401

N_SETS = 200


def main() -> None:
    from planted.train import null_p

    p_values = np.array([null_p(seed, 100, 199) for seed in range(N_SETS)])
    print(f"p < 0.05 in {(p_values < 0.05).sum()} of {N_SETS}; mean p {p_values.mean():.2f}")


if __name__ == "__main__":
    main()
