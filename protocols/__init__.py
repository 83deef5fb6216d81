"""The protocol language, the planner, and the shipped protocols."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .language.loading import Protocol, load_protocol, shipped_protocols
    from .planning.plan import Plan, PlanRequest
    from .planning.planner import make_plan

__all__ = ["Plan", "PlanRequest", "Protocol", "load_protocol", "make_plan", "shipped_protocols"]

_HOMES = {"Plan": "planning.plan", "PlanRequest": "planning.plan", "make_plan": "planning.planner"}


def __getattr__(name: str) -> Any:
    # The engine's process imports this package for the rig's sake, and plans nothing.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES.get(name, 'language.loading')}", __name__), name)
