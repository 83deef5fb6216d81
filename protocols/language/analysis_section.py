"""A protocol's `analysis` section as settings, with any changes that the user gives later."""

from collections.abc import Iterator, Mapping
from typing import Any

from ...common.errors import suggest
from ...common.nodes import Node, as_tree, parse_yaml
from ...common.validation import validate
from .analyses import METHODS, Analysis
from .analyses.base import BARE_NUMBERS
from .expressions import Scope, as_text, resolve


def written_section(root: Node, parameters: Scope) -> Node | None:
    section = root.get("analysis")
    return resolve(section, parameters) if section and isinstance(section.value, dict) else None


def analysis_settings(section: Node, context: object = BARE_NUMBERS) -> Analysis:
    return validate(_model(section), _with_method_lowered(section), context)


def changed(section: Node | None, changes: Mapping[str, Any]) -> Node:
    """The section with `changes` applied. Text is read as after `--set`, so "7,30" is a list.

    A key such as `where.condition` changes one entry of a mapping.
    """
    entries: dict[str, Node] = dict(section.value) if section else {}
    for key, value in changes.items():
        outer, _, inner = key.strip().partition(".")
        node, outer = _node(value, f"--set {key}"), outer.lower().replace("-", "_")
        if inner:
            before = entries[outer].value if outer in entries and outer != "classes" else None
            node = Node((before if isinstance(before, dict) else {}) | {inner: node}, node.where)
        entries[outer] = node
    merged = Node(entries, section.where if section else "--set")
    if section and "method" in changes:
        # Drop the protocol's keys that the new method lacks: they are not the user's mistake.
        known = _model(merged).model_fields
        merged = merged.without(*(k for k in section.value if k not in known and k not in changes))
    return merged


def _model(section: Node) -> type[Analysis]:
    method = section.get("method")
    if method is None:
        raise section.error(f'"method" is missing; add one of {", ".join(METHODS)}')
    name = as_text(method.value)
    if name.lower() not in METHODS:
        raise method.error(f'there is no method "{name}"; {suggest(name, METHODS)}')
    return METHODS[name.lower()]


def _with_method_lowered(section: Node) -> Node:
    method = section.value["method"]
    return Node(section.value | {"method": Node(method.value.lower(), method.where)}, section.where)


def _node(value: Any, where: str) -> Node:
    if isinstance(value, str):
        text = value.strip()
        if text.startswith(("[", "{")):
            return as_tree(parse_yaml(text, where).plain(), where)
        words = [word.strip() for word in text.split(",")]
        return as_tree(
            words if len(words) > 1 else None if text.lower() in ("", "null") else text, where
        )
    return as_tree(value, where)


def named_in(section: Node) -> Iterator[tuple[str, Node, list[Node]]]:
    """Each variable that the section names, where it does, and the values that it expects."""
    if event := section.get("event"):
        yield "event", event, [event]
    for key in ("classes", "where"):
        for name, node in section.entries(key).items():
            yield name, node, section.value[key].listed(name)
    for node in filter(None, map(section.get, ("split_by", "hold_out"))):
        yield as_text(node.value), node, []
