"""A whole visit through the real window, with the real presenter."""

import json
import os
import signal
import sys
from pathlib import Path

import pytest

from cueline.app.console.run_page import RunPage
from cueline.experiment.operator.remote.detached_run import find_run
from support import codes_of, only_session, serial_output, write_protocol, write_rig
from virtual_lab import read_tsv, wait_for
from virtual_lab.processes import Process

PATIENCE_S = 400
STUDY = """
    factors: {number: [1, 2]}
    order: listed
    steps:
      - mark: ask
        show: {cross: white, screen: left}
        ask:
          name: key
          text: Trial $number
          keys: {by: number, 1: {a: right, x: wrong}, 2: {b: right, y: wrong}}
          answer: right
    markers: {ask: $number}
    analysis: {method: behaviour}
    """


@pytest.fixture
def drive(tmp_path, monitors):
    started = []

    def start(script):
        for name in ("study.yaml", "later.yaml"):
            write_protocol(tmp_path, STUDY, name)
        command = [sys.executable, Path(__file__).with_name("driven_console.py"), script]
        env = monitors.env | {"CUELINE_CONFIG": str(tmp_path / "config")}
        log = tmp_path / "console.txt"
        started.append(Process(command, log, env, cwd=tmp_path, start_new_session=True))
        return started[-1]

    yield start
    for console in started:
        console.end()
    if run := find_run(tmp_path / "config" / "runs"):
        run.kill()


def test_an_operator_takes_a_visit_from_choosing_to_the_report(drive, serial_port, tmp_path):
    write_rig(tmp_path, "{layout: span}", markers=[serial_output(serial_port)])
    console = drive("visit")
    console.wait_for(lambda: "opened" in console.output, PATIENCE_S, "the report")

    folder = only_session(tmp_path / "data")
    trials, events = read_tsv(folder / "trials.tsv"), read_tsv(folder / "events.tsv")
    assert [(t["trial"], t["correct"], t["sitting"]) for t in trials] == [
        ("1", "false", "1"),
        ("2", "true", "2"),
    ]
    assert [(e["trial"], e["interrupted"]) for e in events if e["event"] == "ask"] == [
        ("1", "true"),
        ("1", "false"),
        ("2", "true"),
        ("2", "false"),
    ]
    assert [code for code in serial_port.data if code != 255] == codes_of(events)
    assert serial_port.data[0] == 255, "the test code is none of the protocol's"
    note, repeat = read_tsv(folder / "notes.tsv")
    assert (note["trial"], note["text"], repeat["kind"]) == ("1", "'=Cz <b>came off</b>", "repeat")
    paused, went_on = [float(e["onset"]) for e in events if e["event"] in ("pause", "continue")][:2]
    assert paused < float(note["onset"]) < went_on
    report = Path(console.output.split("opened ")[1].splitlines()[0])
    assert report.is_relative_to(folder) and "P01" in report.read_text("utf-8")


def test_a_run_outlives_its_killed_console_and_a_new_console_finds_it(
    drive, open_console, qtbot, tmp_path
):
    write_rig(tmp_path)
    killed = drive("pause")
    killed.wait_for(lambda: "paused" in killed.output, PATIENCE_S, "the pause")
    os.killpg(killed.pid, signal.SIGKILL)
    killed.wait()

    console = open_console(RunPage)
    page = console.page
    qtbot.waitUntil(lambda: page.status.phase == "paused", timeout=1000 * PATIENCE_S)
    assert console.state.is_running
    assert [order.name for order in console.state.queue] == ["study", "later"]
    page.go_on_button.click()
    console.close()

    wait_for(lambda: not page.run.is_alive, PATIENCE_S, "the end of the run")
    folder = only_session(tmp_path / "data")
    assert json.loads((folder / "session.json").read_text("utf-8"))["status"] == "complete"
    assert [trial["trial"] for trial in read_tsv(folder / "trials.tsv")] == ["1", "2"]

    later = open_console(RunPage)
    qtbot.waitUntil(lambda: later.page.status.phase == "complete", timeout=1000 * PATIENCE_S)
    assert not later.state.is_running
