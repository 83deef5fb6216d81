"""A stage with no devices, which runs in virtual time without waiting."""

from collections.abc import Callable
from typing import Any

from ...protocols.planning.timeline import Placed, Segment, Take
from ...protocols.steps.prompts import DecoderPrompt, Reply
from ...stimuli.synthesis import to_samples
from ..decoder.simulated import simulated_decision
from ..state.logbook import Logbook
from .simulated_participant import SimulatedParticipant

REAL_LEAD_S = 0.04

Responder = Callable[[Placed], tuple[float, Any]]
"""Gives a prompt's delay, and its response or a whole `Reply`. A None response is a timeout."""


class VirtualStage:
    """Logs segments without playing them. `on_segment` gets each, and its start and stop sample.

    `lead_s` passes before each segment, as a real sound card needs some time to start one.
    """

    def __init__(
        self,
        logbook: Logbook,
        rate: int,
        respond: Responder,
        start_s: float = 0.0,
        on_segment: Callable[[Segment, int, int], None] = lambda *_: None,
        lead_s: float = 0.0,
    ) -> None:
        self._n_lead = to_samples(lead_s, rate)
        self._logbook, self._rate, self._respond = logbook, rate, respond
        self._on_segment = on_segment
        self._n_samples = to_samples(start_s, rate)

    def now_s(self) -> float:
        return self._n_samples / self._rate

    def take_pause_request(self) -> bool:
        return False

    def present(self, segment: Segment, ended: Callable[[Take, float], None]) -> None:
        self._n_samples += self._n_lead
        logbook, start, length_s = self._logbook, self._n_samples, segment.fixed_s

        def clock_s(time_s: float) -> float:
            return (start + to_samples(time_s, self._rate)) / self._rate

        # At equal times a take's own events come before its end, and that before the next take.
        rank = {take: n for n, take in enumerate(dict.fromkeys(t.take for t in segment.ticks))}
        agenda: list[tuple[float, int, int, Any]] = []
        for placed in segment.placed:
            if prompt := placed.beat.prompt:
                delay_s, response = self._respond(placed)
                rt_s = None if response is None else delay_s
                reply = response if isinstance(response, Reply) else prompt.reply(response, rt_s)
                agenda.append(
                    (placed.start_s + delay_s, rank.get(placed.take, -1), 1, (placed, reply))
                )
                length_s += delay_s if placed is segment.waiting else 0
        agenda += [(t.time_s, rank[t.take], 0, t) for t in segment.ticks if t.time_s <= length_s]
        agenda += [(time_s, rank.get(take, -1), 2, take) for time_s, take in segment.ends]
        for time_s, _, kind, item in sorted(agenda, key=lambda e: (clock_s(e[0]), e[1], e[2])):
            if kind == 0:
                logbook.reached(item, logbook.reserve(1), clock_s(time_s), clock_s(time_s))
            elif kind == 1:
                logbook.replied(item[0], item[1], clock_s(time_s))
            else:
                ended(item, clock_s(time_s))
        self._n_samples += to_samples(length_s, self._rate)
        self._on_segment(segment, start, self._n_samples)


def simulated_responder(participant: SimulatedParticipant) -> Responder:
    def respond(placed: Placed) -> tuple[float, Any]:
        prompt = placed.beat.prompt
        assert prompt is not None
        if isinstance(prompt, DecoderPrompt):
            return simulated_decision(prompt, placed, participant.rng)
        entered, response, action = "", None, participant.act(placed)
        for key in action.keys:
            entered, response = prompt.press(entered, key)
        delay_s = action.delay_s + prompt.at_least_s
        if placed.window_s is not None and (response is None or delay_s >= placed.window_s):
            return placed.window_s, None
        return delay_s, response

    return respond
