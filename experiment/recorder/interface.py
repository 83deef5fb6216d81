"""What a sitting needs of a recorder."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from ...sessions.record import SessionRecord
from .messages import Notice


@dataclass(frozen=True)
class RecordingRequest:
    """Record the last sitting of `record`. The two callbacks may come from any thread."""

    folder: Path
    record: SessionRecord
    notify: Callable[[Notice], None]
    fail: Callable[[BaseException], None]

    @property
    def file_name(self) -> str:
        return f"recording-{len(self.record.sittings)}.xdf"


class Recorder(Protocol):
    def connect(self) -> None:
        """Raises whatever can be found wrong before there is a session folder."""

    def start(self, request: RecordingRequest) -> dict[str, Any]:
        """Returns once it is recording, with the facts for session.json."""
        ...

    def finish(self) -> None:
        """Records what follows the last event, and closes."""

    def close(self) -> None:
        """Stops at once. It may be called again."""
