"""report.html: one page that needs no other file and no network."""

import base64
import numbers
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from ..findings import Part, Plot, Section
from ..significance import UNTESTABLE
from ..wording import percent

UNTESTABLE_CARD = "Verdict", UNTESTABLE, "this design allows no valid test"
_PX_PER_PT = 1.6
_SHARES = ("accuracy", "ci_low", "ci_high", "chance", "correct")
_HEADINGS = {"ci_low": "95 % from", "ci_high": "to", "p_value": "p", "sd": "SD"}
_HEADINGS |= {"p_bonferroni": "p, Bonferroni", "p_fdr": "p, FDR"}
_UNITS = {"s": "s", "ms": "ms", "hz": "Hz", "uv": "µV", "um": "µM", "mm": "mm", "db": "dB"}


@dataclass(frozen=True)
class Heading:
    """What stands above the sections. A card has a name, a value and an aside."""

    kind: str
    title: str
    statement: str
    simulated: bool
    cards: Sequence[tuple[str, str, str]]
    warnings: Sequence[str]


def render_sections(
    heading: Heading,
    sections: Sequence[Section],
    svgs: Mapping[str, str],
    citations: Sequence[str] = (),
) -> str:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    template = Path(__file__).with_name("page.html").read_text("utf-8")
    return environment.from_string(template).render(
        **vars(heading),
        sections=[(s.title, _page_parts(s, svgs)) for s in sections],
        citations=list(dict.fromkeys(citations)),
    )


def accuracy_cards(values: Mapping[str, Any]) -> list[tuple[str, str, str]]:
    """An accuracy that cannot be tested gets no card, nor does the pool of several splits."""
    if values.get("verdict") == UNTESTABLE:
        return [UNTESTABLE_CARD]
    if not all(values.get(key) is not None for key in ("accuracy", "ci_low", "p_value")):
        return []
    interval = f"95 % CI {100 * values['ci_low']:.1f}–{100 * values['ci_high']:.1f}"
    counts = ", ".join(f"{n} × {name}" for name, n in values["classes"].items())
    chance = "Chance", _cell(values["chance"], True), f"{len(values['classes'])} classes"
    if (baseline := values.get("design", {}).get("baseline", 0)) > values["chance"]:
        chance = "Shuffled labels", percent(baseline), f"chance alone is {chance[1]}"
    trials, splits = ("Trials", str(values["n_trials"]), counts), values.get("splits", {}).values()
    if splits:
        each = [split_card(own, percent(own["accuracy"]), own["p_holm"]) for own in splits]
        return [*each, chance, trials]
    test = "p-value", f"{values['p_value']:.3g}", f"{values['n_permutations']} permutations"
    return [("Accuracy", _cell(values["accuracy"], True), interval), chance, test, trials]


def split_card(split: Mapping[str, Any], figure: str, p_value: float) -> tuple[str, str, str]:
    if split["verdict"] == UNTESTABLE:
        return f"With {split['in_words']}", UNTESTABLE, ""
    return f"With {split['in_words']}", figure, f"corrected p = {p_value:.3g}"


def _page_parts(section: Section, svgs: Mapping[str, str]) -> list[dict[str, Any]]:
    """A section's parts for the template, with adjacent link-only tables merged into one line."""
    parts = []
    for kind, run in groupby((_part(part, svgs) for part in section.parts), itemgetter("kind")):
        alike = [*run]
        parts += [{"kind": "files", "files": alike}] if kind == "file" else alike
    return parts


def _part(part: Part, svgs: Mapping[str, str]) -> dict[str, Any]:
    if isinstance(part, str):
        return {"kind": "text", "text": part}
    about: dict[str, Any] = {"name": part.name, "caption": part.caption}
    if isinstance(part, Plot):
        svg = svgs[part.name]
        width = re.search(r'width="([\d.]+)pt"', svg)
        # As an image, a figure can neither run a script nor share an id with another.
        data = base64.b64encode(svg.encode()).decode()
        px = round(_PX_PER_PT * float(width[1])) if width else 800
        return about | {"kind": "plot", "data": data, "width": px}
    if not part.shown:
        return about | {"kind": "file"}
    columns = [str(column) for column in part.rows]
    is_number = [part.rows[column].dtype.kind in "iuf" for column in part.rows]
    are_shares = [c in (_SHARES if part.shares is None else part.shares) for c in columns]
    rows = [list(map(_cell, row, are_shares)) for row in part.rows.itertuples(index=False)]
    about |= {"headings": [*map(_heading, columns)], "is_number": is_number, "links": part.links}
    return about | {"kind": "table", "rows": rows}


def _heading(column: str) -> str:
    name, _, unit = column.rpartition("_")
    name = f"{name} ({_UNITS[unit]})" if name and unit in _UNITS else column
    return _HEADINGS.get(column) or name.removeprefix("n_").replace("_", " ")


def _cell(value: Any, is_share: bool) -> str:
    if pd.isna(value):
        return "–"
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    if isinstance(value, numbers.Integral) or not isinstance(value, numbers.Real):
        return str(value)
    if is_share:
        return percent(float(value))
    return (
        f"{float(value):.3g}"
        if abs(float(value)) < 100
        else f"{float(value):.1f}".removesuffix(".0")
    )
