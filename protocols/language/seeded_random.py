"""Seeded random numbers that are the same on every machine and in every release."""

import hashlib
import json
import random
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import TypeVar

T = TypeVar("T")


class SeededRandom:
    """A random stream seeded by a path of names, so that draws from one `branch` move no other.

    Only `random.random` is used: it is the one method whose sequence Python promises to keep.
    """

    def __init__(self, *path: str | int) -> None:
        self._path = path

    def branch(self, *path: str | int) -> "SeededRandom":
        return SeededRandom(*self._path, *path)

    @cached_property
    def seed(self) -> int:
        return int.from_bytes(hashlib.sha256(json.dumps(self._path).encode()).digest()[:8], "big")

    @cached_property
    def _random(self) -> random.Random:
        return random.Random(self.seed)

    def uniform(self, low: float = 0.0, high: float = 1.0) -> float:
        return low + (high - low) * self._random.random()

    def below(self, n: int) -> int:
        return int(self._random.random() * n)

    def choose(self, items: Sequence[T]) -> T:
        return items[self.below(len(items))]

    def shuffled(self, items: Iterable[T]) -> list[T]:
        return sorted(items, key=lambda _: self._random.random())

    def deal(self, options: Sequence[T], groups: Sequence[Hashable]) -> list[T]:
        """An option for each entry of `groups`, as evenly as can be in each group and overall."""
        members: dict[Hashable, list[int]] = {}
        for index in self.shuffled(range(len(groups))):
            members.setdefault(groups[index], []).append(index)
        cycle = self.shuffled(options)
        in_turn = (index for group in members.values() for index in group)
        dealt = {index: cycle[turn % len(cycle)] for turn, index in enumerate(in_turn)}
        return [dealt[index] for index in range(len(groups))]
