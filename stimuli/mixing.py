"""Mixing sounds and trigger pulses into one stream: left, right, trigger."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from .synthesis import Samples, to_samples

PULSE_S = 0.005
PULSE_AMPLITUDE = 0.9


@dataclass(frozen=True, slots=True)
class Voice:
    """A stereo sound at its first sample. It is made only when the mix reaches it."""

    start: int
    render: Callable[[], Samples]


def mix(
    voices: Iterable[Voice],
    pulses: Iterable[int],
    n_samples: int,
    rate: int,
    n_chunk: int,
    order: Literal["C", "F"] = "C",
) -> Iterator[Samples]:
    """The stream in chunks of shape (n, 3), so that an hour takes no more memory than a second.

    It has `n_samples`, or more where a sound or a pulse rings on past them. With `order` "F" each
    channel lies together in memory, which is quicker to mix and to meter, but not to play.
    """
    queue = [*voices, *_pulse_voices(pulses, rate)]
    queue.sort(key=lambda voice: voice.start, reverse=True)
    sounding: list[tuple[int, Samples]] = []
    start, end = 0, n_samples
    while start < end or queue:
        while queue and queue[-1].start < start + n_chunk:
            voice = queue.pop()
            sounding.append((voice.start, voice.render()))
            end = max(end, voice.start + len(sounding[-1][1]))
        chunk = np.zeros((n_chunk if queue else min(n_chunk, end - start), 3), np.float32, order)
        for first, samples in sounding:
            piece = samples[max(start - first, 0) : start + len(chunk) - first]
            at = max(first - start, 0)
            # A channel at a time: NumPy is several times slower over rows of two.
            for column, channel in enumerate((0, 1) if piece.shape[1] == 2 else (2,)):
                chunk[at : at + len(piece), channel] += piece[:, column]
        start += len(chunk)
        sounding = [(first, samples) for first, samples in sounding if first + len(samples) > start]
        yield chunk


def _pulse_voices(pulses: Iterable[int], rate: int) -> Iterator[Voice]:
    """A pulse is shortened when the next is close, so that each has a rising edge of its own."""
    full = np.full((to_samples(PULSE_S, rate), 1), PULSE_AMPLITUDE, np.float32)
    starts, whole = sorted(set(pulses)), full.view
    for start, following in zip(starts, [*starts[1:], None], strict=False):
        width = len(full) if following is None else max(1, (following - start) // 2)
        yield Voice(start, whole if width >= len(full) else lambda width=width: full[:width])
