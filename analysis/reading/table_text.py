"""The columns of a long table of numbers, as people and their programs save it."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...common.errors import CuelineError
from ...common.text import parse_number, read_text
from ..arrays import Floats

_MAX_BYTES = 2**30
_HEAD_LINES = 200
# A spreadsheet's errors, such as #N/A and #DIV/0!, begin as a comment does.
_COMMENT = re.compile(r"%|#(?![A-Z/0]+[!?]?$)")
_NOTHING = ("", "n/a", "na", "nan", "null", "none", "#n/a", "-")


@dataclass(frozen=True)
class Columns:
    """`cells` is a pandas frame with a column for each name, indexed by line."""

    path: Path
    title: str
    names: list[str]
    cells: Any
    decimal_comma: bool

    def texts(self, n: int) -> list[str]:
        cells = (str(cell).strip() for cell in self.cells[n].fillna(""))
        return ["" if cell.lower() in _NOTHING else cell for cell in cells]

    def numbers(self, n: int) -> Floats:
        """NaN for a cell that holds none."""
        import pandas as pd

        column = self.cells[n]
        if column.dtype.kind not in "iuf":
            column = column.astype(str).str.strip().str.replace("−", "-")
            column = column.str.replace(",", ".") if self.decimal_comma else column
        return np.array(pd.to_numeric(column, errors="coerce"), dtype=float)

    def complete(self, n: int) -> Floats:
        values = self.numbers(n)
        if len(bad := np.flatnonzero(~np.isfinite(values))):
            text = self.texts(n)[bad[0]][:40]
            what = f'"{text}", which is no plain number' if text else "no value"
            raise CuelineError(
                f'{self.path}:{self.cells.index[bad[0]]}: "{self.names[n]}" has {what}; every '
                "sample needs a number, with one kind of decimal mark and no other signs"
            )
        return values


def read_columns(path: Path, notes: list[str]) -> Columns:
    import pandas as pd

    text = read_text(path, _MAX_BYTES)
    lines = text.split("\n", _HEAD_LINES)[:_HEAD_LINES]
    separator = _separator(lines)
    rows = [[cell.strip() for cell in row] for row in _split(lines, separator)]
    width = Counter(len(row) for row in rows if any(row)).most_common(1)
    n_usual = float(np.median([sum(map(bool, row)) for row in rows if any(row)] or [0]))
    first = next((n for n, row in enumerate(rows) if _is_data(row, n_usual)), None)
    if first is None:
        raise CuelineError(
            f"{path}: no rows of numbers were found; a recording has a line of channel names, "
            "and then a line for each sample"
        )
    above = [n for n in range(first) if 2 * sum(map(bool, rows[n])) > n_usual]
    # A line of units may stand between the names and the numbers.
    above = [n for n in above if not all(map(_is_unit, rows[n]))]
    names = rows[above[-1]] if above else []
    if not names:
        notes.append("the table has no line of names, so every column was taken for a channel")
    n_columns = max(len(names), width[0][0])
    body = text.split("\n", first)[first]
    sample = body[:100_000]
    comma = re.search(r'"-?\d+,\d+"' if separator == "," else r"\d,\d", sample) is not None
    comma = comma and not re.search(r"(?<![\d.:])\d+\.\d+(?![\d.])", sample)
    try:
        cells = pd.read_csv(
            io.BytesIO(body.encode()),
            sep=r"\s+" if separator == " " else separator,
            header=None,
            names=range(n_columns + 1),
            index_col=False,
            decimal="," if comma and separator != "," else ".",
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        line = re.search(r"(?:line|row) (\d+)", str(error))
        raise _too_wide(path, first + int(line[1]) if line else first + 1) from None
    cells.index += first + 1
    cells = cells.dropna(how="all")
    if len(extra := cells[n_columns].dropna()):
        raise _too_wide(path, extra.index[0])
    if len(names) and np.median([_n_used(row) for row in rows[first:] if any(row)]) > len(names):
        raise _too_wide(path, first + 1)
    names = [*names, *[""] * (n_columns - len(names))]
    return Columns(path, "\n".join(lines[:first]), names, cells, comma)


def _too_wide(path: Path, line: object) -> CuelineError:
    return CuelineError(
        f"{path}:{line}: the row has more cells than there are names, or an open quotation mark; "
        "name every column, and use decimal points where commas divide the columns"
    )


def _split(lines: list[str], separator: str) -> list[list[str]]:
    return [
        next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True), [])
        for line in lines
    ]


def _separator(lines: list[str]) -> str:
    filled = [line for line in lines if line.strip()]
    return next((s for s in "\t;, " if 2 * sum(s in line for line in filled) > len(filled)), "\t")


def _n_used(row: list[str]) -> int:
    return max(n + 1 for n, cell in enumerate(row) if cell)


def _is_data(row: list[str], n_usual: float) -> bool:
    n_numbers = sum(parse_number(cell.replace(",", ".")[:30]) is not None for cell in row)
    is_comment = bool(row) and _COMMENT.match(row[0]) is not None
    return n_numbers > 0 and 2 * n_numbers >= max(n_usual, sum(map(bool, row))) and not is_comment


def _is_unit(cell: str) -> bool:
    return re.fullmatch(r"[(\[]?(m?s|[munµμ]?V|-)?[)\]]?", cell) is not None
