"""The protocol language, the planner, and the shipped protocols."""

from typing import TYPE_CHECKING

from ..common.lazy import lazy_names

if TYPE_CHECKING:
    from .language.loading import Protocol, load_protocol, shipped_protocols
    from .planning.plan import Plan, PlanRequest
    from .planning.planner import make_plan

__all__ = ["Plan", "PlanRequest", "Protocol", "load_protocol", "make_plan", "shipped_protocols"]

# The engine's process imports this package for the rig's sake, and plans nothing.
__getattr__ = lazy_names(
    __name__,
    {
        "language.loading": ["Protocol", "load_protocol", "shipped_protocols"],
        "planning.plan": ["Plan", "PlanRequest"],
        "planning.planner": ["make_plan"],
    },
)
