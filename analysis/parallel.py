"""Sharing long work among the cores, each with one thread of linear algebra."""

import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from importlib import import_module
from typing import Any, TypeVar

import joblib
from threadpoolctl import threadpool_limits

from ..common.allocator import reuse_freed_memory
from ..common.progress import track

T = TypeVar("T")

# Starting the workers takes about this long, so shorter work is done in place.
_WORTH_SHARING_S = 3.0
_WORTH_ONCE_STARTED_S = 0.3
_BATCH_S = 0.25


@dataclass
class _Pool:
    jobs: int | None = 1
    shows_progress: bool = False
    has_started: bool = False


_POOL: ContextVar[_Pool] = ContextVar("pool")
_started_ahead = threading.Event()


@contextmanager
def working(jobs: int | None, progress: bool) -> Iterator[None]:
    """Inside, `each` uses `jobs` processes, or with None all cores. Outside, it uses this one."""
    token = _POOL.set(_Pool(jobs, progress, _started_ahead.is_set()))
    try:
        # Small matrices are slower with several threads, and results would depend on their number.
        with threadpool_limits(1):
            yield
    finally:
        _POOL.reset(token)


def shown(items: Sequence[T], description: str) -> Iterator[T]:
    """The items, with a progress bar if one is wanted."""
    wanted = _POOL.get(_Pool()).shows_progress
    return track(items, description, len(items)) if wanted else iter(items)


def each(work: Callable[..., T], items: Sequence[Any], description: str, *shared: Any) -> list[T]:
    """`work(item, *shared)` for each item, in order. The results do not depend on the cores.

    Large arrays in `shared` reach the workers once, as read-only memory maps.
    """
    results = _results(work, items, shared)
    done = [next(results) for _ in shown(items, description)]
    # Lets joblib see the end of its work.
    next(results, None)
    return done


def _results(work: Callable[..., T], items: Sequence[Any], shared: Any) -> Iterator[T]:
    pool = _POOL.get(_Pool())
    n_jobs, started_s = pool.jobs or joblib.cpu_count(), time.perf_counter()
    worth_s = _WORTH_ONCE_STARTED_S if pool.has_started else _WORTH_SHARING_S
    for n_done, item in enumerate(items, 1):
        yield work(item, *shared)
        spent_s, rest = time.perf_counter() - started_s, items[n_done:]
        item_s = spent_s / n_done
        if n_jobs > 1 and len(rest) > 1 and spent_s > 0.05 and item_s * len(rest) > worth_s:
            pool.has_started = True
            size = max(1, min(int(_BATCH_S / item_s), len(rest) // (2 * n_jobs)))
            batches = (rest[at : at + size] for at in range(0, len(rest), size))
            for batch in _dispatch(n_jobs, work, batches, shared):
                yield from batch
            return


def _dispatch(
    n_jobs: int, work: Callable[..., Any], batches: Iterable[Sequence[Any]], shared: Any
) -> Any:
    """Returns at once, with a generator of each batch's results."""
    with joblib.parallel_config("loky", inner_max_num_threads=1), _deaf_to_ctrl_c():
        run = joblib.Parallel(n_jobs, return_as="generator")
        return run(joblib.delayed(_batch)(work, batch, shared) for batch in batches)


@contextmanager
def starting_workers(module: str) -> Iterator[None]:
    """Meanwhile a worker starts for each core, and imports this module of the analysis."""
    n_jobs = joblib.cpu_count()
    loaded = _dispatch(n_jobs, _load, [[module]] * n_jobs, ())
    try:
        yield
    finally:
        list(loaded)
    _started_ahead.set()


def _load(module: str) -> None:
    import_module(f".{module}", __package__)


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Workers that start meanwhile stay so, and are ended by this process without a traceback."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def _batch(work: Callable[..., T], items: Sequence[Any], shared: Any) -> list[T]:
    reuse_freed_memory()
    return [work(item, *shared) for item in items]
