"""What a result's key depends on, and what the cache and the reports' folders withstand."""

import json
import os
import shutil
from dataclasses import replace

import mne
import numpy as np
import pytest

from cueline.analysis.study import installation
from cueline.analysis.study.cache import Cache, pack, report_in
from cueline.analysis.study.inputs import Input
from cueline.analysis.study.jobs import Job, RunFiles, named_inputs
from cueline.analysis.study.report_folders import ReportFolders
from cueline.common import CuelineError
from cueline.protocols.language.analyses import Fbcsp
from cueline.sessions.attachments import attach_recordings
from scenarios.small_study import add_run

KEY = 64 * "a"


def job_in(lab):
    (folder,) = lab.glob("data/sub-*/*/*")
    settings = Fbcsp(eog_calibration=str(lab / "eyes.bdf"))
    return Job("P1", (RunFiles.of(folder, True),), settings, named_inputs(settings), {}, {})


def test_the_key_follows_every_byte_that_is_read_and_no_place_or_date(tmp_path):
    lab = tmp_path / "lab"
    folder = add_run(lab / "data", "P1")
    for path in list(folder.glob("eeg.*")):
        path.rename(lab / path.name.replace("eeg.eeg", "samples.bin"))
    header = lab / "eeg.vhdr"
    header.write_bytes(header.read_bytes().replace(b"eeg.eeg", b"samples.bin"))
    attach_recordings(folder, [header])
    (lab / "eyes.bdf").write_bytes(b"eyes")
    key = job_in(lab).key
    lab = lab.rename(tmp_path / "moved")
    for path in lab.rglob("*"):
        os.utime(path, (0, 0))
    (lab / "notes.txt").touch()
    job = job_in(lab)
    assert job.key == key
    for name in "session.json journal.jsonl eeg.vhdr eeg.vmrk samples.bin eyes.bdf".split():  # noqa: SIM905
        (path,) = lab.rglob(name)
        before = path.read_bytes()
        path.write_bytes(before[:-1] + bytes([before[-1] ^ 1]))
        os.utime(path, (0, 0))
        assert job_in(lab).key != key, name
        with pytest.raises(CuelineError, match=f"{name}: the file has changed since the study"):
            [own.require_unchanged() for own in job.inputs]
        path.write_bytes(before)
    others = [
        replace(job, settings=job.settings.model_copy(update={"seed": 1})),
        replace(job, reading={"allow_gaps": True}),
        replace(job, program={"mne": "2"}),
    ]
    assert len({key, replace(job, n_cores=4).key, *(other.key for other in others)}) == 4


@pytest.mark.parametrize("naming", ["neuromag", "bids"])
def test_every_part_of_a_split_file_belongs_to_the_recording(tmp_path, naming):
    raw = mne.io.RawArray(np.zeros((4, 200_000)), mne.create_info(4, 1000.0, "eeg"), verbose=False)
    parts = raw.save(tmp_path / "a_eeg.fif", split_size="2MB", split_naming=naming, verbose=False)
    (tmp_path / "b_eeg.fif").touch()
    assert len(parts) > 1
    assert set(Input.of_recording(parts[0]).digests) == set(parts)


def test_a_changed_line_of_code_is_another_program(tmp_path, monkeypatch):
    code = tmp_path / "analysis" / "study" / "installation.py"
    code.parent.mkdir(parents=True)
    monkeypatch.setattr(installation, "__file__", str(code))
    monkeypatch.setattr(installation, "_PACKAGES", ())
    prints = []
    for text in (b"a = 1\n", b"a = 1\r\n", b"a = 2\n"):
        code.write_bytes(text)
        prints.append(installation.fingerprint())
    assert installation.difference(prints[0], prints[1]) == ""
    assert installation.difference(prints[0], prints[2]).startswith("Cueline's code is ")


def test_no_damaged_entry_is_believed_and_only_unused_ones_are_forgotten(tmp_path):
    cache = Cache(tmp_path)
    cache.put(KEY, b"result")
    (entry,) = tmp_path.iterdir()
    whole = entry.read_bytes()
    for at in range(len(whole)):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]):
            entry.write_bytes(damaged)
            assert cache.get(KEY) is None
    entry.write_bytes(whole)
    for name in (f"{64 * 'b'}.result", "mine.result"):
        shutil.copy(entry, tmp_path / name)
    assert cache.get(64 * "b") is None
    for path in tmp_path.iterdir():
        os.utime(path, (0, 0))
    assert cache.get(KEY) == b"result"
    cache.forget_unused()
    assert sorted(path.name for path in tmp_path.iterdir()) == [entry.name, "mine.result"]


def test_a_kept_report_names_the_inputs_where_they_are_now():
    old, new = ["C:\\lab\\run-1", "C:\\lab\\run-10"], ['D:\\<a> "b"\\1', "D:\\c"]
    files = {"results.json": json.dumps(old).encode(), "report.html": " ".join(old).encode()}
    moved = report_in(pack(files, old), new)
    assert json.loads(moved["results.json"]) == new
    assert moved["report.html"] == b"D:\\&lt;a&gt; &#34;b&#34;\\1 D:\\c"


def test_only_the_same_request_replaces_only_what_it_wrote(tmp_path):
    def files(text, *more):
        return dict.fromkeys(["results.json", "report.html", *more], text)

    same = ReportFolders({"settings": {}}, False)
    same.write(tmp_path, files(b"1", "tables/old.tsv"), ["P1"])
    (tmp_path / "tables" / "mine.tsv").write_bytes(b"mine")
    same.write(tmp_path, files(b"2"), ["P1", "P2"])
    assert [path.name for path in tmp_path.glob("tables/*")] == ["mine.tsv"]
    for delivery, given, participants, message in (
        (same, files(b"3"), ["P1"], "holds a study with P2, whom this one lacks"),
        (same, files(b"3", "tables/mine.tsv"), ["P1", "P2"], "mine.tsv exists already"),
        (ReportFolders({"settings": {"a": 1}}, False), files(b"3"), [], "differs in its settings"),
        (same, files(b"3", "../up.json"), ["P1", "P2"], "is no file of a report"),
    ):
        with pytest.raises(CuelineError, match=message):
            delivery.write(tmp_path, given, participants)
        assert (tmp_path / "results.json").read_bytes() == b"2"
    (tmp_path / "report.html").write_bytes(b"annotated")
    with pytest.raises(CuelineError, match="report.html was changed since it was written"):
        same.require_room(tmp_path, ["P1", "P2"])
    replace(same, overwrite=True).write(tmp_path, files(b"3"))
    assert (tmp_path / "report.html").read_bytes() == b"3"


@pytest.mark.parametrize("n_written", range(4))
def test_writing_that_was_cut_off_goes_on_without_overwrite(tmp_path, monkeypatch, n_written):
    delivery, names = ReportFolders({}, False), ["results.json", "report.html"]
    delivery.write(tmp_path, dict.fromkeys(names, b"old"))
    moves, real = iter(range(n_written)), os.replace

    def move(*paths):
        if next(moves, None) is None:
            raise KeyboardInterrupt
        real(*paths)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(os, "replace", move)
        delivery.write(tmp_path, dict.fromkeys(names, b"new"))
    delivery.write(tmp_path, dict.fromkeys(names, b"new"))
    assert {(tmp_path / name).read_bytes() for name in names} == {b"new"}
