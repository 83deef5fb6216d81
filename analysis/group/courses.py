"""Grand averages of the participants' curves, and their cluster tests."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ..arrays import Floats
from ..findings import Part, Plot, Table
from ..significance import ALPHA
from ..wording import listed
from . import figures
from .clusters import cluster_test, smallest_p
from .description import Course
from .headline import Finding
from .saved_reports import Report

_MAX_SHOWN = 8
_CLUSTER_COLUMNS = ["panel", "curve", "from", "to", "mass", "p_value"]


@dataclass(frozen=True, eq=False)
class Curve:
    """`y` and `null` are (participants, points), with NaN where a participant has no value."""

    panel: str
    name: str
    x: Floats
    y: Floats
    null: Floats
    is_interpolated: bool

    @property
    def members(self) -> Any:
        """Which participants have it."""
        return np.isfinite(self.y).any(axis=1)


def gather(group: Sequence[Report], course: Course) -> list[Curve]:
    found: dict[Any, dict[int, Floats]] = {}
    for number, saved in enumerate(group):
        if (rows := saved.read(course.read)) is None:
            continue
        rows = rows.dropna(subset=["x", "y"])
        lacking = {
            k: v for k, v in (("panel", ""), ("curve", ""), ("null", np.nan)) if k not in rows
        }
        rows = rows.assign(**lacking, x=rows["x"].round(6))
        means = (
            rows.groupby(["panel", "curve", "x"], sort=False)[["y", "null"]].mean().reset_index()
        )
        points = means[["x", "y", "null"]].to_numpy(float)
        places = means.groupby(["panel", "curve"], sort=False).indices
        for key, own in sorted(places.items(), key=lambda item: item[1][0]):
            found.setdefault(key, {})[number] = points[own[points[own, 0].argsort()]].T
    return [_on_one_axis(panel, name, own, len(group)) for (panel, name), own in found.items()]


def _on_one_axis(panel: str, name: str, each: Mapping[int, Floats], n_participants: int) -> Curve:
    """That of most participants, or else the longest, as far as half of them reach."""
    axes = Counter(tuple(points[0]) for points in each.values())
    x = np.array(max(axes, key=lambda axis: (axes[axis], len(axis))))
    values = np.full((2, n_participants, len(x)), np.nan)
    for number, (own_x, *rest) in each.items():
        values[:, number] = [np.interp(x, own_x, own, np.nan, np.nan) for own in rest]
    counts = np.isfinite(values[0]).sum(axis=0)
    kept = counts >= min(len(each) / 2, counts.max())
    return Curve(panel, name, x[kept], values[0][:, kept], values[1][:, kept], len(axes) > 1)


def by_performance(
    curves: Sequence[Curve], group: Sequence[Report], members: Mapping[str, Sequence[str]]
) -> list[Curve]:
    """The first curve, once for each kind of performer."""
    names = np.array([saved.participant for saved in group])[:, np.newaxis]
    return [
        replace(
            first,
            panel="",
            name=f"{kind} performers",
            y=np.where(np.isin(names, own), first.y, np.nan),
        )
        for first in curves[:1]
        for kind, own in members.items()
    ]


def average(
    curves: Sequence[Curve], course: Course, participants: Sequence[str], seed: int
) -> Finding:
    if not (curves := [curve for curve in curves if curve.members.any()]):
        return Finding()
    means = pd.concat([_means(curve, course) for curve in curves], ignore_index=True)
    has_any = np.any([curve.members for curve in curves], axis=0)
    caption = _caption(curves, course, np.array(participants)[~has_any].tolist())
    tested = [c for c in curves if np.isfinite(c.null).any() and c.members.sum() > 1]
    clusters = _clusters(tested, has_any, course, seed)
    passed, values, listing = clusters[clusters["p_value"] < ALPHA], {}, []
    if tested:
        p_value = min(clusters["p_value"], default=1.0)
        values[course.name] = {"p_value": p_value, "clusters": clusters.to_dict("records")}
        smallest = smallest_p(max(curve.members.sum() for curve in tested), course.side)
        caption += " " + _verdict(len(passed), p_value, smallest)
        listing = _listing(clusters, passed, course) if len(clusters) else []
    table = _tidy(means).rename(columns={"x": "time_s" if course.axis.unit == "s" else "number"})
    plot = Plot(course.name, caption, partial(figures.course, means, passed, course))
    return Finding([plot, *listing, Table(course.name, caption, table, shown=False)], values)


def _clusters(curves: Sequence[Curve], rows: Any, course: Course, seed: int) -> Any:
    differences, found = [(curve.y - curve.null)[rows] for curve in curves], []
    for cluster in cluster_test(differences, course.side, seed) if curves else ():
        own = curves[cluster.curve]
        ends = own.x[cluster.first], own.x[cluster.last]
        found.append((own.panel, own.name, *ends, cluster.mass, cluster.p_value))
    return pd.DataFrame(found, columns=_CLUSTER_COLUMNS)


def _caption(curves: Sequence[Curve], course: Course, lacking: Sequence[str]) -> str:
    caption = course.caption
    if max(curve.members.sum() for curve in curves) > 2:
        caption += " Any 95 % interval holds for each point alone."
    caption += " Grey band: the analysed window." * bool(course.shaded)
    caption += f" It lacks {listed(lacking)}." * bool(lacking)
    if len({curve.panel for curve in curves}) > figures.MAX_PANELS:
        caption += f" The first {figures.MAX_PANELS} are drawn, and the table has all."
    if any(curve.is_interpolated for curve in curves):
        caption += (
            " The participants' axes differ, so their curves were interpolated to one, as far as "
            "half of them reach."
        )
    return caption


def _means(curve: Curve, course: Course) -> Any:
    y: Any = pd.DataFrame(curve.y)
    n, mean, sd = y.count(), y.mean(), y.std()
    half = stats.t.isf(ALPHA / 2, (n - 1).clip(1)) * sd / np.sqrt(n)
    bounded = course.measure.bounded
    names = {"panel": curve.panel, "curve": curve.name, "x": curve.x, "n_participants": n}
    spread = {"sd": sd, "ci_low": bounded(mean - half), "ci_high": bounded(mean + half)}
    return pd.DataFrame(names | {"mean": mean, **spread, "chance": pd.DataFrame(curve.null).mean()})


def _tidy(rows: Any) -> Any:
    return rows.drop(columns=[key for key in ("panel", "curve") if (rows[key] == "").all()])


def _verdict(n_passed: int, p_value: float, smallest: float) -> str:
    if smallest >= ALPHA:
        return f"With so few participants no cluster can have a p below {smallest:.2g}."
    if n_passed:
        return f"Bars: clusters with p < {ALPHA:g}."
    return f"No cluster has p < {ALPHA:g}" + (
        f"; the smallest is {p_value:.2g}." if p_value < 1 else "."
    )


def _listing(clusters: Any, passed: Any, course: Course) -> list[Part]:
    every = Table(f"{course.name}_clusters", "Every cluster.", _tidy(clusters), shown=False)
    if not 0 < len(passed) <= _MAX_SHOWN:
        return [every]
    unit = "_s" * (course.axis.unit == "s")
    rows = _tidy(passed).rename(columns={"from": f"from{unit}", "to": f"to{unit}"})
    caption = f"The clusters with p < {ALPHA:g}. The mass is the sum of t."
    return [Table(f"{course.name}_significant", caption, rows), every]
