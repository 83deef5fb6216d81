"""The `cueline` command in this process, which saves the seconds that its imports take."""

import io
from contextlib import chdir, redirect_stderr, redirect_stdout
from subprocess import CompletedProcess
from unittest import mock

from cueline.app.cli import main


def attempt(folder, *words):
    """Runs the command in `folder`, and gives its exit status and its output."""
    args, status = ["cueline", *map(str, words)], 0
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    with chdir(folder), mock.patch("sys.argv", args), redirect_stdout(out), redirect_stderr(err):
        try:
            main()
        except SystemExit as ending:
            status = ending.code or 0
    return CompletedProcess(args, status, *(text.buffer.getvalue().decode() for text in (out, err)))


def run(folder, *words):
    """What a command prints, which must succeed."""
    done = attempt(folder, *words)
    assert done.returncode == 0, f"{' '.join(done.args)}\n{done.stdout}{done.stderr}"
    return done.stdout
