"""The sessions of a release are read, resumed, aligned and exported."""

import json

import mne
import numpy as np
import pytest
import pyxdf

from cueline.analysis import align, export_bids
from cueline.common import CuelineError
from cueline.experiment import Conduct, load_rig, resume_session
from cueline.sessions import read_session
from virtual_lab import read_tsv

from .command import run
from .frozen import each_release
from .outputs import FINISHED, KILLED, STAIRCASES, STOPPED

pytestmark = each_release

HASTY = Conduct(simulate=True, reading_s=0.02)


def assert_has_rows(rows, table):
    """`table` is text, as the release wrote it."""
    assert len(rows) == len(table) > 0
    for row, written in zip(rows, table, strict=True):
        for column, text in written.items():
            value = row.get(column)
            if isinstance(value, (int, float)) and not isinstance(value, bool):
                assert value == pytest.approx(float(text), abs=1e-6), column
            else:
                words = {None: "n/a", True: "true", False: "false"}
                assert words.get(value, value) == text, column


def cut_to(table, like):
    """The first rows of a table, with only the columns that it had."""
    return [{column: row[column] for column in like[0]} for row in table[: len(like)]]


def streams_of(path):
    streams, _ = pyxdf.load_xdf(path)
    return {stream["info"]["type"][0]: stream for stream in streams}


def resume_at_desk(lab, session):
    """With no amplifier to wait for. The stimuli are still checked against the first rig's."""
    return resume_session(lab / session, HASTY, load_rig(lab / "desk.yaml"))


@pytest.mark.parametrize("folder", [FINISHED, STAIRCASES, STOPPED])
def test_a_session_is_read_with_every_trial_and_event_of_its_tables(lab, folder):
    session = read_session(lab / folder)
    assert_has_rows(session.trials, read_tsv(lab / folder / "trials.tsv"))
    assert_has_rows(session.events, read_tsv(lab / folder / "events.tsv"))
    record = json.loads((lab / folder / "session.json").read_text(encoding="utf-8"))
    for key in ("status", "participant", "session", "run", "seed", "simulated", "dry"):
        assert getattr(session.record, key) == record[key]


def test_a_killed_session_is_read_with_its_notes_and_its_interrupted_trial(lab):
    session = read_session(lab / KILLED)
    assert session.record.status == "running"
    assert_has_rows(session.trials, read_tsv(lab / KILLED / "trials.tsv"))
    assert_has_rows(session.notes, read_tsv(lab / KILLED / "notes.tsv"))
    assert [note["kind"] for note in session.notes] == ["note", "repeat"]
    assert {event["trial"] for event in session.events if event["interrupted"]} == {2, 5}


def test_a_killed_session_resumes_with_its_plan_and_no_trial_lost_or_doubled(lab):
    folder = lab / KILLED
    before, journal = read_tsv(folder / "trials.tsv"), (folder / "journal.jsonl").read_bytes()
    planned = read_tsv(run(lab, "plan", "medley.yaml", "--participant=P02"))

    assert resume_at_desk(lab, KILLED).record.status == "complete"

    trials, events = read_tsv(folder / "trials.tsv"), read_tsv(folder / "events.tsv")
    assert [(row["trial"], row["sitting"]) for row in trials] == [
        (str(trial), "1" if trial <= 4 else "2") for trial in range(1, 9)
    ]
    assert cut_to(trials, before) == before
    assert cut_to(trials, planned) == planned
    cues = [row for row in events if row["event"] == "cue" and row["interrupted"] == "false"]
    assert [row["trial"] for row in cues] == [row["trial"] for row in trials]
    assert (folder / "journal.jsonl").read_bytes().startswith(journal)


def test_a_resume_still_checks_the_stimuli_that_the_release_measured(lab):
    path = lab / KILLED / "stimuli.json"
    measured = json.loads(path.read_text(encoding="utf-8"))
    measured["probes"][0] = [value * 10 ** (0.1 / 20) for value in measured["probes"][0]]
    path.write_text(json.dumps(measured), encoding="utf-8")
    with pytest.raises(
        CuelineError, match="original stimuli cannot be made again.*sound different"
    ):
        resume_at_desk(lab, KILLED)


def test_a_stopped_session_with_videos_and_a_trial_table_resumes_where_its_files_are(lab):
    # A session names its media by their full paths, so this one is told that it was made here.
    path = lab / STOPPED / "session.json"
    text = path.read_text(encoding="utf-8")
    record = json.loads(text)
    old, here = record["protocol"]["folder"], lab.resolve()
    record["protocol"] |= {"folder": str(here), "working_folder": str(here)}
    record["media"] = {
        str(here / file.removeprefix(f"{old}/")): sha for file, sha in record["media"].items()
    }
    path.write_text(json.dumps(record), encoding="utf-8")
    before = read_tsv(lab / STOPPED / "trials.tsv")
    planned = read_tsv(run(lab, "plan", "talkers.yaml", "--participant=P03"))

    assert resume_session(lab / STOPPED, HASTY).record.status == "complete"

    trials = read_tsv(lab / STOPPED / "trials.tsv")
    assert [row["sitting"] for row in trials] == ["1", "1", "2", "2"]
    assert cut_to(trials, before) == before
    assert cut_to(trials, planned) == planned


@pytest.mark.parametrize("folder", [FINISHED, KILLED])
def test_a_recording_is_found_and_aligned_with_each_marker_that_it_holds(lab, folder):
    streams = streams_of(lab / folder / "recording-1.xdf")
    aligned = align(lab / folder)
    matched = aligned.events[aligned.events["matched"]]
    markers, (first_s, *_, last_s) = streams["Markers"], streams["EEG"]["time_stamps"]
    # The last markers of the killed run came after its last sample.
    held = markers["time_stamps"] <= last_s
    assert [*matched["code"]] == [int(code) for (code,) in np.array(markers["time_series"])[held]]
    np.testing.assert_allclose(matched["time"], markers["time_stamps"][held] - first_s, atol=0.01)


def test_a_finished_session_is_exported_to_bids_with_its_signals_events_and_trials(lab):
    export_bids([lab / FINISHED], lab / "bids", mains_hz=50)

    (header,) = lab.glob("bids/sub-P01/ses-1/eeg/*_eeg.vhdr")
    exported_uv = 1e6 * mne.io.read_raw_brainvision(header, verbose=False).get_data("Cz")[0]
    recorded_uv = streams_of(lab / FINISHED / "recording-1.xdf")["EEG"]["time_series"][:, 0]
    np.testing.assert_allclose(exported_uv, recorded_uv, atol=1e-3)
    (events,), (trials,) = lab.glob("bids/**/eeg/*_events.tsv"), lab.glob("bids/**/*_beh.tsv")
    for exported, name, column in (
        (events, "events", "side"),
        (trials, "trials", "where_response"),
    ):
        written = read_tsv(lab / FINISHED / f"{name}.tsv")
        assert [row[column] for row in read_tsv(exported)] == [row[column] for row in written]
