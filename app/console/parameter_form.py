"""A form made from a protocol's parameters."""

from collections.abc import Mapping, Sequence

from PyQt6.QtWidgets import QCheckBox, QComboBox, QGridLayout, QLineEdit, QWidget

from ...protocols.review.outline import Setting
from .rig_fields import SteadyComboBox
from .signals import Signal
from .widgets import Text, set_role

Editor = QLineEdit | QComboBox | QCheckBox


class ParameterForm(QWidget):
    changed = Signal()

    def __init__(self, settings: Sequence[Setting], overrides: Mapping[str, str]) -> None:
        super().__init__()
        self._defaults = {setting.name: setting.default for setting in settings}
        self.editors: dict[str, Editor] = {}
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setHorizontalSpacing(12)
        grid.setColumnStretch(1, 2)
        grid.setColumnStretch(2, 3)
        for number, setting in enumerate(settings):
            editor = self._editor(setting, overrides.get(setting.name, setting.default))
            editor.setAccessibleName(setting.name)
            self.editors[setting.name] = editor
            grid.addWidget(Text(setting.name.replace("_", " "), wraps=False), number, 0)
            grid.addWidget(editor, number, 1)
            grid.addWidget(Text(setting.about, "faint"), number, 2)
        self._mark()

    def overrides(self) -> dict[str, str]:
        """The values that differ from the protocol's. An empty field means the protocol's."""
        texts = {name: _text_of(editor) for name, editor in self.editors.items()}
        return {
            name: text for name, text in texts.items() if text not in ("", self._defaults[name])
        }

    def _editor(self, setting: Setting, text: str) -> Editor:
        if setting.is_switch:
            box = QCheckBox()
            box.setChecked(text == "true")
            box.toggled.connect(self._change)
            return box
        if setting.choices:
            choice = SteadyComboBox()
            choice.addItems(dict.fromkeys([*setting.choices, setting.default, text]))
            choice.setCurrentText(text)
            choice.currentTextChanged.connect(self._change)
            return choice
        line = QLineEdit(text)
        line.setPlaceholderText(setting.default)
        line.setCursorPosition(0)
        line.textChanged.connect(self._change)
        return line

    def _change(self) -> None:
        self._mark()
        self.changed.emit()

    def _mark(self) -> None:
        overrides = self.overrides()
        for name, editor in self.editors.items():
            set_role(editor, "changed" * (name in overrides))


def _text_of(editor: Editor) -> str:
    if isinstance(editor, QCheckBox):
        return str(editor.isChecked()).lower()
    return (editor.currentText() if isinstance(editor, QComboBox) else editor.text()).strip()
