"""Tests in which each participant counts once. A figure that cannot be had is NaN."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ..arrays import Floats
from ..significance import ALPHA

Side = Literal["greater", "two-sided"]

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Mean:
    """With its 95 % t interval."""

    n_participants: int
    mean: float
    sd: float
    ci_low: float
    ci_high: float


@dataclass(frozen=True)
class Test:
    """Without `t`, the p-value is that of the sign test."""

    t: float = np.nan
    dof: float = np.nan
    p_value: float = np.nan


@dataclass(frozen=True)
class Anova:
    """With Greenhouse and Geisser's `epsilon`, `p_value` is for degrees of freedom times it."""

    n_participants: int
    f: float = np.nan
    dof_effect: float = np.nan
    dof_error: float = np.nan
    epsilon: float = np.nan
    p_uncorrected: float = np.nan
    p_value: float = np.nan
    partial_eta_squared: float = np.nan


@dataclass(frozen=True)
class Regression:
    """By least squares, with the 95 % interval of the slope and a two-sided test."""

    n_participants: int
    slope: float
    slope_low: float
    slope_high: float
    intercept: float
    r: float
    p_value: float
    spearman_rho: float


def known(values: ArrayLike) -> Floats:
    values = np.asarray(values, float)
    return values[np.isfinite(values)]


def varies(values: Floats) -> bool:
    """By more than rounding."""
    return values.size > 1 and bool(np.ptp(values) > _ROUNDING * np.abs(values).max())


def mean_interval(values: ArrayLike) -> Mean:
    values = known(values)
    if (n := len(values)) < 2:
        return Mean(n, float(values[0]) if n else np.nan, np.nan, np.nan, np.nan)
    mean, sd = float(values.mean()), float(values.std(ddof=1)) * varies(values)
    # Equal values, as at a ceiling, do not show that the next participant would have it too.
    half = float(stats.t.isf(ALPHA / 2, n - 1)) * sd / n**0.5 if sd else np.nan
    return Mean(n, mean, sd, mean - half, mean + half)


def against_zero(differences: ArrayLike, side: Side) -> Test:
    """Student's test, or the sign test if all differences are equal, when t has no value."""
    differences = known(differences)
    if (n := len(differences)) < 2:
        return Test()
    if varies(differences):
        test: Any = stats.ttest_1samp(differences, 0, alternative=side)
        return Test(float(test.statistic), n - 1, float(test.pvalue))
    if differences[0] == 0:
        return Test(p_value=1.0)
    signs = stats.binomtest(n * int(differences[0] > 0), n, alternative=side)
    return Test(p_value=float(signs.pvalue))


def between(first: ArrayLike, second: ArrayLike) -> Test:
    """Welch's two-sided test of two groups of different people."""
    a, b = known(first), known(second)
    if min(len(a), len(b)) < 2 or not (varies(a) or varies(b)):
        return Test()
    errors = np.array([own.var(ddof=1) / len(own) for own in (a, b)])
    t = (a.mean() - b.mean()) / errors.sum() ** 0.5
    dof = errors.sum() ** 2 / (errors**2 / [len(a) - 1, len(b) - 1]).sum()
    return Test(float(t), float(dof), float(2 * stats.t.sf(abs(t), dof)))


def one_way(groups: Sequence[ArrayLike]) -> Anova:
    samples = [own for own in map(known, groups) if len(own)]
    n, k = sum(map(len, samples)), len(samples)
    if k < 2 or not any(map(varies, samples)):
        return Anova(n)
    f, p_value = map(float, stats.f_oneway(*samples))
    return Anova(n, f, k - 1, n - k, np.nan, p_value, p_value, _eta_squared(f, k - 1, n - k))


def repeated_measures(table: Floats) -> Anova:
    """Of those rows of `table` (participants, levels) that have every level.

    ε is from the levels' covariance. MNE's `f_mway_rm` does not take the means out of that, so
    its ε changes with the effect itself.
    """
    table = table[np.isfinite(table).all(axis=1)]
    n, k = table.shape
    if n < 2 or k < 2:
        return Anova(n)
    within = table - table.mean(axis=1, keepdims=True)
    effects = within.mean(axis=0)
    residuals = within - effects
    if np.abs(residuals).max() <= _ROUNDING * np.abs(table).max():
        return Anova(n)
    products, dofs = residuals.T @ residuals, (k - 1, (k - 1) * (n - 1))
    f = float(n * (effects**2).sum() * (n - 1) / products.trace())
    epsilon = float(products.trace() ** 2 / ((k - 1) * (products**2).sum()))
    plain, corrected = (float(stats.f.sf(f, e * dofs[0], e * dofs[1])) for e in (1, epsilon))
    return Anova(n, f, *dofs, epsilon, plain, corrected, _eta_squared(f, *dofs))


def _eta_squared(f: float, dof_effect: int, dof_error: int) -> float:
    return f * dof_effect / (f * dof_effect + dof_error)


def bonferroni(p_values: ArrayLike) -> Floats:
    """Over the tests that could be made."""
    return np.minimum(np.asarray(p_values, float) * len(known(p_values)), 1)


def false_discovery(p_values: ArrayLike) -> Floats:
    """Benjamini and Hochberg's, over the tests that could be made."""
    adjusted = np.array(p_values, float)
    if (made := np.isfinite(adjusted)).any():
        adjusted[made] = stats.false_discovery_control(adjusted[made])
    return adjusted


def regress(x: Floats, y: Floats) -> Regression | None:
    """None with fewer than three points, or if either does not vary."""
    if len(x) < 3 or not (varies(x) and varies(y)):
        return None
    fit: Any = stats.linregress(x, y)
    half = stats.t.isf(ALPHA / 2, len(x) - 2) * fit.stderr
    rho = np.corrcoef(stats.rankdata(x), stats.rankdata(y))[0, 1]
    slopes = fit.slope, fit.slope - half, fit.slope + half
    return Regression(len(x), *map(float, (*slopes, fit.intercept, fit.rvalue, fit.pvalue, rho)))


def line_interval(fit: Regression, x: Floats, at: Floats) -> tuple[Floats, Floats]:
    """The line at `at`, and half of its 95 % interval there. `x` is what it was fitted on."""
    half = (fit.slope_high - fit.slope) * np.sqrt(x.var() + (at - x.mean()) ** 2)
    return fit.intercept + fit.slope * at, half


def prevalence(p_values: ArrayLike) -> dict[str, float] | None:
    """The share with p < 0.05, its exact interval, and the test of whether chance gives as many."""
    if not len(p_values := known(p_values)):
        return None
    k, n = int((p_values < ALPHA).sum()), len(p_values)
    low, high = stats.binomtest(k, n).proportion_ci()
    p_value = stats.binomtest(k, n, ALPHA, alternative="greater").pvalue
    counts = {"n_significant": k, "n_tested": n, "share": k / n}
    return counts | {"ci_low": float(low), "ci_high": float(high), "p_value": float(p_value)}
