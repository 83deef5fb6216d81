"""A pre-flight check that never answers."""

import psutil

from cueline.experiment.operator.checklist.items import TITLES
from cueline.experiment.operator.checklist.state import Checklist
from cueline.experiment.operator.remote.run_request import RunRequest
from virtual_lab import wait_for


def test_a_check_that_hangs_is_ended_and_red_and_forbids_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr("cueline.experiment.operator.checklist.client.LIMIT_S", 2.0)
    others = set(psutil.Process().children())
    checklist = Checklist(RunRequest("click-train", "P01", tmp_path, None))
    (child,) = wait_for(lambda: set(psutil.Process().children()) - others)
    child.suspend()
    wait_for(lambda: not checklist.is_busy, 60)
    assert list(checklist.items) == list(TITLES)
    (red,) = [item for item in checklist.items.values() if item.light == "red"]
    assert red.finding == "This check gave no answer in 2 s." and red.cure
    assert not child.is_running() and checklist.approved_request() is None
