"""These tests run on Linux. They start Cueline on a Windows PC under Wine, and watch it."""

import itertools
from contextlib import ExitStack

import pytest

from virtual_lab.pulse_card import PulseCard
from virtual_lab.wine_command import OnWindows
from wine_lab.layout import VENV
from wine_lab.pc import new_pc

# The demo takes more than ten minutes under Wine on a busy machine.
PATIENCE_S = 1800


class Desk:
    """A new PC, and a folder whose name no single code page of Windows can spell."""

    def __init__(self, pc, tmp_path):
        self.pc, self.folder = pc, tmp_path / "опыт 実験 é"
        self.folder.mkdir()
        self._logs = (tmp_path / f"output-{n}.txt" for n in itertools.count())

    def start(self, *args):
        return OnWindows(self.pc, ["cueline", *args], next(self._logs), self.folder)

    def run(self, *args):
        """What the command wrote. It must succeed."""
        command = self.start(*args)
        assert command.wait(PATIENCE_S) == 0, command.output
        return command.output


@pytest.fixture
def open_desk(tmp_path):
    """Switches on a PC that has the given monitors and sound card."""
    assert VENV.is_dir(), 'there is no Wine lab; run "python3 scripts/start.py test --windows"'
    with ExitStack() as stack:

        def opened(*devices):
            env = {name: value for device in devices for name, value in device.env.items()}
            return Desk(stack.enter_context(new_pc(env)), tmp_path)

        yield opened


@pytest.fixture
def wasapi():
    with PulseCard() as card:
        yield card
