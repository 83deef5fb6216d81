"""The one way in which every child process is started, heard, timed out and ended."""

import subprocess
import sys
import time

import psutil
import pytest

from cueline.common import CuelineError
from cueline.common.child import Child
from virtual_lab import has_ended, wait_for

PROGRAM = """
import os, subprocess, sys, time
from cueline.common import CuelineError
from cueline.common.parent import serve

def main(parent):
    parent.has_heartbeat = True
    print("a library's chatter")
    parent.report((parent.brief, os.getpid()))
    while order := parent.receive():
        if order == "refuse":
            raise CuelineError("one problem", "another")
        if order == "crash":
            sys.exit("out of memory")
        if order == "share":
            subprocess.Popen([sys.executable, "-c", "while True: pass"])
        while order == "poll":
            time.sleep(0.01)
        if order in ("block", "idle"):
            helper = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
            parent.report(helper.pid)
            time.sleep(600 * (order == "block"))
            continue
        while order == "compute" and not parent.inbox:
            sum(range(10_000))
        parent.report(order)

serve(main, 0.5)
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    (tmp_path / "a_child.py").write_text(PROGRAM, "utf-8")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=";" if sys.platform == "win32" else ":")
    children = []

    def start(take=None):
        reports = []
        child = Child("a_child", "hello", take or reports.append, "ended: {}".format)
        children.append(child)
        child.wait(lambda: take or reports, 60, "no answer")
        return child, reports

    yield start
    for child in children:
        child.close(0)


def test_messages_go_both_ways_and_what_is_printed_stays_out_of_them(start):
    child, reports = start()
    for order in (1, "two", [3.0]):
        child.send(order)
    child.close(30)
    assert [reports[0][0], *reports[1:]] == ["hello", 1, "two", [3.0]]
    assert not child.has_crashed


def test_an_error_in_the_child_is_raised_in_the_parent_with_all_its_problems(start):
    child, _ = start()
    child.send("refuse")
    with pytest.raises(CuelineError) as caught:
        child.wait(lambda: False, 60)
    assert caught.value.problems == ("one problem", "another")


def test_a_crash_is_told_with_its_last_words_and_its_status(start):
    child, _ = start()
    child.send("crash")
    with pytest.raises(CuelineError, match="^ended: .*out of memory"):
        child.wait(lambda: False, 60)
    assert child.exit_cause() == "status 1"


def test_a_fault_in_taking_a_report_is_not_lost_in_its_thread(start):
    child, _ = start(take=lambda report: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        child.wait(lambda: False, 60)


def test_waiting_ends_with_the_given_problem(start):
    with pytest.raises(CuelineError, match="^no answer$"):
        start()[0].wait(lambda: False, 0.1, "no answer")


def test_a_child_that_hangs_is_killed_with_its_own_children(start):
    child, reports = start()
    child.send("block")
    child.wait(lambda: len(reports) == 2, 60)
    family = [psutil.Process(pid) for pid in (reports[0][1], reports[1])]
    child.limit_silence(1, "it hangs")
    with pytest.raises(CuelineError, match="^it hangs$"):
        child.wait(lambda: False, 60)
    wait_for(lambda: all(map(has_ended, family)))


@pytest.mark.real_time
@pytest.mark.parametrize(("order", "n_reports"), [("compute", 1), ("share", 2)])
def test_a_child_that_computes_in_silence_is_left_alone_until_it_is_frozen(start, order, n_reports):
    child, reports = start()
    child.send(order)
    child.limit_silence(4, "it hangs")
    time.sleep(7)
    assert (child.failure, len(reports)) == (None, n_reports)
    psutil.Process(reports[0][1]).suspend()
    with pytest.raises(CuelineError, match="^it hangs$"):
        child.wait(lambda: False, 60)


@pytest.mark.real_time
def test_polling_for_work_that_never_ends_is_a_hang(start):
    child, _ = start()
    child.send("poll")
    child.limit_silence(20, "it hangs")
    with pytest.raises(CuelineError, match="^it hangs$"):
        child.wait(lambda: False, 90)


@pytest.mark.parametrize("order", ["block", "idle"])
def test_a_child_and_its_children_end_when_the_parent_is_killed(start, order):
    script = (
        "from cueline.common.child import Child\n"
        "child = Child('a_child', 0, lambda report: print(report, flush=True), str)\n"
        f"child.send({order!r}); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as parent:
        pids = [int(parent.stdout.readline().split()[-1].rstrip(")")) for _ in range(2)]
        family = [psutil.Process(pid) for pid in pids]
        parent.kill()
    wait_for(lambda: all(map(has_ended, family)))
