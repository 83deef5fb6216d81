"""What the runner presents on: the lab's devices in real time, or nothing in virtual time."""

from collections.abc import Callable
from typing import Protocol

from ...protocols.planning.timeline import Segment, Take


class Paused(Exception):
    """The operator asked for a pause, and the stage has stopped between two parts."""


class Repeating(Exception):
    """The operator asked for a trial again, and the stage has stopped between two parts."""


class Aborted(Exception):
    """The operator stopped the run."""


class Stage(Protocol):
    def now_s(self) -> float:
        """Seconds since the session began."""
        ...

    def take_pause_request(self) -> bool:
        """Whether the operator has asked for a pause since this was last called."""
        ...

    def present(self, segment: Segment, ended: Callable[[Take, float], None]) -> None:
        """Presents the segment to its end, calling `ended` with each take as it ends."""
