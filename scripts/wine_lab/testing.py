"""Running the suite on the Windows Python, beside the real runs, which are watched from Linux."""

import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from pytest import ExitCode

from .building import say
from .layout import ROOT
from .pc import new_pc, program

_REAL_RUNS = "tests/windows"
# Where systems differ most: files, text, launchers and the command line.
_QUICK_PART = ["tests/common", "tests/app/commands/test_users_text.py"]
_NOT_QUICK = "--ignore=tests/common/test_child.py"
_NICER = 10
# Wine can hang when a program is killed. A quick run then fails, and shows where it stood.
_END_A_HANG = ["-o", "faulthandler_timeout=600", "-o", "faulthandler_exit_on_timeout=true"]


def run_tests(args: Sequence[str]) -> int:
    """Options go to both sides, and each path to the side that it belongs to."""
    is_quick = "--quick" in args
    paths = [word for word in args if _is_under(word, "tests")]
    options = [word for word in args if word not in (*paths, "--quick")]
    options = ["-m", "not slow", *options] if is_quick else options
    own = [*_END_A_HANG, _NOT_QUICK] if is_quick else []
    if not paths:
        paths = [*(_QUICK_PART if is_quick else ["tests"]), _REAL_RUNS]
        own = own if is_quick else ["--numprocesses=auto", "--dist=worksteal"]
    real_runs = [path for path in paths if _is_under(path, _REAL_RUNS)]
    portable = [path for path in paths if path not in real_runs]
    statuses: dict[str, int] = {}
    with _in_background([*real_runs, *options] if real_runs else None, statuses):
        if portable:
            statuses["the suite"] = _on_windows([*portable, *own, *options])
    # A choice such as "-k resume" may leave one side with no test.
    ran = {name: s for name, s in statuses.items() if s != ExitCode.NO_TESTS_COLLECTED}
    failed = {name: status for name, status in (ran or statuses).items() if status}
    if failed:
        say(f"failed: {', '.join(failed)}")
    return next(iter(failed.values()), 0)


def _is_under(word: str, folder: str) -> bool:
    path = Path(ROOT, word.split("::")[0]).resolve()
    return path.is_relative_to(ROOT / folder)


def _on_windows(args: Sequence[str]) -> int:
    say("the suite, on the Windows Python")
    # The real runs must get a core the moment they want one.
    os.nice(_NICER)
    own = ["-o", "cache_dir=.wine-lab/pytest", "-o", "tmp_path_retention_policy=failed"]
    with new_pc() as pc:
        return pc.call([program("python"), "-m", "pytest", *own, *args], ROOT)


@contextmanager
def _in_background(args: Sequence[str] | None, statuses: dict[str, int]) -> Iterator[None]:
    """The real runs. Their report is shown last, so that it does not mingle with the suite's."""
    if args is None:
        yield
        return
    with tempfile.TemporaryFile() as report:
        # In a session of its own it gets one Ctrl+C, from here. A second would cut its clean-up.
        pytest = subprocess.Popen(
            [sys.executable, "-m", "pytest", *args],
            cwd=ROOT,
            stdin=subprocess.DEVNULL,
            stdout=report,
            stderr=report,
            start_new_session=True,
        )
        try:
            yield
            say("the real runs")
            pytest.wait()
        finally:
            pytest.send_signal(signal.SIGINT)
            statuses["the real runs"] = pytest.wait()
            report.seek(0)
            sys.stdout.buffer.write(report.read())
            sys.stdout.flush()
