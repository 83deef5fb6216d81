"""The answers of the guided set-up as a form."""

from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QCheckBox, QVBoxLayout, QWidget

from ...common.errors import CuelineError
from ...experiment.devices.probe.client import Inventory, find_devices, show_numbers
from ...experiment.rig.loading import Rig
from ...experiment.setup import rig_setup
from ...experiment.setup.rig_setup import Answers
from ...protocols.language.fields import SCREENS
from .jobs import Background, in_words
from .rig_fields import Amount, Choice, OpenChoice
from .signals import Signal
from .widgets import STRETCH, Card, Text, ask, button, column, fill, form, row, scrolled

_KEEP, _DROP = "Keep it: the device is the same", "Remove the calibration"


class SetupForm(QWidget):
    saved = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.layouts, self.backend = Choice(rig_setup.LAYOUTS), Choice()
        self.screens = {name: Choice() for name in SCREENS}
        self.width_cm, self.distance_cm = Amount("cm", 0, 5000, 1), Amount("cm", 0, 5000, 1)
        self.refresh_hz, self.rate = Amount("Hz", 20, 1000, 2), Amount("Hz", 8000, 384000, 0)
        self.device, self.trigger, self.record = (Choice() for _ in range(3))
        self.port = OpenChoice()
        self.box = Choice({box: box for box in rig_setup.BOXES})
        self.lsl = QCheckBox("Send markers over &LSL")
        self.message, self.seen = Text(), Text(role="faint")
        self.numbers_button = button("Show a &number on each monitor", self._show_numbers)
        self.look_button = button("Look for devices &again", self.look)
        self.save_button = button("&Save the rig", self._save, "primary")
        self.found: Inventory | None = None
        self._path, self._rig, self._shown = Path(), None, None
        self._looking = Background(self, self._take_devices, partial(self.seen.say, role="bad"))
        self._numbering = Background(self, lambda _: self._numbers_gone(""), self._numbers_gone)
        self._lay_out()
        self._show(rig_setup.answers_of(Rig()))

        self.layouts.currentIndexChanged.connect(self._enable)
        self.layouts.activated.connect(self._take_joined_monitor)
        self.port.currentTextChanged.connect(self._enable)
        self.backend.currentIndexChanged.connect(self._offer_devices)
        self.device.activated.connect(self._take_rate)

    def load(self, path: Path) -> None:
        self._path = path
        self.message.say("")
        try:
            self._rig = rig_setup.existing_rig(path)
        except CuelineError as error:
            self._rig = None
            self.message.say(f"{error}\nCorrect the file, or choose another.", "bad")
        self._suggest()

    def look_once(self) -> None:
        if self.found is None and not self._looking.is_busy:
            self.look()

    def look(self) -> None:
        self.seen.say("Looking for devices…", "faint")
        self._looking.start(find_devices)

    def answers(self) -> Answers:
        screens = {name: choice.currentData() for name, choice in self.screens.items()}
        return Answers(
            self.layouts.currentData(),
            {name: number for name, number in screens.items() if number},
            self.width_cm.value() or None,
            self.distance_cm.value() or None,
            self.refresh_hz.value(),
            self.backend.currentData(),
            self.device.currentData() or "",
            round(self.rate.value()),
            self.trigger.currentData() or None,
            self.port.value(),
            self.box.currentData(),
            self.lsl.isChecked(),
            self.record.currentData() or "",
        )

    def _lay_out(self) -> None:
        sides = [(f"{name.title()} screen", choice) for name, choice in self.screens.items()]
        sizes = [
            ("One screen's width", self.width_cm),
            ("Eyes to screen", self.distance_cm),
            ("Refresh rate", self.refresh_hz),
        ]
        monitors = Card(
            "Monitors",
            Text("Left and right are as the participant sees them.", "faint"),
            self.numbers_button,
            form(("Layout", self.layouts), *sides, *sizes),
            STRETCH,
        )
        sound = form(
            ("Played by", self.backend),
            ("Device", self.device),
            ("Sample rate", self.rate),
            ("Trigger pulses", self.trigger),
        )
        markers = form(
            ("Triggers' port", self.port),
            ("Kind of box", self.box),
            ("", self.lsl),
            ("Record LSL stream", self.record),
        )
        hint = Text(rig_setup.PORT_HINT, "faint")
        right = column(Card("Sound", sound), Card("Markers and recording", hint, markers, STRETCH))
        cards = row(monitors, right, shares=(1, 1))
        buttons = row(self.look_button, self.seen, self.save_button, shares=(0, 1, 0))
        layout = fill(QVBoxLayout(self), scrolled(cards), self.message, buttons)
        layout.setContentsMargins(0, 10, 0, 0)

    def _suggest(self) -> None:
        self._show(rig_setup.suggest(self._rig, self.found or Inventory()))
        self._shown = self.answers()

    def _show(self, answers: Answers) -> None:
        found = self.found or Inventory()
        missing = "{} (not found)" if self.found else "{}"
        monitors = {0: "None"} | {m.number: f"Monitor {m}" for m in found.monitors}
        self.layouts.choose(answers.layout)
        for name, choice in self.screens.items():
            choice.offer(monitors, answers.screens.get(name, 0), f"Monitor {missing}")
        self.width_cm.setValue(answers.width_cm or 0)
        self.distance_cm.setValue(answers.distance_cm or 0)
        self.refresh_hz.setValue(answers.refresh_hz)
        self.backend.offer(rig_setup.BACKENDS, answers.backend)
        self._offer_devices(device=answers.device)
        self.rate.setValue(answers.rate)
        n_outputs = max([8, *(device.n_outputs for device in found.sound_devices)])
        outputs = {n: f"Output {n}, never to the ears" for n in range(3, min(n_outputs, 64) + 1)}
        self.trigger.offer({0: "None"} | outputs, answers.trigger_channel or 0, "Output {}")
        ports = {port.port: str(port) for port in found.serial_ports}
        self.port.offer({"": "No trigger box"} | ports, answers.port)
        self.box.choose(answers.box)
        self.lsl.setChecked(answers.lsl)
        streams = {stream.name: str(stream) for stream in found.lsl_streams}
        self.record.offer({"": "None: another program records"} | streams, answers.record)
        self._enable()

    def _offer_devices(self, _: int = 0, device: str = "") -> None:
        devices = self.found.sound_devices if self.found else ()
        own = {d.setting: str(d) for d in devices if d.backend == self.backend.currentData()}
        self.device.offer({"": "The system's default"} | own, device)
        self._enable()

    def _take_joined_monitor(self) -> None:
        self._show(rig_setup.spanning(self.answers(), self.found or Inventory()))

    def _take_rate(self) -> None:
        self.rate.setValue(rig_setup.device_rate(self.answers(), self.found or Inventory()))

    def _enable(self) -> None:
        for widget in (*self.screens.values(), self.width_cm, self.distance_cm, self.refresh_hz):
            widget.setEnabled(self.layouts.currentData() != "none")
        for widget in (self.device, self.rate, self.trigger):
            widget.setEnabled(self.backend.currentData() != "none")
        self.box.setEnabled(self.answers().has_box)

    def _take_devices(self, found: Inventory) -> None:
        answers, self.found = self.answers(), found
        self._suggest() if answers == self._shown else self._show(answers)
        counts = (
            f"Monitors: {len(found.monitors)}.  Sound devices: {len(found.sound_devices)}.  "
            f"Serial ports: {len(found.serial_ports)}.  LSL streams: {len(found.lsl_streams)}."
        )
        self.seen.say("\n".join([counts, *found.notes]), "warn" if found.notes else "faint")

    def _show_numbers(self) -> None:
        if not self._numbering.is_busy:
            self.message.say("Each monitor shows its number for a few seconds.", "faint")
            self._numbering.start(show_numbers)

    def _numbers_gone(self, fault: str) -> None:
        self.message.say(fault, "bad")

    def _save(self) -> None:
        answers, choice, before = self.answers(), _DROP, self._rig
        if self._path.exists():
            why = rig_setup.voids_calibration(self._rig, answers)
            detail = f"Note that {why}." if why else "Its other settings and a backup are kept."
            choices = [_DROP, _KEEP] if why else ["Change it"]
            if not (choice := ask(self, f"Change {self._path.name}?", detail, choices)):
                return
        try:
            rig = rig_setup.save_setup(self._path, answers, keep_calibration=choice == _KEEP)
        except (CuelineError, OSError) as error:
            self.message.say(in_words(error), "bad")
            return
        self.saved.emit()
        cautions = [*rig_setup.cautions(answers, self.found, before)] if self.found else []
        is_due = rig.calibration is None and rig.audio.backend != "none"
        lines = ["Saved, and in use." + " Next, open Calibration above." * is_due]
        lines += [f"Note: {caution}." for caution in cautions]
        self.message.say("\n".join(lines), "warn" if cautions else "good")
