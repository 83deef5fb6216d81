"""One open sound card: putting mixed sound on its tape, and knowing when each sample sounds."""

import importlib
import statistics
import time

import numpy as np

from ....common.errors import CuelineError
from ....stimuli.synthesis import Samples, to_samples
from ...rig.audio import AudioRig
from .. import win32
from .card import Card, Position, Tape, wrong_rate
from .clock import CardClock

# Each is imported only when chosen: the libraries each bring a PortAudio of their own.
BACKENDS = {
    "ptb": ("psychportaudio", "PsychPortAudioCard"),
    "pyo": ("pyo_server", "PyoCard"),
    "asio": ("asio", "AsioCard"),
    "none": ("silent", "SilentCard"),
}
_WARM_UP_S = 0.6
_STALL_S = 2.0
_RATE_TOLERANCE = 0.05
_STEADY = 1.015
_USUAL_RATES = (8000, 11025, 16000, 22050, 24000, 32000, 44100, 48000, 88200, 96000, 176400, 192000)
_MARGIN_S = 0.02
_FADE_S = 0.005
_ERASE_S = 0.1


def _open_card(rig: AudioRig, tape: Tape) -> Card:
    module, name = BACKENDS[rig.backend]
    try:
        backend = importlib.import_module(f".{module}", __package__)
    except (ImportError, OSError) as error:
        raise CuelineError(
            f'audio: the back end "{rig.backend}" does not load ({error}); install what it lacks, '
            'or choose another "backend" in the rig'
        ) from None
    return getattr(backend, name)(rig, tape)


class Player:
    """Writes sound to a card that runs until it is closed, and plays silence in between."""

    def __init__(self, rig: AudioRig) -> None:
        win32.keep_time()
        win32.stay_awake()
        self._rig, self._tape = rig, Tape(rig)
        self.card = _open_card(rig, self._tape)
        self._clock = CardClock(rig.rate, self.card.stamp_quantile)
        self._n_erased = self._n_written = self._n_late = 0
        self._followed_s, self._unheard_s = time.perf_counter(), 0.0

    def warm_up(self) -> None:
        """Waits for the clock to settle, and checks the rate that the card truly runs at."""
        rates = []
        for _ in range(3):
            seen: list[Position] = []
            while len(seen) < 6 or seen[-1].time_s - seen[0].time_s < _WARM_UP_S:
                seen += self.follow()
                time.sleep(0.003)
            pairs = zip(seen, seen[len(seen) // 2 :], strict=False)
            rate = statistics.median(
                (b.n_samples - a.n_samples) / max(b.time_s - a.time_s, 1e-9) for a, b in pairs
            )
            if abs(rate / self._rig.rate - 1) < _RATE_TOLERANCE:
                return
            rates.append(rate)
        # A wrong rate is steady. A busy computer's dropouts are not, and are counted in the run.
        if max(rates) / min(rates) < _STEADY and any(
            abs(rates[-1] / usual - 1) < _STEADY - 1 for usual in _USUAL_RATES
        ):
            raise wrong_rate(self.card.name, round(rates[-1], -2), self._rig)

    def follow(self) -> list[Position]:
        """Reads the card's position, and erases what it has played. To be called often."""
        now_s = time.perf_counter()
        # Cap a long gap: whatever held this process up may have held the card up too.
        self._unheard_s += min(now_s - self._followed_s, _STALL_S / 10)
        self._followed_s = now_s
        positions = list(self.card.positions())
        for position in positions:
            self._clock.observe(position, self.card.n_buffer)
            self._unheard_s = 0.0
        self._clock.bound(now_s)
        if self._unheard_s > _STALL_S:
            raise CuelineError(
                f'audio: "{self.card.name}" has stopped playing; check its cable and its driver'
            )
        n_played = min(self.n_taken - self._n_erased, len(self._tape.samples))
        if n_played > _ERASE_S * self._rig.rate:
            self._put(self._n_erased, np.zeros((n_played, self._rig.n_channels), np.float32))
            self._n_erased = self.n_taken
        return positions

    @property
    def n_taken(self) -> int:
        return self._clock.n_taken

    @property
    def n_underruns(self) -> int:
        return max(self.card.n_underruns(), self._clock.n_slips) + self._n_late

    def time_of(self, sample: int) -> float:
        """When the sample reaches the ear, on `perf_counter`."""
        return self._clock.time_of(sample) + self._rig.latency_ms / 1000

    def earliest(self) -> int:
        """The first sample that can still be written with time to spare."""
        self.follow()
        return self.n_taken + 2 * self.card.n_buffer + to_samples(_MARGIN_S, self._rig.rate)

    def write(self, start: int, mixed: Samples) -> None:
        """Writes (left, right, trigger) at sample `start`. Late sound is dropped and counted."""
        n_late = max(self.n_taken - start, 0)
        self._n_late += bool(mixed[:n_late].any())
        block = np.zeros((len(mixed), self._rig.n_channels), np.float32)
        for column, channel in enumerate((*self._rig.ear_channels, self._rig.trigger_channel)):
            if channel is not None:
                block[:, channel - 1] = mixed[:, column]
        self._put(start + n_late, block[n_late:])
        self._n_written = max(self._n_written, start + len(mixed))

    def silence_from(self, sample: int) -> None:
        """Fades out what is written, so that it is silent from `sample` on."""
        n_fade = to_samples(_FADE_S, self._rig.rate)
        start = max(sample - n_fade, self.n_taken + self.card.n_buffer)
        if start >= self._n_written:
            return
        block = np.zeros((max(self._n_written - start, n_fade), self._rig.n_channels), np.float32)
        block[:n_fade] = self._tape.read(start, n_fade)
        ears = [channel - 1 for channel in self._rig.ear_channels]
        block[:n_fade, ears] *= np.linspace(1, 0, n_fade, dtype=np.float32)[:, np.newaxis]
        self._put(start, block)
        self._n_written = start + n_fade

    def _put(self, start: int, block: Samples) -> None:
        if len(block):
            self._tape.write(start, block)
            self.card.changed(start, block)
