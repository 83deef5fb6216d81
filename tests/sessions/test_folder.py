import json
import shutil
import sys

import psutil
import pytest

from cueline.common import CuelineError
from cueline.experiment import resume_session
from cueline.experiment.run.launch import close_session
from cueline.sessions import read_session
from cueline.sessions.folder import SessionWriter
from cueline.sessions.tables import Tables
from support import dry_session, write_protocol
from virtual_lab import Command, has_ended, read_tsv

STUDY = """
    factors: {side: [left, right]}
    repeat: 3
    variables: {gap: {between: [1 s, 2 s]}, note: "=SUM(A1)"}
    instructions: Hello
    steps:
      - {mark: tone, duration: $gap, play: {tone: 1 kHz, level: 60 dB SPL, ear: $side}}
      - ask: {name: side, text: Where?, keys: {f: left, j: right}, answer: $side}
    markers: {tone: {by: side, left: 1, right: 2}}
    """


def cut_journal(folder, n_bytes):
    """Leaves the folder as a kill or a power cut after so many bytes would."""
    journal, record = folder / "journal.jsonl", folder / "session.json"
    journal.write_bytes(journal.read_bytes()[:n_bytes])
    record.write_text(record.read_text("utf-8").replace('"complete"', '"running"'), "utf-8")


def test_a_second_run_gets_a_new_folder_and_leaves_the_first_alone(tmp_path):
    first = dry_session(STUDY, tmp_path, participant="Zoë")
    before = {path: path.read_bytes() for path in first.folder.iterdir()}
    second = dry_session(STUDY, tmp_path, participant="sub-Zoë")
    assert first.folder == tmp_path / "sub-Zoë" / "ses-1" / "study_run-1"
    assert second.folder.name == "study_run-2"
    assert {path: path.read_bytes() for path in first.folder.iterdir()} == before


def test_a_session_label_that_differs_only_in_letter_case_is_refused(tmp_path):
    dry_session(STUDY, tmp_path, session="pre")
    with pytest.raises(CuelineError, match='"ses-Pre" differs from "ses-pre"'):
        dry_session(STUDY, tmp_path, session="Pre")


def test_the_tables_have_the_stated_columns_and_score_each_answer(tmp_path):
    folder = dry_session(STUDY, tmp_path).folder
    events, trials = read_tsv(folder / "events.tsv"), read_tsv(folder / "trials.tsv")
    assert list(events[0])[:7] == ["onset", "duration", "block", "trial", "event", "code", "side"]
    assert [t["trial"] for t in trials] == list("123456")
    for trial in trials:
        assert trial["correct"] == str(trial["side"] == trial["side_response"]).lower()
        assert trial["note"] == "'=SUM(A1)"
    record = json.loads((folder / "session.json").read_text("utf-8"))
    assert (record["format"], record["status"], record["simulated"]) == (1, "complete", True)
    assert record["units"] == {"gap": "s"}


def test_a_run_cut_off_at_any_byte_resumes_with_each_trial_once(tmp_path):
    whole = dry_session(STUDY, tmp_path)
    size = (whole.folder / "journal.jsonl").stat().st_size
    for n_bytes in range(0, size, 97):
        folder = shutil.copytree(whole.folder, whole.folder.with_name(f"cut-{n_bytes}"))
        cut_journal(folder, n_bytes)
        n_before = len(read_session(folder).trials)
        resumed = resume_session(folder)
        assert resumed.record.status == "complete"
        assert [(t["trial"], t["side"], t["gap"]) for t in resumed.trials] == [
            (t["trial"], t["side"], t["gap"]) for t in whole.trials
        ]
        assert [t["sitting"] for t in resumed.trials] == [1] * n_before + [2] * (6 - n_before)
        tones = [
            e["trial"] for e in resumed.events if e["event"] == "tone" and not e["interrupted"]
        ]
        assert tones == [1, 2, 3, 4, 5, 6]


def test_a_resume_presents_the_original_plan_after_the_file_has_changed(tmp_path):
    path = write_protocol(tmp_path, STUDY)
    whole = dry_session(path, tmp_path)
    cut_journal(whole.folder, 2000)
    write_protocol(tmp_path, STUDY.replace("repeat: 3", "repeat: 9"))
    assert [t["gap"] for t in resume_session(whole.folder).trials] == [
        t["gap"] for t in whole.trials
    ]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("t.csv", "word\nthree\nfour\n", "plan cannot be made again"),
        ("a.pgm", "P2 1 1 9 5 ", "has changed"),
    ],
)
def test_a_resume_is_refused_after_a_table_or_a_picture_has_changed(
    tmp_path, name, content, message
):
    (tmp_path / "t.csv").write_text("word\none\ntwo\n")
    (tmp_path / "a.pgm").write_text("P2 1 1 9 1 ")
    path = write_protocol(tmp_path, "table: t.csv\nsteps: {duration: 1 s, show: {image: a.pgm}}")
    folder = dry_session(path, tmp_path).folder
    cut_journal(folder, 200)
    (tmp_path / name).write_text(content)
    with pytest.raises(CuelineError, match=message):
        resume_session(folder)


def test_closing_a_killed_run_marks_its_interrupted_trial(tmp_path):
    folder = dry_session(STUDY, tmp_path).folder
    cut_journal(folder, (folder / "journal.jsonl").read_bytes().rindex(b'{"type": "end"'))
    assert close_session(folder).record.status == "aborted"
    assert len(read_tsv(folder / "trials.tsv")) == 5
    assert {e["trial"] for e in read_tsv(folder / "events.tsv") if e["interrupted"] == "true"} == {
        "6"
    }


def test_a_complete_session_is_not_resumed_and_a_busy_one_is_not_shared(tmp_path):
    folder = dry_session(STUDY, tmp_path).folder
    with pytest.raises(CuelineError, match="is complete"):
        resume_session(folder)
    with SessionWriter(folder), pytest.raises(CuelineError, match="another run is writing"):
        resume_session(folder)


def test_damage_inside_the_journal_is_not_passed_over(tmp_path):
    journal = dry_session(STUDY, tmp_path).folder / "journal.jsonl"
    lines = journal.read_bytes().splitlines(keepends=True)
    journal.write_bytes(b"".join([*lines[:4], b"\0\0\0\n", *lines[5:]]))
    with pytest.raises(CuelineError, match=r"journal.jsonl:5: the journal is damaged"):
        read_session(journal)


def test_a_newer_session_is_refused(tmp_path):
    path = dry_session(STUDY, tmp_path).folder / "session.json"
    path.write_text(json.dumps(json.loads(path.read_text("utf-8")) | {"format": 2}))
    with pytest.raises(CuelineError, match="format 2 is newer"):
        read_session(path)


def test_a_picture_that_is_journalled_before_its_event_keeps_its_delay():
    tables = Tables(
        [
            {"type": "begin", "part": "1/1", "time": 0, "variables": {}},
            {"type": "picture", "event": 2, "delay": -0.004},
            {"type": "event", "id": 2, "part": "1/1", "name": "cue", "time": 0, "planned": 0},
        ]
    )
    assert [(row["event"], row["picture_delay"]) for row in tables.events] == [("cue", -0.004)]


def test_a_resume_shows_the_instructions_again(tmp_path):
    folder = dry_session(STUDY, tmp_path).folder
    cut_journal(folder, 3000)
    again = [e["event"] for e in resume_session(folder).events if e["sitting"] == 2]
    assert again[:5] == ["pause", "continue", "instructions", "continue", "tone"]


# Its main thread ends, and another stays: so a killed process looks while it waits on the disk.
DYING_WRITER = """
import ctypes, pathlib, sys, threading, time
from cueline.sessions.folder import SessionWriter
folder = pathlib.Path(sys.argv[1])
writer = SessionWriter(folder).__enter__()
def linger():
    while not (folder / "go").exists():
        time.sleep(0.01)
    time.sleep(2)
    ctypes.CDLL(None)._exit(9)
threading.Thread(target=linger).start()
ctypes.CDLL(None).pthread_exit(None)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only there can a zombie still hold a lock")
def test_a_resume_waits_for_a_writer_that_is_slow_to_die(tmp_path):
    folder = dry_session(STUDY, tmp_path).folder
    cut_journal(folder, 2000)
    with Command(program=[sys.executable, "-c"]) as python:
        writer = python.start(DYING_WRITER, folder)
        writer.wait_for(lambda: has_ended(psutil.Process(writer.pid)), 90)
        (folder / "go").touch()
        assert resume_session(folder).record.status == "complete"
