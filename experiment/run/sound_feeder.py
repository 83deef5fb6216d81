"""Mixing a segment's sound some seconds ahead of the card, on a thread."""

import threading
import time
from dataclasses import replace

import numpy as np

from ...common.errors import CuelineError
from ...common.kept_threads import KeptThreads
from ...protocols.planning.soundbank import SoundBank
from ...protocols.planning.timeline import Segment
from ...protocols.steps.beats import Source
from ...stimuli.synthesis import Samples
from ..devices.audio.card import TAPE_S
from ..devices.engine.client import Engine
from ..devices.engine.messages import More

_AHEAD_S = TAPE_S / 2
# Seconds of sound that even a slow computer renders in one second.
_SPEED = 30.0
_N_BEYOND = 8
_FEEDERS = KeptThreads("feeder")


class SoundFeeder:
    """Sends a segment's mix to the engine. `rendered` passes sounds made ahead to the next one."""

    def __init__(
        self, segment: Segment, bank: SoundBank, engine: Engine, rendered: dict[Source, Samples]
    ) -> None:
        self._segment, self._bank, self._engine = segment, bank, engine
        self._stop = threading.Event()
        self._failure: Exception | None = None
        self._rendered, ready = rendered, rendered.copy()
        voices = segment.voices(bank)
        for index, (start_s, source) in enumerate(segment.sources()):
            samples = ready.get(source)
            # Render a long, early sound now: the mix will not be far enough ahead to do so later.
            if samples is None and source.duration_s > _SPEED * min(start_s, _AHEAD_S / 2):
                samples = ready[source] = bank.render(source)
            if samples is not None:
                voices[index] = replace(voices[index], render=lambda samples=samples: samples)
        self._chunks = map(_unclipped, segment.stream(voices, bank.rate))
        self.first_chunk = next(self._chunks, np.zeros((0, 3), np.float32))
        self._stopped: threading.Event | None = None

    def start(self) -> None:
        self._stopped = _FEEDERS.start(self._feed)

    def check(self) -> None:
        if self._failure:
            raise self._failure

    def stop(self) -> None:
        self._stop.set()
        if self._stopped:
            self._stopped.wait()

    def _feed(self) -> None:
        offset = len(self.first_chunk)
        try:
            for chunk in self._chunks:
                while (
                    offset / self._bank.rate > time.perf_counter() - self._engine.start_s + _AHEAD_S
                ):
                    if self._stop.wait(0.05):
                        return
                if self._stop.is_set():
                    return
                self._engine.send(More(offset, chunk))
                offset += len(chunk)
            self._render_upcoming()
        except Exception as error:
            self._failure = error

    def _render_upcoming(self) -> None:
        wanted = [s.source for beat in self._segment.upcoming for s in beat.sounds[:_N_BEYOND]]
        for source in self._rendered.keys() - wanted:
            del self._rendered[source]
        for source in wanted:
            if source not in self._rendered and not self._stop.is_set():
                self._rendered[source] = self._bank.render(source)


def _unclipped(chunk: Samples) -> Samples:
    if not np.abs(chunk).max(initial=0) <= 1:
        raise CuelineError(
            "the mixed sound would clip, though it passed the check before the run; a sound file "
            "may have changed since"
        )
    return chunk
