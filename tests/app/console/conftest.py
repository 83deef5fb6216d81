import os

import pytest

from cueline.app.console.window import Console


@pytest.fixture(scope="session")
def qapp_args():
    """In this process Qt draws off the screen. Its children are left to use a real X server."""
    return ["cueline", "-platform", "offscreen"]


@pytest.fixture
def open_console(qtbot, tmp_path, monkeypatch):
    """Opens the console with the given page classes, or all. Its data are in `tmp_path/data`."""
    monkeypatch.setenv("CUELINE_CONFIG", os.fspath(tmp_path / "config"))

    # qtbot alone would let a console be collected while a test still holds one of its pages.
    consoles = []

    def opened(*pages):
        console = Console(pages)
        consoles.append(console)
        qtbot.addWidget(console)
        console.state.set_data_folder(tmp_path / "data")
        console.resize(1366, 700)
        console.show()
        return console

    yield opened
    consoles.clear()
