"""The engine's loop: keep the tape filled, and send each marker when its sample sounds."""

import math
import time
from collections import deque
from collections.abc import Callable, Sequence

from ..audio.player import Player
from ..markers.output import Marker, Output
from .messages import Alarm, Cut, Done, More, Play, Prepare, Reached, Ready, Time

_AHEAD_S = 0.005
_SPIN_S = 0.0012
_NAP_S = 0.001
_FOLLOW_S = 0.004
_REPORT_S = 0.05


class Loop:
    def __init__(
        self, player: Player, outputs: Sequence[Output], report: Callable[[object], None]
    ) -> None:
        self._player, self._outputs, self._report = player, outputs, report
        self._alarms: deque[Alarm] = deque()
        self._markers: deque[Marker] = deque()
        self._segment = self._start = self._n_reported_done = self._n_underruns = 0
        self._n_allowed = math.inf
        self._followed_s = self._reported_s = 0.0

    def run(self, inbox: deque[object]) -> None:
        """Obeys the inbox's messages and sends markers on time, until it takes a None."""
        while True:
            self._announce()
            self._send()
            now_s = time.perf_counter()
            if self._due_s() - now_s < _SPIN_S:
                # Spin, as a sleep could overshoot. This only releases the GIL for pyo's callback.
                time.sleep(0)
            elif inbox:
                if (message := inbox.popleft()) is None:
                    return
                self._obey(message)
            else:
                time.sleep(_NAP_S)
            if now_s - self._followed_s > _FOLLOW_S and self._due_s() - now_s > _SPIN_S / 4:
                self._follow(now_s)

    def wind_down(self) -> None:
        """Silences the card, and sends every marker whose event has been reported."""
        self._alarms.clear()
        try:
            self._player.silence_from(0)
        finally:
            while self._due_s() < math.inf:
                self._send()
                time.sleep(_NAP_S / 4)

    def _obey(self, message: object) -> None:
        player = self._player
        match message:
            case Prepare():
                notes = [*player.card.notes, *(n for out in self._outputs for n in out.ready())]
                audio = {"device": player.card.name, "buffer": player.card.n_buffer}
                player.warm_up()
                markers = [output.describe() for output in self._outputs]
                self._report(Ready({"audio": audio, "markers": markers}, notes))
            case Play():
                self._segment += 1
                self._start, self._n_allowed = player.earliest() + message.n_lead, math.inf
                self._alarms = deque(message.alarms)
                player.write(self._start, message.first_chunk)
                self._tell_time()
            case More():
                n_samples = int(max(min(len(message.chunk), self._n_allowed - message.offset), 0))
                if n_samples:
                    player.write(self._start + message.offset, message.chunk[:n_samples])
            case Cut():
                self._n_allowed, first = message.offset or 0, message.alarm_id or 0
                player.follow()
                player.silence_from(self._start + self._n_allowed)
                self._alarms = deque(alarm for alarm in self._alarms if alarm.id < first)
            case Marker():
                self._markers = deque(sorted([*self._markers, message], key=lambda m: m.time_s))

    def _announce(self) -> None:
        """Reports the alarms that are about to sound, and queues their markers."""
        now_s = time.perf_counter()
        if now_s - self._followed_s > 2 * _FOLLOW_S:
            # This process was held up, and the card may have been too.
            self._follow(now_s)
        horizon_s = now_s + _AHEAD_S
        while self._alarms:
            sample = self._start + self._alarms[0].offset
            time_s = self._player.time_of(sample)
            if time_s > horizon_s:
                return
            alarm = self._alarms.popleft()
            self._report(Reached(alarm.id, time_s))
            if alarm.code is not None:
                self._markers.append(Marker(alarm.id, alarm.code, time_s))
        if self._n_reported_done < self._segment:
            self._n_reported_done = self._segment
            self._report(Done(self._segment))

    def _send(self) -> None:
        while self._markers and self._markers[0].time_s <= time.perf_counter():
            self._service(self._markers.popleft())
        self._service(None)

    def _service(self, marker: Marker | None) -> None:
        sent = []
        try:
            for output in self._outputs:
                if marker:
                    output.submit(marker)
                sent += output.service()
        finally:
            for receipt in sent:
                self._report(receipt)

    def _due_s(self) -> float:
        times_s = [output.due_s() for output in self._outputs]
        times_s += [self._markers[0].time_s] if self._markers else []
        return min((time_s for time_s in times_s if time_s is not None), default=math.inf)

    def _follow(self, now_s: float) -> None:
        self._followed_s = now_s
        self._player.follow()
        n_before, self._n_underruns = self._n_underruns, self._player.n_underruns
        # An underrun is told at once, or it could be charged to the next trial.
        if now_s - self._reported_s > _REPORT_S or self._n_underruns != n_before:
            self._reported_s = now_s
            self._tell_time()

    def _tell_time(self) -> None:
        player = self._player
        self._report(Time(self._segment, player.time_of(self._start), self._n_underruns))
