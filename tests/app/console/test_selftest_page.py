"""The self-test's page, with the real command behind it."""

import pytest

from cueline.app.console.selftest_page import SelftestPage
from cueline.experiment.rig.loading import load_rig
from planted.loopback import amplifier_file, dry_selftest


@pytest.mark.slow
def test_a_test_is_cancelled_and_an_earlier_one_measured_and_stored(open_console, qtbot, tmp_path):
    rig = tmp_path / "rig.yaml"
    rig.write_text("format: 1\naudio: {backend: none}\n", "utf-8")
    test = dry_selftest(load_rig(rig), tmp_path / "test")
    path = amplifier_file(test.session, tmp_path, sound_ms=7, picture_ms=20, box_ms=0)
    console = open_console(SelftestPage)
    page, state = console.page, console.state
    state.set_rig(rig)
    assert not (page.report_button.isEnabled() or page.store_button.isEnabled())

    def finish():
        qtbot.waitUntil(page.start_button.isEnabled, timeout=180_000)

    page.source.setCurrentIndex(page.source.findData("input"))
    page.start_button.click()
    assert page.job.message.text() == "Fill in the sound input."
    state.remember("selftest-folder", str(test.folder))
    page.source.setCurrentIndex(page.source.findData("file"))
    page.start_button.click()
    assert state.is_running
    page.job.cancel_button.click()
    finish()
    assert (page.job.message.text(), state.is_running) == ("Cancelled.", False)

    page.channels["sound"].setText("Erg1")
    page.channels["photodiode"].setText("Erg2")
    page.recording.setText(str(path))
    page.measure_button.click()
    finish()
    assert "Sound after its marker: " in page.result.text(), page.job.message.text()
    assert page.report_button.isEnabled() and page.store_button.isEnabled()
    page.store()
    finish()
    assert "display.latency_ms" in page.stored.text()
    assert load_rig(rig).display.latency_ms == pytest.approx(20, abs=1)
    assert open_console(SelftestPage).page.channels["photodiode"].text() == "Erg2"
