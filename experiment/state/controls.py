"""What the operator wants of a run, and what the run is playing, shared between threads."""

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from ...protocols.planning.timeline import Segment
from .stage import Aborted

PAUSE_PART = "pause"


@dataclass(frozen=True)
class Playing:
    """The segment that is playing now."""

    segment: Segment
    time_s: Callable[[], float]
    """Returns the seconds since the segment's start, by the card's clock."""


@dataclass
class Controls:
    """The operator's requests. Any thread or signal handler may set them; none is waited for."""

    pause_wanted: threading.Event = field(default_factory=threading.Event)
    stop_wanted: threading.Event = field(default_factory=threading.Event)
    go_on_wanted: threading.Event = field(default_factory=threading.Event)
    keyboard_wanted: threading.Event = field(default_factory=threading.Event)
    """Asks the participant's window to take the keyboard focus back from the operator's."""
    repeats_wanted: deque[int] = field(default_factory=deque)
    """The numbers of the trials to present again."""
    is_held: bool = False
    """If true, a simulated participant does not end a pause: the operator must."""
    playing: Playing | None = None

    def abort_if_stopped(self) -> None:
        if self.stop_wanted.is_set():
            raise Aborted
