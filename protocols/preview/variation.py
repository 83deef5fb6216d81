"""Saying how something differs over the trials, and what it goes by."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ...common.units import Quantity
from ..language.expressions import Scope, as_text, comparable
from ..language.fields import SCREENS
from .wording import joined, quoted, spoken

_MAX_LISTED, _MAX_QUOTED = 6, 80


@dataclass(frozen=True)
class Variation:
    """`names` are the variables that may explain a difference: block constants and factors."""

    names: Sequence[str]

    def text(self, cases: Iterable[tuple[Scope, Any]], write: Callable[[Any], str] = str) -> str:
        """Such as "2 kHz", "800 Hz (standard) or 840 Hz (deviant)", or a range."""
        cases = list(cases)
        values = list(dict.fromkeys(value for _, value in cases))
        if is_ordered := all(isinstance(value, (int, float, Quantity)) for value in values):
            values.sort(key=lambda v: (v.unit, v.value) if isinstance(v, Quantity) else ("", v))
        elif set(values) <= set(SCREENS):
            values.sort(key=SCREENS.index)
        if len(values) == 1:
            return write(values[0])
        if len(values) > _MAX_LISTED:
            if is_ordered:
                return f"{write(values[0])} to {write(values[-1])}"
            return f"{write(values[0])} or one of {len(values) - 1} others"
        name, value_of = self._cause(cases)
        levels = {v: sorted(level for level, own in value_of.items() if own == v) for v in values}
        is_word = name and all(isinstance(comparable(level), str) for level in value_of)
        is_news = not any(level in write(value) for level, value in value_of.items())
        if is_word and is_news and len(value_of) <= _MAX_LISTED:
            return joined((f"{write(v)} ({spoken(', '.join(levels[v]))})" for v in values), "or")
        return joined(map(write, values), "or")

    def according_to(self, cases: Sequence[tuple[Scope, Hashable]]) -> str:
        """Names the variable that decides a value, if it varies and one does."""
        name, value_of = self._cause(cases)
        return f"according to “{spoken(name)}”" if len(set(value_of.values())) > 1 else ""

    def wording(self, cases: Sequence[tuple[Scope, str]]) -> str:
        """Texts in quotes. Of long ones that differ, one stands for all."""
        texts = list({text: None for _, text in cases})
        if len(texts) > 1 and sum(map(len, texts)) > _MAX_QUOTED:
            return f"{quoted(texts[0])} (the wording varied)"
        return self.text(cases, quoted)

    def condition(self, scopes: Sequence[Scope], present: frozenset[int]) -> str:
        """When something is there that only the scopes numbered in `present` have."""
        if len(present) == len(scopes):
            return ""
        name, there = self._cause([(scope, n in present) for n, scope in enumerate(scopes)])
        if not name:
            return "in some cases"
        levels = sorted(spoken(level) for level, is_there in there.items() if is_there)
        return f"when “{spoken(name)}” was {joined(levels, 'or')}"

    def _cause(self, cases: Sequence[tuple[Scope, Hashable]]) -> tuple[str, dict[str, Hashable]]:
        """The first variable that decides the value, and the value at each of its levels."""
        for name in self.names:
            value_of: dict[str, Hashable] = {}
            if all(
                name in scope
                and value_of.setdefault(as_text(scope[name].value) or "none", value) == value
                for scope, value in cases
            ):
                return name, value_of
        return "", {}
