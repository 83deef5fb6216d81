"""A study on a real Dask scheduler and its workers, all on loopback."""

import ctypes
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psutil
import pytest
from distributed import Client

from cueline.analysis import analyze_study
from cueline.analysis.study import cluster, scheduling
from cueline.analysis.study.installation import fingerprint
from cueline.common import CuelineError
from scenarios.small_study import add_run, analyse_in_place, results_in, trapped
from virtual_lab.processes import Process, has_ended
from virtual_lab.waiting import wait_for

pytestmark = pytest.mark.skipif(
    sys.platform == "win32" and hasattr(ctypes.WinDLL("ntdll"), "wine_get_version"),
    reason="Dask waits for Windows' coarse clock to repeat a reading, which Wine's never does",
)

LOOPBACK = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
PATIENCE_S = 300


class Dask(ExitStack):
    """A scheduler that gives up on a task as soon as it has lost one worker."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.file, self.programs = folder, folder / "scheduler.json", []
        self.env, self.held = trapped(folder)
        self.env["DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES"] = "0"
        self.env["DASK_TEMPORARY_DIRECTORY"] = str(folder)

    def start(self, program, *arguments):
        words = [sys.executable, "-m", f"distributed.cli.dask_{program}", *LOOPBACK, *arguments]
        log = self.folder / f"{len(self.programs)}.log"
        process = Process([*words, f"--scheduler-file={self.file}"], log, self.env)
        self.callback(process.crash)
        self.programs.append(process)
        return process

    def start_worker(self):
        return self.start("worker", "--no-nanny", "--nthreads=1")


@pytest.fixture
def dask(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_S", PATIENCE_S)
    with Dask(tmp_path) as dask:
        dask.start("scheduler", "--port=0").wait_for(
            lambda: dask.file.exists() and dask.file.read_text().endswith("}"), PATIENCE_S
        )
        dask.client = dask.enter_context(
            Client(scheduler_file=str(dask.file), set_as_default=False, timeout=PATIENCE_S)
        )
        yield dask


def tables_in(out):
    return {path.relative_to(out): path.read_bytes() for path in out.rglob("*.tsv")}


@pytest.mark.slow
def test_a_cluster_is_checked_outlives_a_worker_and_gives_the_local_results(
    dask, tmp_path, monkeypatch
):
    data = tmp_path / "data"
    for participant, recording in (("P1", "hold.vhdr"), ("P2", "eeg.vhdr")):
        add_run(data, participant, recording)

    def study(name, scheduler=dask.client.scheduler.address):
        out, cache = tmp_path / name, tmp_path / f"{name}-cache"
        return analyze_study(data, out, scheduler=scheduler, cache=cache, jobs=1)

    with monkeypatch.context() as patch, pytest.raises(CuelineError, match="has had no worker"):
        patch.setattr(cluster, "FIRST_WORKER_S", 0)
        study("shared")
    workers = {process.pid: process for process in (dask.start_worker(), dask.start_worker())}
    dask.client.wait_for_workers(2, PATIENCE_S)
    sockets = [s for p in dask.programs for s in psutil.Process(p.pid).net_connections()]
    assert {s.laddr.ip for s in sockets} == {"127.0.0.1"}
    with monkeypatch.context() as patch, pytest.raises(CuelineError, match="mne is .* and not 0.1"):
        patch.setattr(scheduling, "fingerprint", lambda: fingerprint() | {"mne": "0.1"})
        study("shared")

    real_run = cluster.Cluster.run

    def without_the_files(*arguments):
        away = data.rename(tmp_path / "away")
        try:
            return real_run(*arguments)
        finally:
            away.rename(data)

    with monkeypatch.context() as patch, pytest.raises(CuelineError, match="cannot read 10 of the"):
        patch.setattr(cluster.Cluster, "run", without_the_files)
        study("shared")

    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(study, "shared", str(dask.file))
        wait_for(lambda: dask.held.exists() or running.done(), PATIENCE_S)
        assert dask.held.exists(), running.result().failed
        at_work = psutil.Process(int(dask.held.read_text()))
        workers.pop(next(p.pid for p in at_work.parents() if p.pid in workers)).crash()
        assert running.result(PATIENCE_S).computed == ["P1", "P2"]
    wait_for(lambda: has_ended(at_work), PATIENCE_S)

    analyse_in_place(monkeypatch)
    assert study("local", None).computed == ["P1", "P2"]
    assert tables_in(tmp_path / "shared") == tables_in(tmp_path / "local")
    for folder in ("", "sub-P1", "sub-P2"):
        assert results_in(tmp_path / "shared" / folder) == results_in(tmp_path / "local" / folder)

    def without_the_scheduler(*arguments):
        replies = real_run(*arguments)
        dask.programs[0].crash()
        monkeypatch.setattr(cluster, "CONNECT_S", 2)
        return replies

    dask.held.unlink()
    monkeypatch.setattr(cluster.Cluster, "run", without_the_scheduler)
    dask.client.close()
    with pytest.raises(CuelineError, match="no longer answers; start it again"):
        study("cut-off")


def test_a_cluster_that_cannot_be_used_says_why(monkeypatch):
    for text in ("", "8786", "absent.json", __file__):
        with pytest.raises(CuelineError, match="neither an address nor a scheduler's file"):
            cluster.Cluster(text)
    monkeypatch.setattr(cluster, "CONNECT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = "tcp://{}:{}".format(*deaf.getsockname())
        with pytest.raises(CuelineError, match=f"no Dask scheduler answers at {address}"):
            cluster.Cluster(address)
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(CuelineError, match=r"not installed; run pip install .*\[cluster\]"):
            cluster.Cluster(address)
