"""Recording a sound input in a process of its own, so that the output runs as in any study."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import soundfile
from numpy.typing import NDArray

from ....common.child import Child
from ....common.errors import CuelineError
from ...devices.audio import AUDIO_ENV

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

    def __init__(self, request: InputRequest) -> None:
        self.facts: InputFacts | None = None
        self._request, self._is_complete = request, False

    def __enter__(self) -> Self:
        module = f"{__package__}.input_process"
        self._child = Child(module, self._request, self._take, self._ended, AUDIO_ENV)
        try:
            problem = "--input: the device does not answer; reconnect it"
            self._child.wait(lambda: self.facts, _OPEN_TIMEOUT_S, problem)
        except BaseException:
            self._child.close(_CLOSE_TIMEOUT_S)
            raise
        return self

    def begin(self) -> None:
        self._child.send("begin")

    def __exit__(self, kind: object, *_: object) -> None:
        self._child.close(_CLOSE_TIMEOUT_S)
        if kind is None:
            self._child.check()

    def _take(self, report: object) -> None:
        if isinstance(report, InputFacts):
            self.facts, self._is_complete = report, self.facts is not None

    def _ended(self, last_words: str) -> str | None:
        if self._is_complete:
            return None
        return (
            "--input: the process that records it has ended unexpectedly; check the device and "
            f"its driver. Its last words: {last_words}"
        )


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
