"""Preparing a visit, working on its sessions, and building stimuli, through the real widgets."""

import json
import shutil
import sys

import numpy as np
import psutil
import pytest
import soundfile
from PyQt6.QtCore import Qt

from cueline.analysis.simulation import simulate
from cueline.app.console.page import Page
from cueline.app.console.prepare_page import PreparePage
from cueline.app.console.sessions_page import SessionsPage
from cueline.app.console.state import QueuedRun
from cueline.app.console.stimuli_page import StimuliPage
from cueline.protocols import load_protocol, shipped_protocols
from cueline.protocols.language.loading import parameter_values
from cueline.protocols.review.outline import settings_of
from cueline.sessions.attachments import find_recordings
from support import dry_session, write_protocol
from virtual_lab import has_ended, read_tsv

PATIENCE_MS = 180_000
STUDY = """
    title: <b>Sides</b>
    parameters:
      n: {value: 24, about: Trials}
      pace: {value: 2 s, choices: [2 s, 3 s]}
      feedback: false
    factors: {side: [left, right]}
    trials: $n
    steps: [{mark: cue, duration: $pace}, {duration: {between: [0.2 s, 1 s]}}]
    markers: {cue: {by: side, left: 1, right: 2}}
    analysis:
      {method: fbcsp, classes: {side: [left, right]}, window: [0.5 s, 1.5 s], bands: alpha,
       time_course: false, repeats: 1, permutations: 39}
    """


class Next(Page):
    key = title = "preflight"


@pytest.fixture
def until(qtbot):
    return lambda condition: qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)


@pytest.mark.parametrize("name", shipped_protocols())
def test_each_default_as_the_form_shows_it_means_the_same_when_typed(name):
    protocol = load_protocol(name)
    typed = {setting.name: setting.default for setting in settings_of(protocol) if setting.default}
    as_written, as_typed = (parameter_values(protocol, given) for given in ({}, typed))
    assert {k: v.plain() for k, v in as_typed.items()} == {
        k: v.plain() for k, v in as_written.items()
    }


def test_a_visit_is_prepared_by_keyboard_and_remembered(open_console, qtbot, until, tmp_path):
    path = str(write_protocol(tmp_path, STUDY))
    console = open_console(PreparePage, Next)
    page, card = console.page, console.page.card
    page.choose(path)
    until(lambda: card.is_sound)
    assert (card.heading.text(), card.heading.textFormat()) == (
        "<b>Sides</b>",
        Qt.TextFormat.PlainText,
    )
    assert card.verdict.text().startswith("✓ 24 trials, about 1 min")
    qtbot.keyClicks(page.participant, "../x")
    assert "cannot name a folder" in page.history.text()
    assert not page.go_button.isEnabled()
    page.participant.setText("P01")

    qtbot.keyClicks(card.form.editors["n"], "x")
    assert not page.go_button.isEnabled(), "not even while the change is being checked"
    until(lambda: "✗" in card.verdict.text())
    assert "must be a whole number" in card.verdict.text()
    card.form.editors["n"].setText("6")
    qtbot.keyClick(card.form.editors["pace"], Qt.Key.Key_Down)
    qtbot.keyClick(card.form.editors["feedback"], Qt.Key.Key_Space)
    until(lambda: card.is_sound)
    page.add_button.click()
    page.choose("eog-calibration")
    until(lambda: card.is_sound)
    page.add_button.click()
    qtbot.keyClick(page.go_button, Qt.Key.Key_Return)
    changes = {"n": "6", "pace": "3 s", "feedback": "true"}
    assert console.state.queue == (
        QueuedRun(path, "P01", "1", changes),
        QueuedRun("eog-calibration", "P01"),
    )
    assert console.page.key == "preflight"

    console.close()
    again = open_console(PreparePage).page
    assert (again.card.name, again.queued.count(), again.participant.text()) == (
        "eog-calibration",
        2,
        "",
    )
    again.choose(path)
    until(lambda: again.card.is_sound)
    assert again.card.overrides() == changes


def test_an_unfinished_run_is_offered_and_a_damaged_one_is_listed(open_console, until, tmp_path):
    stopped, damaged = (dry_session(STUDY, tmp_path / "data").folder for _ in range(2))
    record = json.loads((stopped / "session.json").read_text("utf-8"))
    (stopped / "session.json").write_text(json.dumps(record | {"status": "aborted"}), "utf-8")
    (damaged / "session.json").write_text("{")
    console = open_console(PreparePage, Next, SessionsPage)
    console.page.participant.setText("P01")
    until(console.page.resume_button.isVisible)
    console.page.resume_button.click()
    assert [order.resume for order in console.state.queue] == [stopped]
    console.show_page("sessions")
    table = console.page.table
    until(table.topLevelItemCount)
    assert {table.topLevelItem(n).text(5) for n in (0, 1)} == {"unreadable", "stopped, simulated"}


@pytest.mark.slow
def test_a_recording_is_attached_analysed_and_exported(open_console, until, tmp_path):
    session = dry_session(STUDY, tmp_path / "data")
    recording = simulate(
        session, tmp_path / "data" / "amp" / "-eeg.vhdr", effect=1, channels=8
    ).path
    page = open_console(SessionsPage).page
    until(page.chosen)
    page.attach([recording])
    until(lambda: page.chosen()[0].recordings)
    assert "24 matched" in page.job.message.text()

    page.analyse_button.click()
    until(lambda: page.job._process.processId())
    process = psutil.Process(page.job._process.processId())
    page.job.cancel_button.click()
    until(page.analyse_button.isEnabled)
    assert has_ended(process)
    assert (page.job.message.text(), page.chosen()[0].report) == ("Cancelled.", None)

    page.analyse_button.click()
    until(page.report_button.isEnabled)
    results = json.loads((session.folder / "report" / "results.json").read_text("utf-8"))
    assert f"{100 * results['accuracy']:.1f} %" in " ".join(page.job.message.text().split())
    page.export(tmp_path / "bids")
    until(lambda: not page.job.is_busy)
    assert list((tmp_path / "bids").rglob("*_eeg.vhdr")), page.job.message.text()

    moved = shutil.move(tmp_path / "data", tmp_path / "moved")
    folder = moved / session.folder.relative_to(tmp_path / "data")
    assert find_recordings(folder) == ((moved / "amp" / "-eeg.vhdr").resolve(),)


@pytest.mark.slow
def test_a_set_is_built_and_a_corpus_imported_from_the_forms(open_console, until, tmp_path):
    (tmp_path / "clips").mkdir()
    noise = np.random.default_rng(0).normal(0, 0.05, 22050)
    soundfile.write(tmp_path / "clips" / "ann_1.wav", noise, 44100)
    (tmp_path / "clips" / "ann_1.txt").write_text("Hello there", "utf-8")
    page = open_console(StimuliPage).page
    for form, out in ((page.placing, "set"), (page.importing, "corpus")):
        form.editors[""].setText(str(tmp_path / "clips"))
        form.start_button.click()
        assert form.job.message.text().startswith("Fill in")
        form.editors["--out"].setText(str(tmp_path / out))
    page.placing.editors["--level"].setText("-25")
    page.placing.editors["--azimuth"].setText("-45,far")
    page.placing.start_button.click()
    page.importing.start_button.click()
    until(page.placing.start_button.isEnabled)
    assert '--azimuth "far" is not a number' in page.placing.job.message.text()
    page.placing.editors["--azimuth"].setText("-45,45")
    page.placing.start_button.click()
    until(lambda: page.placing.start_button.isEnabled() and page.importing.start_button.isEnabled())
    assert [row["azimuth"] for row in read_tsv(tmp_path / "set" / "manifest.tsv")] == ["-45", "45"]
    assert "To use the clips" in page.importing.job.message.text()


@pytest.mark.slow
def test_a_cancelled_import_clears_up_after_itself(open_console, until, tmp_path):
    (tmp_path / "clips").mkdir()
    noise = np.random.default_rng(0).normal(0, 0.05, 44100)
    for number in range(500):
        soundfile.write(tmp_path / "clips" / f"ann_{number}.wav", noise, 44100)
        (tmp_path / "clips" / f"ann_{number}.txt").write_text(f"Clip {number}", "utf-8")
    (out := tmp_path / "made").mkdir()
    form = open_console(StimuliPage).page.importing
    form.editors[""].setText(str(tmp_path / "clips"))
    form.editors["--out"].setText(str(out / "corpus"))
    form.start_button.click()
    until(lambda: any(out.iterdir()) or not form.job.is_busy)
    form.job.cancel_button.click()
    until(form.start_button.isEnabled)
    assert (form.job.message.text(), list(out.iterdir())) == ("Cancelled.", [])


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can be without a display")
def test_with_no_display_the_bare_command_lists_the_others(cueline):
    done = cueline.run()
    assert (done.returncode, "analyze" in done.stdout) == (2, True)
    assert "no display" in done.stderr
