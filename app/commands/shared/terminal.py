"""Printing for people. Users' text is never read as markup."""

import re
import sys
import textwrap
from collections.abc import Sequence

from ....common.terminal import is_terminal
from ....common.text import printable


def can_ask() -> bool:
    return is_terminal(sys.stdin)


def say(text: str) -> None:
    print(printable(text), flush=True)


def print_wrapped(text: str, indent: str = "") -> None:
    """`indent` goes before each line but the first."""
    say(textwrap.fill(text, 100, subsequent_indent=indent))


def note(*texts: str) -> None:
    for text in texts:
        print(f"Note: {printable(text)}", file=sys.stderr, flush=True)


def print_columns(rows: Sequence[Sequence[object]], indent: str = "") -> None:
    """Numbers are aligned to the right, and text to the left."""
    from rich.cells import cell_len

    texts = [[printable(re.sub(r"[\t\r\n]+", " ", str(cell))) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*texts, strict=True)]
    numeric = [any(isinstance(cell, int) for cell in column) for column in zip(*rows, strict=True)]
    for row in texts:
        gaps = (" " * (width - cell_len(text)) for text, width in zip(row, widths, strict=True))
        cells = zip(row, gaps, numeric, strict=True)
        line = "  ".join(gap + text if right else text + gap for text, gap, right in cells)
        print((indent + line).rstrip())
