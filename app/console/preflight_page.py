"""The list of checks before a run, each with its light and its cure."""

from PyQt6.QtCore import QRectF, Qt, QTimer
from PyQt6.QtGui import QColor, QHideEvent, QPainter, QPaintEvent, QPen
from PyQt6.QtWidgets import QCheckBox, QHBoxLayout, QWidget

from ...common.errors import CuelineError
from ...experiment.operator.checklist.ear_check import Heard
from ...experiment.operator.checklist.items import TITLES, Item
from ...experiment.operator.checklist.state import Checklist
from ...experiment.operator.remote.detached_run import start_run
from .jobs import in_words
from .page import Page
from .state import ConsoleState
from .theme import colours
from .visit_queue import describe, mailboxes, next_run, remember_queue
from .widgets import STRETCH, Card, Text, button, column, fill, row, scrolled

_LOOK_EVERY_MS = 100
_ANSWERS: dict[Heard, str] = {
    "left": "&Left",
    "right": "&Right",
    "both": "&Both",
    "nothing": "&Nothing",
}


class _Lamp(QWidget):
    """Each colour has a sign of its own, for those who cannot tell red from green."""

    def __init__(self) -> None:
        super().__init__()
        self._light = ""
        self.setFixedSize(*[self.fontMetrics().height() + 3] * 2)

    def set_light(self, light: str) -> None:
        self._light = light
        self.setAccessibleName(light or "not checked yet")
        self.update()

    def paintEvent(self, a0: QPaintEvent | None) -> None:
        own, painter = colours(), QPainter(self)
        looks = {"green": (own.good, "✓"), "amber": (own.warn, "!"), "red": (own.bad, "✕")}
        colour, sign = looks.get(self._light, (own.faint, "–" if self._light else ""))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(QColor(colour)))
        if self._light in looks:
            painter.setBrush(QColor(colour))
        painter.drawEllipse(QRectF(self.rect()).adjusted(1, 1, -1, -1))
        font = painter.font()
        font.setBold(True)
        painter.setFont(font)
        painter.setPen(QColor(own.card if self._light in looks else colour))
        painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, sign)


class _Line(QWidget):
    def __init__(self, title: str) -> None:
        super().__init__()
        self.item: Item | None = None
        self._lamp, name = _Lamp(), Text(title, "heading", wraps=False)
        self.finding, self.cure, self.consent = Text("…", "faint"), Text(), QCheckBox()
        self.words = column(self.finding, self.cure, self.consent)
        self.words.setSpacing(3)
        name.setFixedWidth(13 * self.fontMetrics().height())
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 5, 0, 5)
        layout.setSpacing(10)
        for widget in (self._lamp, name):
            layout.addWidget(widget, 0, Qt.AlignmentFlag.AlignTop)
        layout.addLayout(self.words, 1)
        self.consent.hide()

    def show_item(self, item: Item | None, is_next: bool) -> None:
        self.item = item
        shown = item or Item("", "unused", "Checking…" if is_next else "Waiting")
        self._lamp.set_light(item.light if item else "")
        self.finding.say(shown.finding, "faint" if shown.light == "unused" else "")
        self.cure.say(shown.cure, "bad" if shown.light == "red" else "warn")
        self.consent.setText(shown.consent.replace("&", "&&"))
        self.consent.setVisible(bool(shown.consent))


class PreflightPage(Page):
    key, title = "preflight", "Pre-flight"

    def __init__(self, state: ConsoleState) -> None:
        super().__init__(state)
        self.checklist: Checklist | None = None
        self._fault = ""
        self.lines = {key: _Line(title) for key, title in TITLES.items()}
        for key, line in self.lines.items():
            line.consent.clicked.connect(lambda is_given, key=key: self._consent(key, is_given))
        self.tone_button = button("&Play the tones", self._play_tone)
        self.answer_buttons = {
            heard: button(text, lambda heard=heard: self._answer(heard))
            for heard, text in _ANSWERS.items()
        }
        ears = row(*self.answer_buttons.values(), self.tone_button, STRETCH)
        ears.setSpacing(6)
        self.lines["ears"].words.addLayout(ears)
        card = Card("", *self.lines.values())
        card.body.setSpacing(2)
        self.verdict = Text()
        self.again_button = button("&Check again", self.opened)
        self.start_button = button("&Start the run", self._start, "primary")
        foot = row(self.verdict, self.again_button, self.start_button, shares=(1, 0, 0))
        self._list, self._idle = QWidget(), QWidget()
        fill(QHBoxLayout(self._list), column(scrolled(card, STRETCH), foot))
        self._way_on = button("", self._leave, "primary")
        fill(QHBoxLayout(self._idle), column(row(self._way_on, STRETCH), STRETCH))
        for part in (self._list, self._idle):
            self.body.addWidget(part, 1)
            if layout := part.layout():
                layout.setContentsMargins(0, 0, 0, 0)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._show)

    def opened(self) -> None:
        state = self.state
        has_work = bool(state.queue) and not state.is_running
        self._list.setVisible(has_work)
        self._idle.setVisible(not has_work)
        if not has_work:
            self._timer.stop()
            self._way_on.setText("Watch the run" if state.is_running else "Prepare a visit")
            self.subheading.say(
                "A run is in progress, and has the devices."
                if state.is_running
                else "There is nothing to check yet. Choose a protocol and a participant first."
            )
            return
        later = ", ".join(run.name for run in state.queue[1:])
        self.subheading.say(f"Next: {describe(state.queue[0])}." + f" Then: {later}." * bool(later))
        self.checklist, self._fault = Checklist(next_run(state), self.checklist), ""
        self._timer.start(_LOOK_EVERY_MS)
        self._show()

    def hideEvent(self, a0: QHideEvent | None) -> None:
        # Another page may want the devices. A window that is only minimised checks on.
        if a0 and not a0.spontaneous():
            self.closing()

    def closing(self) -> None:
        self._timer.stop()
        if self.checklist:
            self.checklist.cancel()

    def _leave(self) -> None:
        self.state.page_wanted.emit("run" if self.state.is_running else "prepare")

    def _show(self) -> None:
        checklist = self.checklist
        assert checklist
        is_busy, items = checklist.is_busy, checklist.items
        following = next((key for key in TITLES if key not in items), None)
        if number := checklist.tone_number:
            context = "Playing…" if is_busy else "In which ear did the participant hear it?"
            items["ears"] = Item("ears", "amber", f"Tone {number} of 2. {context}")
        for key, line in self.lines.items():
            line.show_item(items.get(key), key == following)
            line.consent.setChecked(key in checklist.consents)
        for answer in self.answer_buttons.values():
            answer.setVisible(bool(number))
            answer.setEnabled(not is_busy)
        self.tone_button.setText("&Play it again" if number else "&Play the tones")
        self.tone_button.setVisible("ears" in items and items["ears"].light != "unused")
        self.tone_button.setEnabled(checklist.can_check_ears)
        self.start_button.setEnabled(checklist.approved_request() is not None)
        self.start_button.setText(
            "Re&sume the run" if checklist.request.resume else "&Start the run"
        )
        n_amber = sum(item.light == "amber" for item in items.values())
        if self._fault:
            self.verdict.say(self._fault, "bad")
        elif following:
            self.verdict.say("Checking. The participant's screens go blank for a moment.", "faint")
        elif number:
            self.verdict.say("Finish the ear check first.", "faint")
        elif obstacles := checklist.obstacles:
            self.verdict.say(f"Mend or confirm first: {'; '.join(obstacles)}.", "bad")
        elif n_amber:
            self.verdict.say("The run can start, but read what is marked with ! first.", "warn")
        else:
            self.verdict.say("All is ready.", "good")

    def _consent(self, key: str, is_given: bool) -> None:
        assert self.checklist
        (self.checklist.consents.add if is_given else self.checklist.consents.discard)(key)
        self._show()

    def _play_tone(self) -> None:
        assert self.checklist
        self.checklist.play_tone()
        self._show()

    def _answer(self, heard: Heard) -> None:
        assert self.checklist
        self.checklist.answer(heard)
        self._show()

    def _start(self) -> None:
        if not (request := self.checklist and self.checklist.approved_request()):
            return
        remember_queue(self.state)
        try:
            start_run(request, mailboxes())
        except (CuelineError, OSError) as error:
            self._fault = in_words(error)
            return
        self.state.set_running(True)
        self.state.page_wanted.emit("run")
