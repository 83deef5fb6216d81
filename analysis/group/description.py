"""How a method says what its participants' reports hold for the group."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..findings import Table
from ..significance import UNTESTABLE
from .saved_reports import Report
from .statistics import Side, mean_interval

_IN_UNIT = ("mean", "sd", "ci_low", "ci_high", "chance", "difference", "value")


@dataclass(frozen=True)
class Measure:
    """`name` is as in the middle of a sentence. With the unit "%", values are shares of 1."""

    name: str
    unit: str = ""

    @property
    def is_share(self) -> bool:
        return self.unit == "%"

    @property
    def scale(self) -> int:
        return 100 if self.is_share else 1

    @property
    def title(self) -> str:
        return capital(self.name)

    @property
    def label(self) -> str:
        return self.title + f" ({self.unit})" * bool(self.unit)

    def number(self, value: float) -> str:
        if self.is_share or abs(value) >= 100:
            return f"{self.scale * value:.1f}"
        return f"{value:.3g}"

    def text(self, value: float) -> str:
        return f"{self.number(value)} {self.unit}".strip()

    def interval(self, row: Mapping[str, float]) -> str:
        """Empty if there is none."""
        low, high = row["ci_low"], row["ci_high"]
        return "" if np.isnan(low) else f"{self.number(low)} to {self.text(high)}"

    def bounded(self, values: Any) -> Any:
        """A t interval may reach past what a share can be."""
        return np.clip(values, 0, 1) if self.is_share else values

    def mean(self, values: ArrayLike) -> dict[str, Any]:
        row = asdict(mean_interval(values))
        return row | {end: float(self.bounded(row[end])) for end in ("ci_low", "ci_high")}

    def table(self, name: str, caption: str, rows: Any, shown: bool = True, **more: Any) -> Table:
        return Table(name, caption, rows, shown, ("correct", *_IN_UNIT * self.is_share), **more)


@dataclass(frozen=True)
class Headline:
    """The one figure of each participant. `key` names its mean in results.json.

    `null` gives what it would be with no effect, and `side` which way an effect goes. `subject`
    follows the measure's name, and says of what it is.
    """

    key: str
    measure: Measure
    read: Callable[[Report], float | None]
    null: Callable[[Report], float | None] = lambda _: None
    side: Side = "greater"
    own_p: Callable[[Report], float | None] = lambda saved: saved.get("p_value")
    about: str = ""
    subject: str = ""
    is_tested: bool = True


@dataclass(frozen=True)
class Levels:
    """A measure at each level of `factor`. With `is_tested`, each level has the headline's test."""

    name: str
    factor: str
    measure: Measure
    read: Callable[[Report], Mapping[str, float | None]]
    is_tested: bool = False


@dataclass(frozen=True)
class Course:
    """`read` gives a table of `x` and `y`, and if wanted of `curve`, `panel` and `null`.

    Curves that have a `null` are tested against it. Rows that share a point are averaged.
    """

    name: str
    caption: str
    axis: Measure
    measure: Measure
    read: Callable[[Report], Any]
    side: Side = "two-sided"
    is_log: bool = False
    shaded: Sequence[float] | None = None


@dataclass(frozen=True)
class Items:
    """A measure of many things, such as channels. `read` gives a table of `keys` and `value`."""

    name: str
    caption: str
    keys: Sequence[str]
    measure: Measure
    read: Callable[[Report], Any]
    is_tested: bool = True


@dataclass(frozen=True)
class Description:
    """What no participant has is left out of the report.

    `conditions` compares the headline itself. The first course is also drawn by performance.
    """

    headline: Headline
    conditions: Levels | None = None
    levels: Sequence[Levels] = ()
    courses: Sequence[Course] = ()
    items: Sequence[Items] = ()
    warnings: Sequence[str] = ()


def capital(text: str) -> str:
    """Greek symbols keep their case."""
    return text[:1].upper() + text[1:] if text[:1].isascii() else text


def entries(key: str, field: str) -> Callable[[Report], dict[str, Any]]:
    """Reads levels from a mapping in results.json, but none that alone cannot be tested."""

    def read(saved: Report) -> dict[str, Any]:
        unless = UNTESTABLE if saved.get("verdict") != UNTESTABLE else ""
        rows = (saved.get(key) or {}).items()
        return {name: own.get(field) for name, own in rows if own.get("verdict") != unless}

    return read


def column_means(table: str, level: str, column: str) -> Callable[[Report], dict[str, Any]]:
    """Reads levels from a table."""
    return lambda saved: dict(
        saved.table(table, [level], [column]).groupby(level, sort=False)[column].mean()
    )


def columns(table: str, labels: Mapping[str, str], **numbers: str) -> Callable[[Report], Any]:
    """Reads a table, giving each column that is named by a value the name of its key."""

    def read(saved: Report) -> Any:
        rows = saved.table(table, [*labels.values()], [*numbers.values()])
        return rows.rename(columns={old: new for new, old in {**labels, **numbers}.items()})

    return read
