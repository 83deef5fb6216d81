"""Recording a sound input in a process of its own, so that the output runs as in any study."""

import threading
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import soundfile
from numpy.typing import NDArray

from ....common.child import Child
from ....common.errors import CuelineError

SAMPLES, STAMPS = "input.wav", "input_times.tsv"
_OPEN_TIMEOUT_S, _CLOSE_TIMEOUT_S = 60, 20
_NEAR_S = 0.2
# A buffer can be handed over late, but never early.
_QUANTILE = 0.05


@dataclass(frozen=True)
class InputFacts:
    """`reported_latency_ms` is what the driver says, and is already taken off the time stamps."""

    name: str
    rate: int
    reported_latency_ms: float
    n_overflows: int = 0


@dataclass(frozen=True)
class InputRequest:
    device: str
    n_channels: int
    rate: int
    folder: Path


class Capture:
    """Opens the input on entering. What it hears is kept from `begin` until leaving."""

    def __init__(self, order: InputRequest) -> None:
        self.facts: InputFacts | None = None
        self._order, self._answered = order, threading.Event()
        self._failure: CuelineError | None = None
        self._is_complete = False

    def __enter__(self) -> Self:
        module, env = f"{__package__}.input_process", {"JACK_NO_START_SERVER": "1"}
        self._child = Child(module, self._take, self._ended, env)
        self._child.send(self._order)
        self._answered.wait(_OPEN_TIMEOUT_S)
        if self.facts is None:
            self._child.close(_CLOSE_TIMEOUT_S)
            raise self._failure or CuelineError("--input: the device does not answer; reconnect it")
        return self

    def begin(self) -> None:
        self._child.send("begin")

    def __exit__(self, kind: object, *_: object) -> None:
        self._child.close(_CLOSE_TIMEOUT_S)
        if self._failure and kind is None:
            raise self._failure

    def _take(self, report: object) -> None:
        if isinstance(report, InputFacts):
            self.facts, self._is_complete = report, self.facts is not None
        elif isinstance(report, CuelineError):
            self._failure = report
        self._answered.set()

    def _ended(self, last_words: str) -> None:
        if not self._is_complete:
            self._failure = self._failure or CuelineError(
                "--input: the process that records it has ended unexpectedly; check the device "
                f"and its driver. Its last words: {last_words}"
            )
        self._answered.set()


@dataclass(frozen=True, eq=False)
class InputRecording:
    """`samples` has a column a channel. Sample `starts[n]` came in at `times_s[n]`."""

    samples: NDArray[np.float32]
    rate: int
    starts: NDArray[np.float64]
    times_s: NDArray[np.float64]

    def samples_at(self, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """The fractional samples of times on `perf_counter`, or NaN where none was recorded.

        Only nearby stamps count, as the input's clock drifts and may lose buffers.
        """
        origins_s = self.times_s - self.starts / self.rate
        found = np.full(len(times_s), np.nan)
        for n, time_s in enumerate(times_s):
            if (near := np.abs(self.times_s - time_s) < _NEAR_S).any():
                found[n] = (time_s - np.quantile(origins_s[near], _QUANTILE)) * self.rate
        return found


def read_input_recording(folder: Path) -> InputRecording:
    try:
        samples, rate = soundfile.read(folder / SAMPLES, dtype="float32", always_2d=True)
        rows = (folder / STAMPS).read_text("utf-8").split()[2:]
        starts, times_s = np.array(rows, float).reshape(-1, 2).T
    except (soundfile.LibsndfileError, OSError, ValueError):
        raise CuelineError(
            f"{folder}: {SAMPLES} or {STAMPS} is missing or damaged; run the self-test again"
        ) from None
    return InputRecording(np.asarray(samples, np.float32), rate, starts, times_s)
