"""The timing self-test: wiring, running it, and storing its lags."""

from datetime import datetime
from pathlib import Path

from PyQt6.QtWidgets import QCheckBox, QComboBox, QLineEdit, QWidget

from ...analysis.timing.stored_reports import StoredReport, read_report
from ...common.errors import CuelineError
from . import widgets
from .jobs import JobPanel, Outcome
from .page import Page
from .state import ConsoleState
from .widgets import Card, PathField, Text

_COMMAND = ("rig", "selftest")
_PHOTODIODE = "Tape the photodiode over the patch in a screen's corner, by default bottom right"
_TO_AMPLIFIER = (
    "Connect the headphone output to an auxiliary channel of the amplifier, through its maker's "
    f"adapter.\n\n{_PHOTODIODE}, and connect it to another."
)
# Each source has its name and its wiring.
_SOURCES = {
    "none": (
        "Nothing",
        "No cables are needed. You get frame intervals, underruns and marker delays, but not the "
        "lags of sound and picture.",
    ),
    "input": (
        "A sound input of this computer",
        "Connect the headphone output to a line input, or put a microphone at the earphone. Turn "
        f"off the input's monitoring and its enhancements.\n\n{_PHOTODIODE}, and connect it to "
        "another input. The rig's trigger pulses can go to a third, with its gain turned down.",
    ),
    "file": (
        "The amplifier, into its own file",
        f"{_TO_AMPLIFIER}\n\nStart recording, with markers, and then start the test. "
        "Afterwards, choose the file under Result.",
    ),
    "stream": (
        "The amplifier, recorded by the rig over LSL",
        f"{_TO_AMPLIFIER}\n\nStart its LSL stream, and then the test.",
    ),
}
_SIGNALS = {"sound": "Sound", "photodiode": "Photodiode", "trigger": "Trigger pulse"}


class SelftestPage(Page):
    key, title = "selftest", "Self-test"
    hint = (
        "Measures this lab's timing with quiet clicks and small flashes, in under a minute. Nobody "
        "should wear the earphones or the cap."
    )

    def __init__(self, state: ConsoleState) -> None:
        super().__init__(state)
        self._filed: StoredReport | None = None
        self.source, self._wiring = QComboBox(), Text()
        for key, (name, _) in _SOURCES.items():
            self.source.addItem(name, key)
        self.device, self.latency = QLineEdit(), QLineEdit()
        self.device.setPlaceholderText("its name, or a part of it")
        self.latency.setPlaceholderText("0; in ms, beyond what its driver reports")
        self.channels = {role: QLineEdit() for role in _SIGNALS}
        self.inverted = {role: QCheckBox("inverted") for role in _SIGNALS}
        self._rows = {role: self._channel_row(role) for role in _SIGNALS}
        self._form = widgets.form(
            ("Sound input", self.device),
            *((f"{name} channel", self._rows[role]) for role, name in _SIGNALS.items()),
            ("Input's latency", self.latency),
        )
        self.start_button = widgets.button("&Start the test", self._start, "primary")
        self.job = JobPanel(shows_output=False)
        setup = widgets.scrolled(
            widgets.form(("&Recorded by", self.source)),
            self._wiring,
            self._form,
            widgets.row(self.start_button, widgets.STRETCH),
            self.job,
            widgets.STRETCH,
        )

        self._about, self._caveat = Text(role="faint"), Text(role="faint")
        self.result, self.warnings, self.stored = Text(), Text(role="warn"), Text(role="good")
        self.recording = PathField("file", "the amplifier's file of this test")
        self.measure_button = widgets.button("&Measure", self._measure)
        self.report_button = widgets.button("&Open the report", self._open_report)
        self.store_button = widgets.button("Store the &lags…", self._ask_to_store)
        words = widgets.scrolled(
            self._about, self.result, self.warnings, self._caveat, widgets.STRETCH
        )
        actions = widgets.column(
            self.stored,
            widgets.row(self.recording, self.measure_button),
            widgets.row(self.report_button, self.store_button, widgets.STRETCH),
        )
        cards = widgets.row(Card("Set-up", setup), Card("Result", words, actions), shares=(1, 1))
        self.body.addLayout(cards, 1)
        self.recording.setAccessibleName("The amplifier's file")

        self.source.setCurrentIndex(max(self.source.findData(state.recall("selftest-by", "")), 0))
        self.source.currentIndexChanged.connect(self._show_source)
        self.job.busy.connect(self._update)
        state.changed.connect(self._update)
        self._show_source()

    def opened(self) -> None:
        self._show_result()

    def store(self) -> None:
        def then(outcome: Outcome) -> None:
            self.stored.say(outcome.printed if outcome.status == 0 else "")
            self.state.changed.emit()

        arguments = [*_COMMAND, *self._rig(), f"--from={self._folder}", "--store"]
        self.job.start(arguments, "Storing", then)

    @property
    def _folder(self) -> Path | None:
        """Of the last test that ran to its end."""
        return Path(text) if (text := self.state.recall("selftest-folder", "")) else None

    def _rig(self) -> list[str]:
        return [f"--rig={path}"] if (path := self.state.rig_path) else []

    def _channel_row(self, role: str) -> QWidget:
        both, layout = QWidget(), widgets.row(self.channels[role], self.inverted[role])
        layout.setContentsMargins(0, 0, 0, 0)
        both.setLayout(layout)
        self.channels[role].setAccessibleName(f"{_SIGNALS[role]} channel")
        self.inverted[role].setAccessibleName(f"{_SIGNALS[role]} is inverted")
        return both

    def _lines(self) -> dict[str, QLineEdit]:
        return {"input": self.device, "input-latency-ms": self.latency, **self.channels}

    def _show_source(self) -> None:
        source = self.source.currentData()
        self._wiring.say(_SOURCES[source][1])
        kept = self.state.recall(f"selftest-{source}", {"sound": "1"} if source == "input" else {})
        for option, line in self._lines().items():
            line.setText(str(kept.get(option, "")))
        for role, line in self.channels.items():
            what = "its number" if source == "input" else "its name, such as Erg1"
            line.setPlaceholderText(f"{what}; empty if none")
            self.inverted[role].setChecked(bool(kept.get(f"invert-{role}")))
            self._form.setRowVisible(self._rows[role], source != "none")
        for line in (self.device, self.latency):
            self._form.setRowVisible(line, source == "input")
        for widget in (self.recording, self.measure_button):
            widget.setVisible(source == "file")
        self._update()

    def _options(self) -> list[str]:
        """What the form says, which is remembered."""
        source = self.source.currentData()
        texts = {option: line.text().strip() for option, line in self._lines().items()}
        ticks = {f"invert-{role}": box.isChecked() for role, box in self.inverted.items()}
        self.state.remember("selftest-by", source)
        self.state.remember(f"selftest-{source}", texts | ticks)
        inverted = [f"--invert={role}" for role in _SIGNALS if ticks[f"invert-{role}"]]
        return [*(f"--{option}={text}" for option, text in texts.items() if text), *inverted]

    def _lacks(self, label: str, field: QWidget) -> None:
        self.job.message.say(f"Fill in {label}.", "bad")
        field.setFocus()

    def _start(self) -> None:
        source, options = self.source.currentData(), self._options()
        if source == "input" and not self.device.text().strip():
            return self._lacks("the sound input", self.device)
        if source == "stream" and not any(line.text().strip() for line in self.channels.values()):
            return self._lacks("a channel", self.channels["sound"])
        out = self.state.data_folder / "selftests" / f"{datetime.now():%Y-%m-%d-%H%M%S}"

        def then(_: Outcome) -> None:
            if any(out.glob("*.json")):
                self.state.remember("selftest-folder", str(out))
            self.state.set_running(False)
            self._show_result()

        options = [] if source == "file" else options
        self.stored.say("")
        self.state.set_running(True)
        self.job.start([*_COMMAND, *self._rig(), f"--out={out}", *options], "Testing", then)

    def _measure(self) -> None:
        if not (path := self.recording.path()):
            return self._lacks("the amplifier's file", self.recording)
        self.stored.say("")
        arguments = [*_COMMAND, f"--from={self._folder}", f"--recording={path}", *self._options()]
        self.job.start(arguments, "Measuring", lambda _: self._show_result())

    def _show_result(self) -> None:
        folder, self._filed = self._folder, None
        try:
            self._filed = read_report(folder) if folder else None
            about = f"The test of {self._filed.when}." if self._filed else "No test has run yet."
        except CuelineError as error:
            about = str(error)
        filed = self._filed
        self._about.say(about)
        self.result.say("\n".join(filed.statements) if filed else "")
        self.warnings.say("\n".join(filed.warnings) if filed else "")
        self._caveat.say("\n\n".join(filed.limits) if filed else "")
        self._update()

    def _update(self) -> None:
        is_free, filed = not (self.job.is_busy or self.state.is_running), self._filed
        has_lags = bool(filed and filed.to_store)
        self.source.setEnabled(not self.job.is_busy)
        self.start_button.setEnabled(is_free)
        self.measure_button.setEnabled(is_free and self._folder is not None)
        self.report_button.setEnabled(filed is not None)
        self.store_button.setEnabled(is_free and has_lags and self.state.rig_path is not None)
        self.store_button.setToolTip("Needs a measured lag, and a rig file from the Rig page")

    def _open_report(self) -> None:
        if self._filed and not widgets.open_outside(self._filed.page):
            self.job.message.say(f"No browser opened; the report is {self._filed.page}", "warn")

    def _ask_to_store(self) -> None:
        settings = self._filed.to_store.items() if self._filed else ()
        detail = "\n".join(f"{name}: {value_ms:g}" for name, value_ms in settings)
        question = f"Write these into {self.state.rig_path}? Later runs are corrected by them."
        if widgets.ask(self, question, detail, ["Store"]):
            self.store()
