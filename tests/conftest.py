import gc
import os
import signal
import tempfile
from pathlib import Path

import hypothesis
import pytest

from cueline.common.lsl import import_pylsl
from virtual_lab import Command, Monitors, SerialPort, SoundCard, isolate

pytest_plugins = ["scheduling"]
# These need the Wine lab, so they run only when named, as `start.py test --windows` does.
collect_ignore = ["windows"]


def pytest_configure(config):
    # Workers and commands inherit these. Each would otherwise start a thread for every core.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    os.environ.setdefault("LP_NUM_THREADS", "0")
    # glibc would return each large array's memory at once, and fault it in again for the next.
    os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**25))
    os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**28))
    # By default a third of the time that imports take goes to looking for garbage.
    gc.set_threshold(20_000)
    # Hundreds of processes import Cueline, and one compilation serves them all.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    # A fixture would be too late: collection imports the test modules, and they may import pylsl.
    if hasattr(config, "workerinput"):
        # Parallel workers share the first process's cache, so the demo corpus is made once.
        isolate(Path(os.environ["CUELINE_CACHE"]))
    else:
        cache = tempfile.TemporaryDirectory(prefix="cueline-cache-", ignore_cleanup_errors=True)
        config.add_cleanup(cache.cleanup)
        isolate(Path(cache.name))
    # How long an example takes says more about the machine's load than about the code.
    hypothesis.settings.register_profile(
        "untimed", deadline=None, suppress_health_check=[hypothesis.HealthCheck.too_slow]
    )
    hypothesis.settings.load_profile("untimed")
    # A shell's background job ignores Ctrl+C, and every child of ours would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # So would they under nohup, for a closed terminal. A handler is not passed on to them.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
        signal.signal(signal.SIGHUP, lambda *_: None)


def pytest_collection_finish():
    # The libraries stay to the end, so no later collection need go through them.
    gc.freeze()


@pytest.fixture(scope="session")
def shared_data(pytestconfig):
    """Other people's public recordings, which may not be redistributed with the project."""
    beside_checkout = pytestconfig.rootpath.parent / "shared" / "data"
    folder = Path(os.environ.get("CUELINE_TEST_DATA") or beside_checkout)
    if not folder.is_dir():
        pytest.skip(f"no public test data in {folder}; CUELINE_TEST_DATA names another folder")
    return folder.resolve()


@pytest.fixture
def monitors():
    with Monitors() as monitors:
        yield monitors


@pytest.fixture
def card():
    with SoundCard() as card:
        yield card


@pytest.fixture
def lsl():
    return import_pylsl("machine")


@pytest.fixture
def serial_port():
    with SerialPort() as port:
        yield port


@pytest.fixture
def cueline(tmp_path):
    with Command(cwd=tmp_path, quick=True) as command:
        yield command
