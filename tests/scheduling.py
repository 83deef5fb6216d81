"""Sharing a few cores between tests that run in real time and tests that compute.

The first kind mostly waits, but must get a core the moment it wants one. So both kinds run side by
side, and the second gives way.
"""

import os
from contextlib import contextmanager

import pytest

_DEVICES = {"monitors", "card"}
_N_COMPUTING_WORKERS = 2
_NICER = 12


def pytest_configure(config):
    config.addinivalue_line("markers", "real_time: has deadlines; implied by `monitors` or `card`")
    config.addinivalue_line("markers", "slow: computes for long; implied by `shared_data`")


def pytest_itemcollected(item):
    if _DEVICES & set(item.fixturenames):
        item.add_marker("real_time")
    if "shared_data" in item.fixturenames:
        item.add_marker("slow")


def is_real_time(item):
    return bool(item.get_closest_marker("real_time"))


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    """Work stealing gives each worker an equal run of the list, and takes from the runs' ends.

    The real-time tests are put at the heads of all runs but the last few.
    """
    n_workers = getattr(config, "workerinput", {}).get("workercount", 1)
    if n_workers <= _N_COMPUTING_WORKERS:
        return
    # Those with windows are the longest, and a long one left to the end would run alone.
    live = sorted(filter(is_real_time, items), key=lambda i: "monitors" not in i.fixturenames)
    others = [item for item in items if not is_real_time(item)]
    n_live_workers, ordered = n_workers - _N_COMPUTING_WORKERS, []
    for worker in range(n_live_workers):
        head = live[worker::n_live_workers]
        n_more = max((len(items) - len(ordered)) // (n_workers - worker) - len(head), 0)
        ordered += head + others[:n_more]
        del others[:n_more]
    items[:] = ordered + others


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    if is_real_time(item):
        return (yield)
    with _giving_way():
        return (yield)


@contextmanager
def _giving_way():
    """Lowers the priority, which children inherit, if this user may raise it again."""
    try:
        usual = os.getpriority(os.PRIO_PROCESS, 0)
        os.setpriority(os.PRIO_PROCESS, 0, usual - 1)
    except (AttributeError, PermissionError):
        usual = None
    if usual is None:
        yield
        return
    os.setpriority(os.PRIO_PROCESS, 0, usual + _NICER)
    try:
        yield
    finally:
        os.setpriority(os.PRIO_PROCESS, 0, usual)
