"""The rig page through its widgets. The devices behind it are tested in the virtual lab."""

import pytest
from PyQt6.QtCore import Qt

from cueline.app.console import rig_calibration_form, rig_setup_form
from cueline.app.console.rig_page import RigPage
from cueline.experiment.devices.probe.client import Inventory
from cueline.experiment.devices.probe.messages import Monitor, SerialPort, SoundDevice, Tone
from cueline.experiment.rig.loading import load_rig
from support import write_rig

PATIENCE_MS = 120_000
FOUND = Inventory(
    tuple(Monitor(n, 1920 * n, 0, 1920, 1080) for n in (1, 2, 3, 4)),
    (SoundDevice("ptb", "Scarlett", "Scarlett", "WASAPI", 4, 44100),),
    (SerialPort("COM3", "USB Serial Port"),),
)


@pytest.fixture
def played(monkeypatch):
    tones = []

    class Player:
        def __init__(self, rig):
            self.play, self.silence = tones.append, lambda: tones.append(Tone(None))
            self.check = self.close = lambda: None

    monkeypatch.setattr(rig_calibration_form, "TonePlayer", Player)
    return tones


@pytest.fixture
def page(open_console, monkeypatch, qtbot):
    monkeypatch.setattr(rig_setup_form, "find_devices", lambda: FOUND)
    console = open_console(RigPage)
    qtbot.waitUntil(lambda: console.page.setup.found is not None, timeout=PATIENCE_MS)
    yield console.page
    console.close()


def test_the_set_up_saves_a_rig_and_puts_it_in_use(page, qtbot, monkeypatch):
    setup = page.setup
    qtbot.keyClick(setup.device, Qt.Key.Key_Down)
    setup.port.choose("COM3")
    setup.screens["left"].choose(3)
    setup.save_button.click()
    assert "same monitor" in setup.message.text() and page.state.rig_path is None
    setup.screens["left"].choose(2)
    setup.save_button.click()
    rig = load_rig(page.state.rig_path)
    assert rig.display.screens == {"left": 2, "center": 3, "right": 4}
    assert (rig.audio.device, rig.audio.rate, rig.markers[0].port) == ("Scarlett", 44100, "COM3")

    monkeypatch.setattr(rig_setup_form, "ask", lambda *_: None)
    setup.lsl.click()
    setup.save_button.click()
    assert load_rig(page.state.rig_path) == rig


@pytest.mark.parametrize(
    ("typed", "kind"), [("COM", "serial"), ("COM31", "serial"), ("0xD050", "parallel")]
)
def test_a_port_that_is_not_listed_can_be_typed(page, qtbot, typed, kind):
    setup = page.setup
    setup.port.lineEdit().selectAll()
    qtbot.keyClicks(setup.port, typed)
    assert setup.box.isEnabled() == (kind == "serial")
    setup.look_button.click()
    qtbot.waitUntil(lambda: not setup._looking.is_busy, timeout=PATIENCE_MS)
    setup.save_button.click()
    (port,) = load_rig(page.state.rig_path).markers
    assert (port.type, port.port) == (kind, typed)


def start_tone(page, qtbot, tmp_path):
    page.state.set_rig(write_rig(tmp_path, audio="{backend: ptb}"))
    form = page.calibration
    page.tabs.setCurrentWidget(form)
    form.frequencies.setText("1000")
    form.start_button.click()
    form.play_button.click()
    qtbot.waitUntil(lambda: form.is_playing, timeout=PATIENCE_MS)
    return form


def test_a_calibration_questions_a_slip_and_pauses_between_the_ears(
    page, played, qtbot, tmp_path, monkeypatch
):
    asked = []
    monkeypatch.setattr(rig_calibration_form, "ask", lambda *words: asked.append(words[2]))
    form = start_tone(page, qtbot, tmp_path)

    def enter(text):
        form.reading.setText(text)
        qtbot.keyClick(form.reading, Qt.Key.Key_Return)

    form.louder_button.click()
    enter("36")
    enter("63,5")
    assert played == [Tone("left", 1000, -50), Tone("left", 1000, -45), Tone(None)]
    assert len(asked) == 1 and not form.is_playing and not form.save_button.isEnabled()
    form.play_button.click()
    enter("57")
    form.save_button.click()
    levels = load_rig(tmp_path / "rig.yaml").levels
    assert (levels.left, levels.right, played[-1]) == ({1000: 108.5}, {1000: 107}, Tone(None))


@pytest.mark.parametrize("why", ["the page is left", "a run starts"])
def test_the_tone_stops(page, played, qtbot, tmp_path, why):
    start_tone(page, qtbot, tmp_path)
    page.state.set_running(True) if why == "a run starts" else page.tabs.setCurrentIndex(0)
    assert played == [Tone("left", 1000, -50), Tone(None)]
