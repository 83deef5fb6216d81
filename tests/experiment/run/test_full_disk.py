"""A disk that is really full, at every moment of a session, and one that has room again."""

import itertools
import json
from contextlib import contextmanager

import pytest

from cueline.common import CuelineError
from cueline.experiment import Conduct, Rig, resume_session, run_session
from cueline.experiment.run.launch import close_session
from cueline.protocols import PlanRequest
from cueline.sessions import read_session
from scenarios.faults import Bench, SmallDisk
from support import only_session, protocol_of
from virtual_lab import read_tsv

resource = pytest.importorskip("resource")

STUDY = f"""
    factors: {{number: {list(range(1, 31))}}}
    steps: [{{mark: start, duration: 1 s}}]
    markers: {{start: $number}}
    """
NUMBERS = [str(number) for number in range(1, 31)]
PAGE = 4096


def run(out, **conduct):
    return run_session(
        protocol_of(STUDY), PlanRequest("1"), Rig(), out, Conduct(dry=True, **conduct)
    )


def trials_in(folder):
    return [row["trial"] for row in read_tsv(folder / "trials.tsv")]


@contextmanager
def no_file_beyond(n_bytes):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (n_bytes, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_whichever_file_meets_the_full_disk_is_named_and_the_run_can_be_completed(tmp_path):
    named = set()
    with SmallDisk(tmp_path, 2**20) as disk:
        for n_pages in itertools.count():
            out, finished = disk.path / str(n_pages), []
            disk.fill(n_pages * PAGE)
            try:
                run(out, on_trial=finished.append)
                break
            except CuelineError as error:
                first = error.problems[0]
            disk.clear()
            assert "No space left on device" in first and "free some space" in first
            named.add(first.partition(": ")[0].rpartition("/")[2])
            if not any(out.glob("*/*/*")):
                assert not finished
                continue
            folder = only_session(out)
            assert len(read_session(folder).trials) == len(finished)
            is_complete = read_session(folder).record.status == "complete"
            (close_session if is_complete else resume_session)(folder)
            assert trials_in(folder) == NUMBERS
            assert json.loads((folder / "timing.json").read_text("utf-8"))["n_trials"] == 30
    assert {"ses-1", "journal.jsonl", "events.tsv", "session.json"} <= named


@pytest.mark.real_time
def test_a_disk_that_fills_in_the_run_stops_it(cueline, card, serial_port, tmp_path):
    with SmallDisk(tmp_path, 2**20) as disk:
        bench = Bench(cueline, tmp_path, serial_port, card)
        bench.out = disk.path / "data"
        with bench.fault("journal cannot be written: No space left", is_noted=False):
            disk.fill()
        with pytest.raises(CuelineError, match=r"No space left.*free some space"):
            resume_session(bench.session)
        disk.clear()
        bench.finish()


def test_a_journal_that_has_room_again_takes_nothing_after_its_torn_line(tmp_path):
    @contextmanager
    def attend(logbook, _):
        books.append(logbook)
        yield

    def on_trial(take):
        size = (only_session(tmp_path) / "journal.jsonl").stat().st_size
        # As when another thread's record meets a disk that is full for a moment.
        with no_file_beyond(size + 10), pytest.raises(CuelineError):
            books[0].write("note", time=0.0, text="lost")

    books = []
    with pytest.raises(CuelineError, match="the journal cannot be written"):
        run(tmp_path, attend=attend, on_trial=on_trial)
    assert trials_in(only_session(tmp_path)) == ["1"]
    assert trials_in(resume_session(only_session(tmp_path)).folder) == NUMBERS


def test_rows_that_a_table_could_not_take_follow_later_and_whole(tmp_path):
    seen = {}

    def on_trial(take):
        table = only_session(tmp_path) / "trials.tsv"
        if take.trial == 3:
            table.rename(table.with_suffix(".away"))
        elif take.trial == 6:
            table.with_suffix(".away").replace(table)
        elif take.trial == 7:
            seen[7] = trials_in(table.parent)

    run(tmp_path, on_trial=on_trial)
    assert seen[7] == NUMBERS[:7]
