"""Getting every participant's result: from the cache, or from whichever worker is free."""

import pickle
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, TypeVar

import joblib

from ...common.errors import CuelineError
from ..parallel import shown
from .cache import Cache
from .installation import fingerprint
from .jobs import Job, RunFiles, named_inputs
from .roster import FAILED, Roster, Run
from .worker_pool import Reply, WorkerPool

T = TypeVar("T")

_N_READERS = 4
_LOST = Reply(
    fault="it took down each worker that tried it; give the workers more memory", crashed=True
)


class Workers(Protocol):
    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[int, Reply]]:
        """Each job's number and reply, as it ends. One that is lost with its worker has none."""
        ...

    def close(self) -> None: ...


class LocalCores:
    def __init__(self, n_cores: int | None) -> None:
        self._n_cores, self._pool = n_cores or joblib.cpu_count(), WorkerPool()

    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[int, Reply]]:
        # A participant who is added to a study has all the cores to themselves.
        n_each = max(self._n_cores // len(jobs), 1)
        given = [pickle.dumps(replace(job, n_cores=n_each)) for job in jobs]
        return _in_threads(self._pool.run, given, self._n_cores)

    def close(self) -> None:
        self._pool.close()


@dataclass
class Outcome:
    """`jobs` has those that gave a result, and `keys` says where in the cache each is."""

    jobs: dict[str, Job] = field(default_factory=dict)
    keys: dict[str, str] = field(default_factory=dict)
    computed: set[str] = field(default_factory=set)


@dataclass
class Scheduler:
    """`deliver` is given each result as soon as it is there, so that none waits in memory."""

    roster: Roster
    workers: Workers
    cache: Cache
    deliver: Callable[[Job, bytes], None]
    outcome: Outcome = field(default_factory=Outcome)

    def run(self, reading: Mapping[str, Any]) -> Outcome:
        """A run that fails is marked in the roster, and its participant's others go on."""
        everyone, program = list(self.roster.by_participant().values()), fingerprint()
        read = _in_threads(lambda runs: _job_of(runs, reading, program), everyone, _N_READERS)
        jobs = [job for _, job in sorted(_watched(read, everyone, "Reading the files")) if job]
        while jobs := [job for job in jobs if not self._is_cached(job)]:
            failures = self._compute(jobs, "Analysing participants")
            jobs = []
            for job, reply in failures:
                # It may have been the others who took its memory.
                again = self._compute([job], "Trying again") if reply.crashed else [(job, reply)]
                jobs += filter(None, (self._without_the_fault(*own) for own in again))
        return self.outcome

    def _is_cached(self, job: Job) -> bool:
        if bundle := self.cache.get(job.key):
            self._finish(job, job.key, bundle)
        return bool(bundle)

    def _compute(self, jobs: Sequence[Job], description: str) -> list[tuple[Job, Reply]]:
        """Returns those that failed."""
        failures = dict.fromkeys(range(len(jobs)), _LOST)
        for number, reply in _watched(self.workers.run(jobs), jobs, description):
            if not reply.bundle:
                failures[number] = reply
                continue
            del failures[number]
            job = jobs[number]
            key = job.key if reply.reusable else 2 * uuid.uuid4().hex
            self.cache.put(key, reply.bundle)
            self.outcome.computed.add(job.participant)
            self._finish(job, key, reply.bundle)
        return [(jobs[number], reply) for number, reply in failures.items()]

    def _finish(self, job: Job, key: str, bundle: bytes) -> None:
        self.deliver(job, bundle)
        self.outcome.jobs[job.participant], self.outcome.keys[job.participant] = job, key

    def _without_the_fault(self, job: Job, reply: Reply) -> Job | None:
        runs = self.roster.by_participant()[job.participant]
        for run in runs if reply.run is None else [runs[reply.run]]:
            run.drop(FAILED, reply.fault)
        rest = tuple(own for n, own in enumerate(job.runs) if reply.run not in (n, None))
        return replace(job, runs=rest) if rest else None


def _job_of(runs: Sequence[Run], reading: Mapping[str, Any], program: dict[str, str]) -> Job | None:
    settings, files, named = runs[0].settings, [], None
    assert settings
    for run in runs:
        try:
            named = named_inputs(settings) if named is None else named
            files.append(RunFiles.of(run.folder, settings.needs_recording))
        except (CuelineError, OSError) as error:
            run.drop(FAILED, str(error))
    if not files:
        return None
    return Job(runs[0].participant, tuple(files), settings, named or {}, reading, program)


def _in_threads(
    work: Callable[[Any], T], items: Sequence[Any], n_threads: int
) -> Iterator[tuple[int, T]]:
    pool: Any = joblib.Parallel(n_threads, "threading", "generator_unordered")
    return pool(joblib.delayed(lambda n: (n, work(items[n])))(n) for n in range(len(items)))


def _watched(results: Iterator[T], items: Sequence[Any], description: str) -> Iterator[T]:
    for _, result in zip(shown(items, description), results, strict=False):
        yield result
    # Lets joblib see the end of its work.
    yield from results
