"""One segment as it plays: drawing what is due, taking keys, and noting what went wrong."""

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from ...protocols.planning.soundbank import SoundBank
from ...protocols.planning.timeline import Segment, Take, Tick
from ...protocols.steps.prompts import DecoderPrompt, Reply
from ...stimuli.synthesis import to_samples
from ..decoder.responder import DecoderResponder
from ..devices.display.pacing import Pacer
from ..devices.display.picture_schedule import PictureSchedule, Showing
from ..devices.display.screens import Display
from ..devices.display.sprite_maker import SpriteMaker
from ..devices.engine.client import Engine
from ..devices.engine.messages import Cut
from ..devices.markers.output import Marker
from ..rig.display import Photodiode
from ..state.controls import PAUSE_PART, Controls, Playing
from ..state.logbook import Logbook
from ..state.stage import Paused, Repeating
from .open_prompt import OpenPrompt
from .press_router import PressRouter
from .simulated_participant import SimulatedParticipant
from .sound_feeder import SoundFeeder

_BY_OPERATOR = "operator"
_POLL_S = 0.0008
_PAUSE_NOTICE_S = 0.1
_QUIET_BEFORE_S = 0.008
# A decision is held back this long, so that its question's marker leaves the trigger box first.
_DECISION_AFTER_S = 0.03


@dataclass
class Equipment:
    """The devices and state that last from one segment to the next.

    `origin_s` is the `perf_counter` time at which the session began. A picture appears
    `picture_latency_s` after its flip.
    """

    engine: Engine
    display: Display
    maker: SpriteMaker
    bank: SoundBank
    logbook: Logbook
    origin_s: float
    participant: SimulatedParticipant | None
    photodiode: Photodiode | None
    router: PressRouter
    controls: Controls = field(default_factory=Controls)
    picture_latency_s: float = 0.0
    decoder: DecoderResponder | None = None
    shown: object = None


class SegmentPlayer:
    """Plays one segment in real time. Times count from its start, by the card's clock."""

    def __init__(
        self,
        lab: Equipment,
        segment: Segment,
        alarms: dict[int, Tick],
        pictures: PictureSchedule,
        feeder: SoundFeeder,
        ended: Callable[[Take, float], None],
    ) -> None:
        self._lab, self._segment, self._alarms = lab, segment, alarms
        self._pictures, self._feeder, self._ended = pictures, feeder, ended
        self._pacer = Pacer(lab.display.frame_s, lab.display.is_synced)
        self._placed, self._ends = deque(segment.placed), deque(segment.ends)
        self._prompts: deque[OpenPrompt] = deque()
        for placed in segment.placed:
            if placed.beat.prompt:
                is_held = lab.controls.is_held and placed.take.part.key == PAUSE_PART
                acts = not is_held and not isinstance(placed.beat.prompt, DecoderPrompt)
                action = lab.participant.act(placed) if lab.participant and acts else None
                self._prompts.append(OpenPrompt(placed, action))
        self._events_at: dict[float, list[int]] = {}
        for event_id, tick in alarms.items():
            if tick.event:
                self._events_at.setdefault(round(tick.time_s, 6), []).append(event_id)
        self._stop_s = math.inf if segment.waiting else segment.fixed_s
        self._pause_s = math.inf
        self._n_underruns = lab.engine.n_underruns
        self._has_looked_ahead = False
        self.end_s = segment.fixed_s
        """When it ended: with its last beat, or with the answer that it waited for."""

    def _time_s(self) -> float:
        return time.perf_counter() - self._lab.engine.start_s

    def _session_s(self, time_s: float) -> float:
        return self._lab.engine.start_s + time_s - self._lab.origin_s

    def run(self) -> None:
        lab, controls = self._lab, self._lab.controls
        controls.go_on_wanted.clear()
        controls.playing = Playing(self._segment, self._time_s)
        controls.is_paused = any(p.take.part.key == PAUSE_PART for p in self._segment.placed)
        while True:
            lab.engine.check()
            self._feeder.check()
            self._draw()
            time_s = self._time_s()
            self._count_underruns(time_s)
            time_s = min(time_s, controls.stopped_s - lab.engine.start_s)
            self._take_decision(time_s)
            self._take_keys(time_s)
            # Nothing ends before a question whose last press may still be on its way.
            time_s = min(time_s, self._prompts[0].close_s - 1e-6) if self._prompts else time_s
            while self._ends and self._ends[0][0] <= min(time_s, self._pause_s):
                end_s, take = self._ends.popleft()
                self._ended(take, self._session_s(end_s))
            controls.abort_if_stopped()
            self._break_off_if_unplugged()
            if time_s >= self._pause_s:
                lab.engine.wait_until_done()
                raise Paused if controls.pause_wanted.is_set() else Repeating
            if time_s >= self._stop_s:
                if not self._segment.waiting:
                    # The end may have come since the last drawing, and its pictures must go now.
                    self._draw()
                return
            is_wanted = controls.pause_wanted.is_set() or controls.repeats_wanted
            if is_wanted and self._pause_s == math.inf:
                self._arrange_pause(time_s)
            self._prepare(time_s)
            time.sleep(_POLL_S)

    def _lead_s(self, change_s: float) -> float:
        return self._pacer.lead_s(change_s) + self._lab.picture_latency_s

    def _draw(self) -> None:
        lab, pictures = self._lab, self._pictures
        change_s = pictures.next_change_s
        time_s = self._time_s() + self._lead_s(change_s)
        if not 0 <= time_s < self._pause_s:
            return
        appeared = pictures.advance(time_s)
        sprites = pictures.sprites(time_s)
        current = self._prompts[0] if self._prompts else None
        if current and current.placed.start_s <= time_s < current.accept_s and lab.maker.canvases:
            screen = next((v.visual.screen for v in current.placed.beat.visuals), None)
            screen = screen or next(iter(lab.maker.canvases))
            sprites += filter(
                None, [lab.maker.countdown(screen, current.accept_s - time_s).result()]
            )
        content = [(sprite.key, sprite.version) for sprite in sprites]
        if content == lab.shown:
            return
        lab.shown = content
        landed_s = lab.display.show(sprites) + lab.picture_latency_s - lab.engine.start_s
        if time_s >= change_s:
            self._pacer.landed(change_s, landed_s)
        self._note_onsets(appeared, landed_s)

    def _note_onsets(self, appeared: list[Showing], landed_s: float) -> None:
        display, logbook = self._lab.display, self._lab.logbook
        for start_s, placed in {(showing.start_s, showing.placed) for showing in appeared}:
            delay_s = landed_s - start_s
            placed.take.dropped_frames += max(int(delay_s / display.frame_s), 0)
            screens = {s.screen for s in appeared if s.screen and s.start_s == start_s}
            doubt_s = max(map(display.uncertainty_s, screens), default=display.frame_s)
            for event_id in self._events_at.pop(round(start_s, 6), ()):
                logbook.write("picture", event=event_id, delay=delay_s, uncertainty=doubt_s)
            if start_s == placed.start_s and not placed.beat.sounds:
                for current in self._prompts:
                    if current.placed is placed:
                        current.onset_s = landed_s

    def _take_decision(self, time_s: float) -> None:
        lab, current = self._lab, self._prompts[0] if self._prompts else None
        if not (lab.decoder and current and isinstance(current.prompt, DecoderPrompt)):
            return
        placed, start_s = current.placed, lab.engine.start_s
        if not min(placed.start_s + _DECISION_AFTER_S, current.close_s) <= time_s < self._pause_s:
            return
        asked_s, at_s = start_s + placed.start_s, min(time_s, current.close_s)
        if reply := lab.decoder.reply(current.prompt, placed.take, asked_s, start_s + at_s):
            # Ending the segment drops the events that the engine has not yet reached.
            lab.engine.wait_until_past(asked_s)
            self._close(reply, at_s)

    @property
    def _take(self) -> Take | None:
        return self._placed[0].take if self._placed else None

    def _take_keys(self, time_s: float) -> None:
        lab, current = self._lab, self._prompts[0] if self._prompts else None
        is_asking = bool(current and current.is_question and current.placed.start_s <= time_s)
        # All that was pressed before this time has been reported.
        known_s = time_s - lab.router.latency_s
        # A question that is waiting for a press on its way may belong to the take before.
        take = current.placed.take if current and is_asking else self._take
        pressed = lab.router.take(take, is_asking)
        presses = [(keys.names, keys.time_s - lab.engine.start_s) for keys in pressed]
        if current:
            if current.placed.take.is_operators:
                presses = []
            elif lab.controls.is_paused and not lab.router.shares_keyboard:
                # Any button goes on after a resume, as the rig may have none for the space bar.
                presses = [(("space",), at_s) for names, at_s in presses if names]
            presses += [((key,), time_s) for key in current.simulated_keys(time_s)]
            is_let_go = lab.controls.is_paused and lab.controls.go_on_wanted.is_set()
            if is_let_go and time_s >= current.onset_s:
                return self._close(current.prompt.reply(_BY_OPERATOR, None), time_s)
        for names, at_s in presses:
            self._lapse(at_s)
            if self._prompts and at_s < self._pause_s:
                current, before = self._prompts[0], self._prompts[0].entered
                if (key := current.key_among(names, at_s)) is None:
                    continue
                if reply := current.press(key, at_s):
                    self._close(reply, at_s)
                elif current.entered != before:
                    self._pictures.enter(current.placed, current.entered)
        is_decoders = self._prompts and isinstance(self._prompts[0].prompt, DecoderPrompt)
        self._lapse(time_s if is_decoders else known_s)

    def _break_off_if_unplugged(self) -> None:
        """A part that cannot be answered is not scored: it starts again after the pause."""
        lab, take = self._lab, self._take
        if not lab.router.is_any_away or take is None or take.is_operators:
            return
        if any(p.placed.take is take and p.prompt.usable_keys for p in self._prompts):
            lab.engine.send(Cut())
            lab.engine.wait_until_done()
            raise Paused

    def _lapse(self, time_s: float) -> None:
        """Closes, with no response, the prompts whose time has run out."""
        while self._prompts and self._prompts[0].close_s <= min(time_s, self._pause_s) + 1e-9:
            current, decoder = self._prompts[0], self._lab.decoder
            if decoder and isinstance(current.prompt, DecoderPrompt):
                decoder.time_out(current.placed.take)
            self._lab.router.note_lapse(current, self._lab.engine.start_s)
            self._close(current.prompt.reply(None, None), current.close_s)

    def _close(self, reply: Reply, time_s: float) -> None:
        lab, placed = self._lab, self._prompts.popleft().placed
        event_id, code = lab.logbook.replied(placed, reply, self._session_s(time_s))
        if code is not None:
            unknown_s = max(self._time_s() - time_s, 0.0)
            lab.engine.send(Marker(event_id, code, lab.engine.start_s + time_s, unknown_s))
        if placed is self._segment.waiting:
            self._stop_s, self.end_s = -math.inf, time_s

    def _count_underruns(self, time_s: float) -> None:
        while len(self._placed) > 1 and self._placed[1].start_s <= time_s:
            self._placed.popleft()
        n_underruns = self._lab.engine.n_underruns
        if self._placed:
            self._placed[0].take.underruns += n_underruns - self._n_underruns
        self._n_underruns = n_underruns

    def _arrange_pause(self, time_s: float) -> None:
        """Ends the segment where its next part would begin. With none, the runner pauses."""
        for alarm_id, tick in self._alarms.items():
            if tick.event is None and tick.time_s > max(time_s, 0) + _PAUSE_NOTICE_S:
                self._pause_s = tick.time_s
                self._lab.engine.send(Cut(to_samples(tick.time_s, self._lab.bank.rate), alarm_id))
                return

    def _prepare(self, time_s: float) -> None:
        """Prepares later pictures, but not just before a picture changes."""
        change_s = self._pictures.next_change_s
        if not 0 < change_s - self._lead_s(change_s) - time_s < _QUIET_BEFORE_S:
            self._pictures.look_ahead(time_s)
            if self._lab.controls.keyboard_wanted.is_set():
                self._lab.controls.keyboard_wanted.clear()
                if self._lab.router.shares_keyboard:
                    self._lab.display.take_keyboard()
        if not self._has_looked_ahead and time_s >= self._segment.fixed_s:
            self._has_looked_ahead = True
            self._pictures.look_beyond(self._segment.upcoming)
