"""A form that fills in one `cueline` command and runs it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from PyQt6.QtWidgets import QCheckBox, QComboBox, QLineEdit

from .jobs import JobPanel, Outcome
from .state import ConsoleState
from .widgets import STRETCH, Card, PathField, Text, button, form, open_outside, row, scrolled

Editor = QLineEdit | QComboBox | QCheckBox | PathField


@dataclass(frozen=True)
class Field:
    """With no `option` it is the command's argument. A bare number is given the `unit`."""

    label: str
    option: str
    kind: Literal["text", "file", "folder", "switch", "choice"] = "text"
    hint: str = ""
    default: str = ""
    choices: Sequence[str] = ()
    unit: str = ""
    is_needed: bool = False


class CommandForm(Card):
    """What was entered is remembered. The field `--out` names the folder of the result."""

    def __init__(
        self,
        state: ConsoleState,
        heading: str,
        about: str,
        command: Sequence[str],
        fields: Sequence[Field],
        verb: str,
    ) -> None:
        self._state, self._command, self._fields = state, command, fields
        stored = state.recall("-".join(command), {})
        self.editors = {f.option: _editor(f, str(stored.get(f.option, f.default))) for f in fields}
        self.job = JobPanel()
        self.start_button = button(verb, self._start, "primary")
        self._folder_button = button("Show the result", self._show_result)
        rows = [("" if f.kind == "switch" else f.label, self.editors[f.option]) for f in fields]
        inside = (
            Text(about, "faint"),
            form(*rows),
            row(self.start_button, self._folder_button, STRETCH),
        )
        super().__init__(heading, scrolled(*inside, self.job, STRETCH))
        self._folder_button.hide()
        self.job.busy.connect(self._update)
        self.job.finished.connect(self._end)
        state.changed.connect(self._update)
        self._update()

    def _update(self) -> None:
        self.start_button.setEnabled(not (self.job.is_busy or self._state.is_running))

    def _start(self) -> None:
        texts = {option: _text_of(editor) for option, editor in self.editors.items()}
        self._state.remember("-".join(self._command), texts)
        if lacking := next((f for f in self._fields if f.is_needed and not texts[f.option]), None):
            self.job.message.say(f'Fill in "{lacking.label}".', "bad")
            self.editors[lacking.option].setFocus()
            return
        given = [(field, texts[field.option]) for field in self._fields if texts[field.option]]
        options = [_option(field, text) for field, text in given if field.option]
        self.job.start(
            [*self._command, *options, "--", texts[""]], "Working", self._tell_what_is_left
        )

    def _tell_what_is_left(self, outcome: Outcome) -> None:
        last = outcome.said.rpartition("\n")[2]
        if outcome.status is None and last.startswith("Note: "):
            self.job.message.say(f"Cancelled. {last}.", "warn")

    def _end(self, outcome: Outcome) -> None:
        self._folder_button.setVisible(outcome.status in (0, 1))

    def _show_result(self) -> None:
        if isinstance(out := self.editors["--out"], PathField) and (path := out.path()):
            open_outside(path)


def _option(field: Field, text: str) -> str:
    if field.kind == "switch":
        return field.option
    return f"{field.option}={text}" + f" {field.unit}" * bool(field.unit and text[-1].isdigit())


def _editor(field: Field, text: str) -> Editor:
    if field.kind == "switch":
        box = QCheckBox(field.label)
        box.setChecked(bool(text))
        return box
    if field.kind == "choice":
        choice = QComboBox()
        choice.addItems(field.choices)
        choice.setCurrentText(text)
        return choice
    line = QLineEdit() if field.kind == "text" else PathField(field.kind)
    (line.edit if isinstance(line, PathField) else line).setPlaceholderText(field.hint)
    line.setText(text)
    return line


def _text_of(editor: Editor) -> str:
    if isinstance(editor, QCheckBox):
        return "yes" * editor.isChecked()
    return (editor.currentText() if isinstance(editor, QComboBox) else editor.text()).strip()
