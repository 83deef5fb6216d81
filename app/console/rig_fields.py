"""Fields that scrolling the page cannot change."""

from collections.abc import Mapping
from typing import Any

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QFocusEvent, QWheelEvent
from PyQt6.QtWidgets import QComboBox, QDoubleSpinBox


class SteadyComboBox(QComboBox):
    """Scrolling the form past it must not change the experiment."""

    def __init__(self) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def wheelEvent(self, e: QWheelEvent | None) -> None:
        if e:
            e.ignore()


class Choice(SteadyComboBox):
    """Values with their labels. A value that is not on offer is shown all the same."""

    def __init__(self, choices: Mapping[Any, str] | None = None) -> None:
        super().__init__()
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(12)
        for value, label in (choices or {}).items():
            self.addItem(label, value)

    def offer(self, choices: Mapping[Any, str], value: object, other: str = "{}") -> None:
        self.clear()
        for own, label in {**choices, value: choices.get(value, other.format(value))}.items():
            self.addItem(label, own)
        self.choose(value)

    def choose(self, value: object) -> None:
        self.setCurrentIndex(self.findData(value))


class OpenChoice(Choice):
    """A choice of texts, which also takes one that is typed."""

    def __init__(self) -> None:
        super().__init__()
        self.setEditable(True)
        self.setInsertPolicy(self.InsertPolicy.NoInsert)
        # Completion would make "COM1" the listed "COM12".
        self.setCompleter(None)

    def value(self) -> str:
        index = self.findText(self.currentText())
        return self.currentText().strip() if index < 0 else self.itemData(index)

    def focusInEvent(self, e: QFocusEvent | None) -> None:
        super().focusInEvent(e)
        if editor := self.lineEdit():
            QTimer.singleShot(0, editor.selectAll)


class Amount(QDoubleSpinBox):
    """If `lowest` is 0, that stands for not measured."""

    def __init__(self, unit: str, lowest: float, highest: float, decimals: int) -> None:
        super().__init__()
        self.setDecimals(decimals)
        self.setRange(lowest, highest)
        self.setSuffix(f" {unit}")
        self.setSpecialValueText("" if lowest else f"not measured; type it in {unit}")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def focusInEvent(self, e: QFocusEvent | None) -> None:
        """Typing replaces the text. A click would undo a selection that was made at once."""
        super().focusInEvent(e)
        QTimer.singleShot(0, self.selectAll)

    def wheelEvent(self, e: QWheelEvent | None) -> None:
        if e:
            e.ignore()
