"""Sharing the participants among the workers of a Dask cluster that is already running."""

import json
import logging
import pickle
import re
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import joblib
from joblib.parallel import ParallelBackendBase

from ...common.errors import CuelineError
from . import cluster_tasks
from .installation import difference
from .jobs import Job
from .worker_pool import Reply

CONNECT_S = 10.0
FIRST_WORKER_S = 30.0
NEXT_WORKER_S = 120.0

_LOOK_S = 0.5
_ADDRESS = re.compile(r"(\w+://)?(\[[0-9a-fA-F:.]+\]|[\w.-]+):\d{1,5}")
_GOES_ON = "the same command then goes on where this one ended"


class Cluster:
    """`scheduler` is an address, or the file that a scheduler has written its address to."""

    def __init__(self, scheduler: str) -> None:
        try:
            import distributed
        except ImportError:
            raise CuelineError(
                '--scheduler needs Dask, which is not installed; run pip install ".[cluster]" in '
                "Cueline's folder, or leave --scheduler out"
            ) from None
        self._address, self._is_checked = _address_of(scheduler), False
        # Dask's tracebacks and tables of versions would bury the messages of ours.
        self._log = logging.getLogger("distributed")
        self._levels = {log: log.level for log in (self._log, self._log.getChild("client"))}
        for log in self._levels:
            log.setLevel(logging.CRITICAL + 1)
        self._client: Any = None
        try:
            with warnings.catch_warnings(action="ignore"):
                self._client = distributed.Client(
                    self._address, timeout=CONNECT_S, set_as_default=False
                )
        # What else listens at that address decides the kind of exception.
        except Exception:
            self.close()
            raise CuelineError(
                f"--scheduler: no Dask scheduler answers at {self._address}; check the address "
                'that "dask scheduler" printed, and that this computer can reach it'
            ) from None

    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[int, Reply]]:
        self._require_fit(jobs)
        pool: Any = joblib.Parallel(
            -1, _Backend(self._client, self._address), "generator_unordered", pre_dispatch="all"
        )
        tasks = (
            joblib.delayed(cluster_tasks.analyse)(n, pickle.dumps(job))
            for n, job in enumerate(jobs)
        )
        return filter(None, pool(tasks))

    def close(self) -> None:
        if self._client is not None:
            with suppress(Exception):
                if self._is_checked and self._client.status == "running":
                    self._client.run(
                        cluster_tasks.rest, on_error="ignore", callback_timeout=CONNECT_S
                    )
            with suppress(Exception):
                self._client.close(timeout=CONNECT_S)
        for log, level in self._levels.items():
            log.setLevel(level)

    def _require_fit(self, jobs: Sequence[Job]) -> None:
        """A worker that joins later is checked with each job that it is given."""
        patience_s = NEXT_WORKER_S if self._is_checked else FIRST_WORKER_S
        if fault := _wait_for_a_worker(self._client, self._address, patience_s):
            raise fault
        if self._is_checked:
            return
        cure = "start the cluster from the environment that this command runs in"
        paths = [str(file) for job in jobs for own in job.inputs for file in own.digests]
        try:
            self._client.run_on_scheduler(cluster_tasks.rest)
        except Exception as error:
            raise CuelineError(
                f"--scheduler: the scheduler at {self._address} has no Cueline, or another "
                f"({type(error).__name__}: {error}); {cure}"
            ) from None
        for worker, answer in self._client.run(
            cluster_tasks.describe, paths, on_error="return"
        ).items():
            if isinstance(answer, OSError):
                continue
            if isinstance(answer, BaseException):
                raise CuelineError(
                    f"--scheduler: the worker {worker} has no Cueline, or another "
                    f"({type(answer).__name__}: {answer}); {cure}"
                )
            program, missing = answer
            if other := difference(program, jobs[0].program):
                raise CuelineError(
                    f"--scheduler: the worker {worker} has another Cueline ({other}); {cure}"
                )
            if missing:
                raise CuelineError(
                    f"--scheduler: the worker {worker} cannot read {len(missing)} of the files, "
                    f"such as {missing[0]}; keep the data where every worker has it at that path"
                )
        self._is_checked = True


class _Backend(ParallelBackendBase):
    """joblib's own for Dask waits for ever for a task that was lost with its workers or its
    scheduler, and runs all tasks in this process if the cluster has one thread."""

    supports_retrieve_callback = True

    def __init__(self, client: Any, address: str) -> None:
        super().__init__(nesting_level=0)
        self._client, self._address = client, address
        self._waiting: dict[Future[Any], Any] = {}
        self._has_ended = threading.Event()

    def effective_n_jobs(self, n_jobs: int) -> Any:
        # All tasks are handed over at once, so this need only be more than one.
        return 2

    def start_call(self) -> None:
        threading.Thread(target=self._watch, daemon=True).start()

    def stop_call(self) -> None:
        self._has_ended.set()

    def submit(self, func: Callable[[], Any], callback: Any = None) -> Future[Any]:
        own: Future[Any] = Future()
        own.add_done_callback(callback)
        try:
            self._waiting[own] = theirs = self._client.submit(func, pure=False)
        except Exception:
            own.set_exception(_gone(self._address))
        else:
            theirs.add_done_callback(partial(self._collect, own))
        return own

    def retrieve_result_callback(self, out: Future[Any]) -> Any:
        return out.result()

    def _collect(self, own: Future[Any], theirs: Any) -> None:
        from distributed import KilledWorker

        with suppress(InvalidStateError):
            try:
                result = theirs.result()
            except KilledWorker:
                own.set_result([None])
            except BaseException as error:
                detail = f"a task failed on the cluster ({type(error).__name__}: {error})"
                fault = CuelineError(f"--scheduler: {detail}; see the workers' logs")
                own.set_exception(_gone(self._address) if theirs.cancelled() else fault)
            else:
                own.set_result(result)
        # Lets the worker forget the result.
        self._waiting.pop(own, None)

    def _watch(self) -> None:
        while not self._has_ended.wait(_LOOK_S):
            if fault := _wait_for_a_worker(self._client, self._address, NEXT_WORKER_S):
                for own in list(self._waiting):
                    with suppress(InvalidStateError):
                        own.set_exception(fault)
                return


def _wait_for_a_worker(client: Any, address: str, patience_s: float) -> CuelineError | None:
    deadline_s = time.monotonic() + patience_s
    while True:
        try:
            if client.nthreads():
                return None
        except Exception:
            return _gone(address)
        if time.monotonic() > deadline_s:
            return CuelineError(
                f"--scheduler: the cluster has had no worker for {patience_s:g} s; start some with "
                f'"dask worker {address}", and {_GOES_ON}'
            )
        time.sleep(_LOOK_S)


def _gone(address: str) -> CuelineError:
    return CuelineError(
        f"--scheduler: the scheduler at {address} no longer answers; start it again, and {_GOES_ON}"
    )


def _address_of(scheduler: str) -> str:
    address = scheduler.strip()
    if not _ADDRESS.fullmatch(address):
        with suppress(OSError, ValueError, KeyError, TypeError):
            address = str(json.loads(Path(scheduler).read_bytes())["address"])
    # Given no address, Dask would start a cluster of its own.
    if not _ADDRESS.fullmatch(address):
        raise CuelineError(
            f'--scheduler: "{scheduler}" is neither an address nor a scheduler\'s file; write such '
            "as tcp://127.0.0.1:8786"
        )
    return address
