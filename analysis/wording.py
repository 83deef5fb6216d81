"""Shares, lists and reasons, as the messages and reports of every method put them."""

from collections import Counter
from collections.abc import Iterable, Sequence


def percent(share: float) -> str:
    return f"{100 * share:.1f} %"


def listed(names: Sequence[str], limit: int = 6) -> str:
    return ", ".join(names[:limit]) + f" and {len(names) - limit} more" * (len(names) > limit)


def kinds_of(reasons: Iterable[str]) -> Counter[str]:
    """How often each reason is given, whatever its detail in brackets."""
    return Counter(reason.partition(" (")[0] for reason in reasons)
