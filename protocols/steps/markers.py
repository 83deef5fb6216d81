"""The codes of events."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ...common.errors import Problems
from ...common.nodes import Node
from ...common.units import Quantity
from ..language.expressions import Scope, as_text, comparable, names_read, require_filled, resolve

# Events that Cueline makes by itself. Like any other, they are sent only if they have a code.
BUILT_IN_EVENTS = ("instructions", "break", "response", "timeout", "continue", "pause")


@dataclass(frozen=True)
class MarkerRow:
    event: str
    meaning: str
    code: int
    where: str


def code_of(event: str, markers: Mapping[str, Node], scope: Scope) -> int | None:
    return (
        _checked(event, require_filled(resolve(markers[event], scope), event))
        if event in markers
        else None
    )


def _checked(event: str, node: Node) -> int | None:
    code = comparable(node.plain())
    code = code.value if isinstance(code, Quantity) else code
    if code == "none":
        return None
    if not isinstance(code, (int, float)) or code % 1 or not 1 <= code <= 255:
        raise node.error(
            f'the code "{as_text(node.value)}" of "{event}" cannot be sent as one byte; write a '
            'whole number from 1 to 255, or "none"'
        )
    return int(code)


def written_codes(
    markers: Mapping[str, Node], parameters: Scope, problems: Problems
) -> list[MarkerRow]:
    """Every code that the `markers` section gives outright, whether or not a trial uses it."""
    rows = []
    for event, node in markers.items():
        for meaning, leaf in _leaves(node, (), (), parameters):
            if names_read(leaf) <= parameters.keys():
                with problems.gather():
                    if code := _checked(event, resolve(leaf, parameters)):
                        rows.append(MarkerRow(event, ", ".join(meaning), code, leaf.where))
    return rows


def _leaves(
    node: Node, names: tuple[str, ...], meaning: tuple[str, ...], parameters: Scope
) -> Iterator[tuple[tuple[str, ...], Node]]:
    if not isinstance(node.value, dict):
        yield meaning, node
        return
    names = names or tuple(str(name.value) for name in node.listed("by"))
    if not names:
        yield meaning, node
        return
    for key, entry in node.without("by").value.items():
        shown = (
            as_text(parameters[key[1:]].value) if key[0:1] == "$" and key[1:] in parameters else key
        )
        yield from _leaves(entry, names[1:], (*meaning, f"{names[0]} {shown}"), parameters)


def report_shared_codes(rows: list[MarkerRow], problems: Problems) -> None:
    first: dict[int, MarkerRow] = {}
    for row in rows:
        other = first.setdefault(row.code, row)
        if other is not row:
            names = [f"{r.event} ({r.meaning})" if r.meaning else r.event for r in (other, row)]
            problems.add(
                f"{row.where}: {names[0]} and {names[1]} share the marker code {row.code}, so a "
                "recording could not tell them apart; give each a code of its own"
            )
