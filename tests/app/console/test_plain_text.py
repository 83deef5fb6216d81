"""The console draws users' text as it is. Qt would take a tag in a label for rich text."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QLabel, QWidget

from cueline.app.console.prepare_page import PreparePage
from support import write_protocol

MARKUP = "<h1>R&D"


def test_no_label_or_tip_of_any_page_takes_users_text_for_markup(open_console, qtbot, tmp_path):
    text = f"""
        title: {MARKUP} title
        description: {MARKUP} description
        parameters: {{word: {{value: x, about: {MARKUP} about}}}}
        steps: {{duration: 1 s}}
    """
    console = open_console()
    page = console.findChild(PreparePage)
    page.choose(str(write_protocol(tmp_path, text)))
    page.participant.setText(f"{MARKUP} participant")
    qtbot.waitUntil(lambda: page.card.is_sound, timeout=180_000)
    labels = console.findChildren(QLabel)
    shown = " ".join(label.text() for label in labels)
    for place in ("title", "description", "about", "participant"):
        assert f"{MARKUP} {place}" in shown
    # The others are the fixed captions of forms, whose & marks a key.
    changing = [label for label in labels if label.buddy() is None and label.text()]
    assert {label.textFormat() for label in changing} == {Qt.TextFormat.PlainText}
    assert not any(MARKUP in widget.toolTip() for widget in console.findChildren(QWidget))
