"""How often `effort` finds attention in 200 data sets whose blocks differ only by chance."""

from importlib import import_module

import numpy as np
import tests_path  # noqa: F401

from cueline.analysis import decode, parallel
from cueline.analysis.effort.method import run
from cueline.protocols.language.analyses.effort import Effort

N_SETS = 200
QUICK = {"filters": 3, "permutations": 99}


def p_values(seed: int) -> dict[str, float]:
    listening = import_module("planted_attention").Listening
    trials = listening(n_sounds=100, seed=seed, rate=64).trials()
    blocks = run(trials, Effort.model_validate(QUICK | {"ear": "side", "seed": seed})).values
    mixed = listening(("left",), 200, seed=seed, rate=64)
    # The two ears' responses differ in size, so here each sound's class is drawn anew.
    mixed.table["task"] = np.random.default_rng(seed).choice(["left", "right"], len(mixed.table))
    classes, settings = {"attended": 1, "ignored": 2}, QUICK | {"seed": seed}
    markers = decode("effort", mixed.recording(), classes, settings=settings, jobs=1).values
    steady = listening(("left",), 200, seed=seed, rate=64)
    steady.table = mixed.table.assign(time=2 + 0.5 * np.arange(200))
    paced = decode("effort", steady.recording(), classes, settings=settings, jobs=1).values
    return {
        "six blocks": blocks["p_value"],
        "classes mixed at random": markers["p_value"],
        "classes mixed at random, a sound every 0.5 s": paced["p_value"],
    }


def main() -> None:
    with parallel.working(1, progress=False):
        runs = [p_values(seed) for seed in range(N_SETS)]
    for name in runs[0]:
        own = np.array([found[name] for found in runs])
        print(f"{name}: p < 0.05 in {(own < 0.05).sum()} of {N_SETS}, mean p {own.mean():.2f}")


if __name__ == "__main__":
    main()
