"""What every page of the console has."""

from typing import ClassVar

from PyQt6.QtWidgets import QVBoxLayout, QWidget

from .state import ConsoleState
from .widgets import Text, fill


class Page(QWidget):
    """A `title`, a line that says what to do here, and a `body` for the subclass to fill.

    The keys are prepare, preflight, run, sessions, stimuli, rig and selftest.
    """

    key: ClassVar[str]
    title: ClassVar[str]
    hint: ClassVar[str] = ""

    def __init__(self, state: ConsoleState) -> None:
        super().__init__()
        self.state, self.body = state, QVBoxLayout(self)
        self.heading, self.subheading = Text(self.title, "title"), Text(self.hint, "faint")
        self.body.setContentsMargins(20, 14, 20, 16)
        self.body.setSpacing(10)
        fill(self.body, self.heading, self.subheading)

    def opened(self) -> None:
        """Called whenever the page comes to the front. Slow work starts here at the earliest."""

    def closing(self) -> None:
        """Called when the window closes. It ends the `JobPanel`s itself."""
