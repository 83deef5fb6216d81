"""Which decision answers a question, and telling the operator when none does."""

import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from ...common.decisions import DecisionFormat
from ...common.errors import CuelineError
from ...common.wording import count
from ...protocols.planning.timeline import Take
from ...protocols.steps.prompts import Decoded, DecoderPrompt
from ...sessions.record import SessionRecord
from ..state.logbook import Logbook
from .client import DecisionFeed
from .compatibility import misfit

# A window that starts with the trial has its last sample up to one sample short of its length.
_SAMPLE_S = 0.02
_TELLING_S = 5.0
_NO_REASON = "the signal allowed none; check the electrodes and the amplifier"


def earliest_stamp_s(form: DecisionFormat, began_s: float, asked_s: float) -> float:
    """The first decision with this stamp or a later one counts.

    That is the last to be due when the question is asked, unless its window would reach back
    beyond the trial's beginning.
    """
    return max(asked_s - form.interval_s, began_s + form.window_s - _SAMPLE_S)


class DecoderResponder:
    """Times are on `perf_counter`, and the session began at `origin_s`.

    No method but `close` waits: `tell` is called from a thread.
    """

    def __init__(self, feed: DecisionFeed, origin_s: float, tell: Callable[[str], None]) -> None:
        self._feed, self._origin_s, self._tell = feed, origin_s, tell
        self._cause = self._warnings = ""
        self._n_missed = 0
        self._notes: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._teller = threading.Thread(target=self._speak, name="decoder notes", daemon=True)
        self._teller.start()

    def reply(
        self, prompt: DecoderPrompt, take: Take, asked_s: float, now_s: float
    ) -> Decoded | None:
        """None until the decision that counts has arrived. No decision is used twice."""
        arrived = self._feed.arrived
        while arrived and take.began_s is not None:
            received = arrived.popleft()
            decision, form = received.decision, received.form
            if decision.time_s < earliest_stamp_s(form, take.began_s, asked_s):
                continue
            if problem := misfit(prompt, form):
                self._miss(take, problem)
                return prompt.reply(None, None)
            if received.warnings not in ("", self._warnings):
                self._notes.put(f"the decoder's model warns: {received.warnings}")
            self._warnings = received.warnings
            if decision.choice is None or not 0 <= decision.probability <= 1:
                self._miss(take, received.reason or _NO_REASON)
                reply = prompt.reply(None, None)
            else:
                self._recover(take)
                choice = prompt.meaning(decision.choice)
                reply = prompt.reply(choice, now_s - asked_s, round(decision.probability, 4))
            return replace(reply, stamp_s=round(decision.time_s - self._origin_s, 4))
        return None

    def time_out(self, take: Take) -> None:
        feed, detail = self._feed, ""
        if feed.latest and not feed.trouble:
            age_s = time.perf_counter() - feed.latest.decision.time_s
            detail = f". Its newest decision is of the signal {age_s:.1f} s ago"
        late = 'the decoder has stalled or is late; check cueline live, or raise the "timeout"'
        self._miss(take, feed.trouble or late, detail)

    def close(self) -> None:
        self._notes.put(None)
        self._teller.join(_TELLING_S)

    def _miss(self, take: Take, cause: str, detail: str = "") -> None:
        self._n_missed += 1
        if cause != self._cause:
            self._cause = cause
            self._notes.put(f"no decision in {_place(take)}: {cause}{detail}")

    def _recover(self, take: Take) -> None:
        if self._n_missed:
            missed = count(self._n_missed, "question")
            self._notes.put(f"the decoder answers again in {_place(take)}, after missing {missed}")
        self._cause, self._n_missed = "", 0

    def _speak(self) -> None:
        while (text := self._notes.get()) is not None:
            self._tell(text)


def _place(take: Take) -> str:
    return f"trial {take.trial}" if take.trial else "a step outside of trials"


def start_responder(
    feed: DecisionFeed,
    record: SessionRecord,
    logbook: Logbook,
    origin_s: float,
    tell: Callable[[str], None],
) -> DecoderResponder:
    """What the operator is told is kept in the journal and in session.json."""

    def keep(text: str) -> None:
        time_s = time.perf_counter() - origin_s
        record.sittings[-1].notes.append(f"at {time_s:.1f} s: {text}")
        # The presenter meets the same full disk with its next record, and stops the run.
        with suppress(CuelineError, OSError):
            logbook.write("decoder", time=time_s, note=text)
        with suppress(OSError):
            tell(text)

    return DecoderResponder(feed, origin_s, keep)
