"""A few of the kills that benchmarks/kills.py makes by the hundred."""

import sys

import pytest

from scenarios.kills import kill_runs

pytestmark = pytest.mark.real_time

KINDS = ["in a trial", "session.json", "journal", "recording"]


@pytest.mark.skipif(sys.platform != "linux", reason="it tears writes with a limit on file size")
def test_kills_in_trials_writes_and_resumes_lose_and_double_no_finished_trial(tmp_path):
    tally = kill_runs(tmp_path, KINDS, seed=1, n_trials=12)
    assert (tally.lost, tally.doubled) == ([], [])
    assert list(tally.kills) == KINDS and tally.n_torn >= 1 and tally.n_recordings >= 3
