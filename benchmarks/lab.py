"""The tests' virtual lab, for benchmarks. Import this before anything that uses LSL."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import tests_path  # noqa: F401

from support import RATE, only_session, serial_output, write_protocol, write_rig
from virtual_lab import Command, MarkerInlet, Monitors, SerialPort, SoundCard, isolate, read_tsv

__all__ = [
    "RATE",
    "Command",
    "MarkerInlet",
    "Monitors",
    "SerialPort",
    "SoundCard",
    "only_session",
    "read_tsv",
    "serial_output",
    "write_protocol",
    "write_rig",
]

_PEERS = Path(__file__).resolve().with_name("peers")


@contextmanager
def scratch() -> Iterator[Path]:
    """An empty folder, with this process and its children kept off the network."""
    with tempfile.TemporaryDirectory(prefix="cueline-benchmark-") as name:
        isolate(Path(name, "cache"))
        yield Path(name)


def peer(name: str, folder: Path) -> Command:
    return Command(folder, program=(sys.executable, str(_PEERS / f"{name}.py")))


@contextmanager
def busy_core() -> Iterator[None]:
    hog = subprocess.Popen([sys.executable, "-c", "while True: pass"])
    try:
        yield
    finally:
        hog.kill()
        hog.wait()


def sound_onsets(samples: np.ndarray) -> np.ndarray:
    """The first sample of each sound that follows 20 ms of silence."""
    loud = np.flatnonzero(np.abs(samples) > 1e-3)
    return loud[np.diff(loud, prepend=-RATE) > RATE // 50]


def print_table(head: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """In Markdown, with three significant digits."""
    print("\n| " + " | ".join(head) + " |\n" + "|---" * len(head) + "|")
    for row in rows:
        cells = (f"{float(f'{c:.3g}'):g}" if isinstance(c, float) else str(c) for c in row)
        print("| " + " | ".join(cells) + " |", flush=True)
