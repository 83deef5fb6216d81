"""Watching a run and steering it. The run has its own process, and needs nothing from this page."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import QWidget

from ...common.errors import CuelineError
from ...experiment.decoder.client import DecisionFeed
from ...experiment.operator.decision_display import display_decision
from ...experiment.operator.remote.detached_run import DetachedRun, find_run
from ...experiment.operator.remote.status import Phase, Status
from .jobs import Background
from .page import Page
from .run_panel import RunPanel
from .state import ConsoleState, QueuedRun
from .visit_queue import describe, mailboxes, recall_queue
from .widgets import STRETCH, Role, Text, ask, button, row

_LOOK_EVERY_MS = 150
_PHASES: dict[Phase, tuple[str, str, Role]] = {
    "starting": ("Starting…", "Checking the sound, and opening the devices.", "faint"),
    "running": ("Running", "In the participant's window, F9 pauses and Escape stops.", "faint"),
    "pausing": ("Pausing…", "The current trial or page is finished first.", "warn"),
    "paused": ("Paused", "Go on from here, or with the participant's space bar.", "warn"),
    "stopping": ("Stopping…", "Saving the data and closing the devices.", "warn"),
    "complete": ("Complete", "The data is saved.", "good"),
    "stopped": ("Stopped", "Every finished trial is kept, and the run can be resumed.", "warn"),
    "failed": ("Ended by a fault", "", "bad"),
}
_HAS_KEYBOARD = "This window has the keyboard, so the participant's keys do not reach the run."


class RunPage(Page):
    key, title = "run", "Run"

    def __init__(self, state: ConsoleState) -> None:
        super().__init__(state)
        self.run: DetachedRun | None = None
        self.status = Status()
        self._queued: QueuedRun | None = None
        self._look: Callable[[], Status] = Status
        self._fault = ""
        self._is_watching = False
        self._feed: DecisionFeed | None = None
        self.panel, self.advice = RunPanel(), Text()
        self.advice.setMinimumHeight(2 * self.fontMetrics().height())
        self.pause_button = button("&Pause", lambda: self._send(DetachedRun.pause), "primary")
        self.go_on_button = button("&Go on", lambda: self._send(DetachedRun.go_on), "primary")
        self.repeat_button = button("&Repeat trial", lambda: self._repeat(0))
        self.repeat_two_button = button("", lambda: self._repeat(1))
        self.stop_button = button("&Stop…", self._stop, "danger")
        self.keyboard_button = button("Give the &keyboard back", lambda: self._send(None))
        self.sessions_button = button("Go to S&essions", lambda: state.page_wanted.emit("sessions"))
        self.next_button = button("", self._go_to_next, "primary")
        repeats = self.repeat_button, self.repeat_two_button
        self._steering = self.pause_button, self.go_on_button, *repeats, self.stop_button
        for steering in (*self._steering, self.keyboard_button):
            # One that kept the focus after a click would be pressed by the participant's space bar.
            steering.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        ends = self.sessions_button, self.next_button
        self._bar = row(self.advice, self.keyboard_button, *self._steering, *ends, STRETCH)
        self._blank = QWidget()
        self.body.addLayout(self._bar)
        self.body.addWidget(self.panel, 1)
        self.body.addWidget(self._blank, 1)
        self.panel.note_field.returnPressed.connect(self._note)

        self._looking = Background(self, self._take, self._complain)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._look_again)
        if run := find_run(mailboxes()):
            # The rest of a visit that ended unwatched may be days old, and someone else's.
            if run.is_alive:
                state.set_queue(*recall_queue(state))
                state.set_running(True)
            self._watch(run)
        state.changed.connect(self._follow_state)
        self._show()

    def opened(self) -> None:
        self._show()
        if self.state.is_running:
            self.setFocus()

    def closing(self) -> None:
        self._timer.stop()
        self._looking.forget()
        self._drop_feed()

    def _follow_state(self) -> None:
        if self.state.is_running and not self._is_watching and (run := find_run(mailboxes())):
            self._watch(run)

    def _watch(self, run: DetachedRun) -> None:
        watches = []

        def look() -> Status:
            # In the background, since this loads the session's readers.
            from ...experiment.operator.remote.run_watcher import RunWatcher

            watches[:] = watches or [RunWatcher(run)]
            return watches[0].look()

        self.run, self.status, self._look, self._fault = run, Status(), look, ""
        self._queued = self.state.queue[0] if self.state.queue else None
        self._is_watching = True
        self._timer.start(_LOOK_EVERY_MS)
        self._show()

    def _look_again(self) -> None:
        if not self._looking.is_busy:
            self._looking.start(self._look)

    def _complain(self, fault: str) -> None:
        self._fault = fault
        self._show()

    def _take(self, status: Status) -> None:
        self.status = status
        if status.is_over:
            self._end()
        elif status.decoder and not self._feed:
            # The console has a receiver of its own, so that the run does nothing for this display.
            self._feed = DecisionFeed(status.decoder)
        self._show()

    def _drop_feed(self) -> None:
        if feed := self._feed:
            self._feed = None
            threading.Thread(target=feed.close, daemon=True).start()

    def _end(self) -> None:
        assert self.run
        state, status = self.state, self.status
        self._timer.stop()
        self._drop_feed()
        self.run.forget()
        was_running, self._fault = state.is_running, ""
        if self._queued and state.queue[:1] == (self._queued,):
            again = replace(self._queued, resume=status.folder or self._queued.resume)
            state.set_queue(*[again] * (status.phase != "complete"), *state.queue[1:])
        state.set_running(False)
        self._is_watching = False
        if was_running:
            is_next_due = status.phase == "complete" and state.queue
            is_next_due = is_next_due and status.recording_grade != "bad"
            state.page_wanted.emit("preflight" if is_next_due else "run")

    def _show(self) -> None:
        status, phase = self.status, self.status.phase
        is_live = self.run is not None and not status.is_over
        is_steerable = is_live and phase not in ("starting", "stopping")
        self.panel.setVisible(self.run is not None)
        self._blank.setVisible(self.run is None)
        self._bar.setStretch(0, int(self.run is not None))
        self._bar.setStretch(self._bar.count() - 1, int(self.run is None))
        for steering in self._steering:
            steering.setVisible(is_live)
        self.pause_button.setVisible(is_live and phase != "paused")
        self.pause_button.setEnabled(phase == "running")
        self.go_on_button.setVisible(phase == "paused")
        self.repeat_button.setText(f"&Repeat trial {status.trial or ''}".strip())
        self.repeat_button.setEnabled(is_steerable and bool(status.trial) and not status.repeat_due)
        # By the time that a fault is noticed, the next trial may have begun.
        before = (status.trial or 1) - 1
        self.repeat_two_button.setText(
            f"Repeat {before} a&nd {before + 1}" if before else "Repeat two"
        )
        self.repeat_two_button.setEnabled(self.repeat_button.isEnabled() and before > 0)
        self.stop_button.setText("End by &force…" if status.is_stuck else "&Stop…")
        self.panel.note_field.setEnabled(is_steerable)
        self.panel.note_button.setEnabled(is_steerable)
        has_keyboard = phase in ("running", "pausing") and self.isActiveWindow()
        self.keyboard_button.setVisible(has_keyboard)
        self.sessions_button.setVisible(status.is_over and status.folder is not None)
        self.next_button.setVisible(not is_live)
        queue = self.state.queue
        following = "Res&ume…" if queue and queue[0].resume else "Go to Pre-&flight"
        self.next_button.setText(following if queue else "Prepare a &visit")
        if self.run is None:
            self.subheading.say("No run is in progress. A run starts from the pre-flight list.")
            return
        self.heading.say(_PHASES[phase][0])
        self.subheading.say(describe(self._queued) if self._queued else self.run.title)
        self.advice.say(*self._advice(has_keyboard))
        self.panel.show_status(status)
        feed = self._feed
        reading = feed and display_decision(feed.latest, feed.trouble, time.perf_counter())
        self.panel.show_decision(reading, status)

    def _advice(self, has_keyboard: bool) -> tuple[str, Role]:
        status = self.status
        if self._fault:
            return self._fault, "bad"
        if status.problems:
            kept = ["Every finished trial is kept."] * bool(status.folder)
            return "\n".join([*status.problems[:3], *kept]), "bad"
        if status.is_stuck:
            return "The run does not answer. Ending it by force keeps every finished trial.", "bad"
        if status.recording_grade == "bad":
            return status.recording, "bad"
        if has_keyboard:
            return _HAS_KEYBOARD, "warn"
        if status.repeat_due and status.phase != "stopping":
            when = "after the pause" if status.phase == "paused" else "after this trial"
            return f"The run goes back to trial {status.repeat_due} {when}.", "warn"
        if status.phase == "stopped" and not status.folder:
            return "The run was stopped before it began.", "warn"
        return _PHASES[status.phase][1:]

    def _send(self, command: Callable[[DetachedRun], None] | None) -> bool:
        """The click took the keyboard from the participant, who may be in mid-trial."""
        if self.run is None or self.status.is_over:
            return False
        self.setFocus()
        try:
            if command:
                command(self.run)
            if self.status.phase != "paused":
                self.run.give_keyboard()
        except CuelineError as error:
            self._complain(str(error))
            return False
        self._fault = ""
        return True

    def _repeat(self, n_back: int) -> None:
        if (trial := (self.status.trial or 0) - n_back) > 0:
            self.status = replace(self.status, repeat_due=trial)
            self._show()
            self._send(lambda run: run.repeat(trial))

    def _note(self) -> None:
        field = self.panel.note_field
        text = field.text().strip()
        if text and self._send(lambda run: run.note(text, self.status.trial)):
            field.clear()

    def _stop(self) -> None:
        if self.status.is_stuck:
            question, answer, command = "End the run by force?", "End it", DetachedRun.kill
        else:
            question, answer, command = "Stop the run now?", "Stop", DetachedRun.stop
        detail = "Every finished trial is kept. If you resume, the current one starts again."
        asked_of = self.run
        is_sure = ask(self, question, detail, [answer])
        self._send(command if is_sure and self.run is asked_of else None)

    def _go_to_next(self) -> None:
        self.state.page_wanted.emit("preflight" if self.state.queue else "prepare")
