"""How often each group test finds an effect in studies that have none.

The participants' results are drawn. Accuracies are those of guessing among three classes in
40 to 120 trials, so they are discrete, skewed and of unequal variance.
"""

import numpy as np
from scipy import ndimage, stats

from cueline.analysis.group import statistics
from cueline.analysis.group.clusters import cluster_test
from cueline.analysis.group.performance import HIGH
from cueline.analysis.group.statistics import ALPHA

N_STUDIES, SIZES = 2000, (6, 12, 40)
N_POINTS, CHANCE = 30, 1 / 3


def course(rng: np.random.Generator, n_trials: int) -> np.ndarray:
    """Neighbouring windows share four fifths of their samples."""
    evidence = ndimage.uniform_filter1d(rng.normal(size=(n_trials, N_POINTS)), 5, mode="wrap")
    return (evidence * 5**0.5 < stats.norm.ppf(CHANCE)).mean(axis=0)


def study(seed: int, n: int) -> dict[str, float]:
    rng = np.random.default_rng([seed, n])
    n_trials, correct = rng.integers(40, 121, n), rng.uniform(0.55, 1, n)
    accuracy = rng.binomial(n_trials, CHANCE) / n_trials
    own_p = stats.binom.sf(np.round(accuracy * n_trials) - 1, n_trials, CHANCE)
    # People differ, and the levels' spreads are far from equal, which breaks sphericity.
    levels = rng.normal(size=(n, 1)) + rng.normal(size=(n, 4)) * [0.2, 0.2, 0.5, 2]
    pairs = [levels[:, a] - levels[:, b] for a in range(4) for b in range(a)]
    curves = [np.array([course(rng, own) for own in n_trials]) - CHANCE for _ in range(2)]
    curves[1][: n // 4, N_POINTS // 2 :] = np.nan

    mean, anova = statistics.mean_interval(accuracy), statistics.repeated_measures(levels)
    fit, alone = statistics.regress(correct, accuracy), statistics.prevalence(own_p)
    assert fit and alone
    performers = accuracy[correct >= HIGH], accuracy[correct < HIGH]
    each_pair = [statistics.against_zero(pair, "two-sided").p_value for pair in pairs]
    return {
        "mean above chance": statistics.against_zero(accuracy - CHANCE, "greater").p_value,
        "the interval misses chance": float(mean.ci_low <= CHANCE <= mean.ci_high),
        "significant on their own": alone["p_value"],
        "regression on behaviour": fit.p_value,
        "high against low performers": statistics.one_way(performers).p_value,
        "repeated measures, Greenhouse-Geisser": anova.p_value,
        "the same, uncorrected": anova.p_uncorrected,
        "any of 6 pairs, Bonferroni": statistics.bonferroni(each_pair).min(),
        "any cluster of 2 curves": min(
            (cluster.p_value for cluster in cluster_test(curves, "greater", seed)), default=1
        ),
    }


def main() -> None:
    allowed = int(stats.binom.ppf(0.95, N_STUDIES, ALPHA))
    print(f"Of {N_STUDIES} studies, chance gives p < {ALPHA} in at most {allowed} (95 % of runs).")
    studies = {n: [study(seed, n) for seed in range(N_STUDIES)] for n in SIZES}
    print(f"{'participants':40}" + "".join(f"{n:6}" for n in SIZES))
    for test in studies[SIZES[0]][0]:
        counts = [sum(own[test] < ALPHA for own in studies[n]) for n in SIZES]
        print(f"{test:40}" + "".join(f"{count:6}" for count in counts))


if __name__ == "__main__":
    main()
