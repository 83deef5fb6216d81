"""The instruments of the run page, which show a `Status` and do nothing else."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QLineEdit, QProgressBar, QVBoxLayout, QWidget

from ...experiment.operator.decision_display import DecisionDisplay
from ...experiment.operator.remote.status import Status
from .schematic import Schematic
from .widgets import STRETCH, Card, Text, button, column, fill, row, scrolled

_FAULTS = ("Dropped frames", "Audio underruns", "Late markers")
_FIGURES = ("Trials finished", "Time left", "Correct", *_FAULTS)
_BAR_STEPS, _MAX_VARIABLES_CHARACTERS = 1000, 220


def _clock(time_s: float) -> str:
    minutes, seconds = divmod(round(time_s), 60)
    if minutes < 60:
        return f"{minutes}:{seconds:02}"
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


class RunPanel(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.figures = {name: Text("–", "figure", wraps=False) for name in _FIGURES}
        self._captions = {name: Text(name, "faint", wraps=False) for name in _FIGURES}
        pairs = [column(self._captions[name], self.figures[name]) for name in _FIGURES]
        figures = row(*pairs, shares=[1] * len(pairs))
        self._bar = QProgressBar()
        self._bar.setRange(0, _BAR_STEPS)
        self._bar.setTextVisible(False)
        self._bar.setAccessibleName("Progress")

        self.schematic, self._sound, self._variables = Schematic(), Text(), Text(role="faint")
        self._variables.setFixedHeight(2 * self.fontMetrics().lineSpacing() + 2)
        self._variables.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._trial = Card("Trial", self._variables, self.schematic, self._sound)
        self.timing_verdict, self.timing = Text(), Text()
        self._timing = Card("Timing", scrolled(self.timing_verdict, self.timing, STRETCH))
        self.decision, self.decision_remark = Text(role="figure"), Text()
        self.hits = Text(role="faint")
        self._decoder = Card("Live decision", self.decision, self.decision_remark, self.hits)
        self._decoder.body.addStretch(1)
        self._marker_columns = [Text(role=role, wraps=False) for role in ("faint", "", "")]
        for text in self._marker_columns[:2]:
            text.setAlignment(Qt.AlignmentFlag.AlignRight)
        markers = row(*self._marker_columns, STRETCH)
        markers.setSpacing(14)
        self.recording, self.messages = Text(), Text(role="warn")
        self.notes, self.note_field = Text(), QLineEdit()
        self.note_field.setPlaceholderText("Type what happened, and press Enter")
        self.note_field.setAccessibleName("Note")
        self.note_field.setMaxLength(2000)
        self.note_button = button("&Add note", self.note_field.returnPressed.emit)
        notes = Card("Notes", row(self.note_field, self.note_button), scrolled(self.notes, STRETCH))
        health = Card("Recording and messages", scrolled(self.recording, self.messages, STRETCH))

        top, sent = Card("", figures, self._bar), Card("Last markers", markers, STRETCH)
        middle = row(self._trial, self._timing, sent, shares=(3, 3, 1))
        bottom = row(health, self._decoder, notes, shares=(3, 2, 3))
        layout = fill(QVBoxLayout(self), top, middle, bottom, shares=(0, 2, 1))
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(10)
        self._timing.hide()
        self._decoder.hide()

    def show_decision(self, reading: DecisionDisplay | None, status: Status) -> None:
        self._decoder.setVisible(bool(reading or status.n_decided))
        reading = reading or DecisionDisplay("", "", "faint")
        self.decision.say(reading.figure)
        self.decision_remark.say(reading.remark, reading.grade)
        hits = f"Decoder's hits: {status.n_hits} of {status.n_decided}"
        self.hits.say(hits * bool(status.n_decided))

    def show_status(self, status: Status) -> None:
        self._show_figures(status)
        self._show_timing(status)
        self._bar.setValue(round(_BAR_STEPS * status.share_done))
        if status.trial:
            heading = "Trial" if status.is_in_trial else "After trial"
            heading = (
                "Ended in trial" if status.is_over and status.trial > status.n_finished else heading
            )
            self._trial.heading.say(f"{heading} {status.trial} ({status.block})")
        else:
            self._trial.heading.say(
                "Before the next trial" if status.n_finished else "No trial yet"
            )
        values = "   ".join(f"{k}: {v}" for k, v in status.variables.items() if v is not None)
        more = "…" * (len(values) > _MAX_VARIABLES_CHARACTERS)
        self._variables.say(values[:_MAX_VARIABLES_CHARACTERS] + more or " ")
        self.schematic.set_shown(status.shown)
        waiting = "   Waiting for a key." * status.is_waiting
        self._sound.say(f"Sound: {', '.join(status.heard) or 'none'}.{waiting}")
        cells = [
            (f"{m.onset_s:.2f} s", str(m.code), m.event[:22] + "…" * (len(m.event) > 22))
            for m in status.markers
        ]
        columns = zip(*cells or [("None yet", "", "")], strict=True)
        for text, lines in zip(self._marker_columns, columns, strict=True):
            text.say("\n".join(lines))
        self.recording.say(status.recording, status.recording_grade)
        self.messages.say("\n".join(f"• {text}" for text in reversed(status.warnings)))
        self.notes.say("\n".join(f"{_clock(at_s)}   {text}" for at_s, text in status.notes[::-1]))

    def _show_timing(self, status: Status) -> None:
        self._timing.setVisible(bool(status.timing))
        verdict, *details = status.timing or [""]
        has_faults = status.dropped_frames or status.underruns or status.late_markers
        self.timing_verdict.say(verdict.removeprefix("Timing: "), "warn" if has_faults else "good")
        self.timing.say("\n".join(f"• {line}" for line in details))

    def _show_figures(self, status: Status) -> None:
        share = f"{100 * status.n_correct / status.n_scored:.0f} %" if status.n_scored else "–"
        faults = status.dropped_frames, status.underruns, status.late_markers
        values = (
            f"{status.n_finished} of {'≤ ' * status.is_adaptive}{status.n_trials}",
            _clock(status.left_s),
            share,
            *map(str, faults),
        )
        for figure, value in zip(self.figures.values(), values, strict=True):
            figure.say(value if status.folder else "–")
        self._captions["Time left"].say(
            f"Time left, {'at most' if status.is_adaptive else 'about'}"
        )
        scored = f": {status.n_correct} of {status.n_scored}" * bool(status.n_scored)
        self._captions["Correct"].say(f"Correct{' in practice' * status.is_practice}{scored}")
        for name, n_faults in zip(_FAULTS, faults, strict=True):
            self._captions[name].say(name, "warn" if n_faults else "faint")
