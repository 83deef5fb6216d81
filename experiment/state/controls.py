"""What the operator wants of a run, and what the run is playing, shared between threads."""

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from ...protocols.planning.timeline import Segment

PAUSE_PART = "pause"


@dataclass(frozen=True)
class Playing:
    segment: Segment
    time_s: Callable[[], float]
    """From the segment's start, by the card's clock."""


@dataclass
class Controls:
    """Any thread, or a signal handler, may set these. The presenter never waits for one."""

    pause_wanted: threading.Event = field(default_factory=threading.Event)
    stop_wanted: threading.Event = field(default_factory=threading.Event)
    go_on_wanted: threading.Event = field(default_factory=threading.Event)
    keyboard_wanted: threading.Event = field(default_factory=threading.Event)
    """The participant's window is to take the keyboard back from the operator's."""
    repeats_wanted: deque[int] = field(default_factory=deque)
    """Trials, by number."""
    is_held: bool = False
    """A simulated participant leaves it to the operator to end the pause."""
    playing: Playing | None = None
