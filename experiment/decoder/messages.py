"""What the process that receives decisions is told, and what it reports.

It also reports the `DecisionFormat` of each stream that it connects to.
"""

from dataclasses import dataclass

from ...common.decisions import Decision, DecisionFormat
from ...common.lsl import Scope


@dataclass(frozen=True)
class Follow:
    name: str
    scope: Scope


@dataclass(frozen=True)
class Searching:
    """No stream is connected. With `is_near` one has been seen, and is being tried."""

    is_near: bool = False


@dataclass(frozen=True)
class Received:
    """The decision's time is on `perf_counter`.

    `reason` is the decoder's for making none, and `warnings` are those of its model.
    """

    decision: Decision
    form: DecisionFormat
    reason: str = ""
    warnings: str = ""


@dataclass(frozen=True)
class Trouble:
    """Why no decision comes, as `cause; cure`."""

    problem: str
