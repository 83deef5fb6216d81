"""How often `laminar` finds a delay in 200 data sets with mixing and a common reference alone."""

from importlib import import_module

import numpy as np
import tests_path  # noqa: F401

from cueline.analysis import decode

N_SETS = 200
QUICK = {"scales": 14, "permutations": 199}


def main() -> None:
    layers = import_module("planted_layers").Layers
    runs = [
        decode("laminar", layers(seed=n).recording(), settings=QUICK | {"seed": n}, jobs=1).values
        for n in range(N_SETS)
    ]
    p_values, bits = (np.array([run[key] for run in runs]) for key in ("p_value", "mi_bits"))
    print(f"p < 0.05 in {(p_values < 0.05).sum()} of {N_SETS}, mean p {p_values.mean():.2f}")
    print(f"The reported pair shares a median of {np.median(bits):.2f} bit.")


if __name__ == "__main__":
    main()
