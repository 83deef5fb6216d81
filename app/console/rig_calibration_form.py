"""The level calibration as a form: a tone, the meter's reading, and the table that they fill."""

import datetime
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QHideEvent
from PyQt6.QtWidgets import (
    QHeaderView,
    QLineEdit,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ...common.errors import CuelineError
from ...experiment.devices.probe.client import TonePlayer
from ...experiment.devices.probe.messages import EARS
from ...experiment.rig.editing import update_rig
from ...experiment.rig.loading import Rig
from ...experiment.setup import calibration
from ...experiment.setup.calibration import STEP_DB, Calibrator, Point
from ...experiment.setup.rig_setup import existing_rig
from .jobs import Background, in_words
from .signals import Signal
from .widgets import STRETCH, Card, Text, ask, button, column, fill, form, row, scrolled, set_role


class CalibrationForm(QWidget):
    saved = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.frequencies, self.cap, self.reading = QLineEdit(), QLineEdit(), QLineEdit()
        self.reading.setPlaceholderText("such as 62.5, then Enter")
        self.point, self.level = Text(role="figure"), Text(role="faint")
        self.state, self.message, self.table = Text(role="faint"), Text(), QTableWidget(0, 2)
        self.start_button = button("S&tart", partial(self._try, self._start), "primary")
        self.play_button = button("&Play", partial(self._try, self._toggle))
        self.quieter_button = button(f"&Quieter by {STEP_DB:g} dB", partial(self._step, False))
        self.louder_button = button(f"&Louder by {STEP_DB:g} dB", partial(self._step, True))
        self.next_button = button("&Next", partial(self._try, self._take_reading))
        self.save_button = button(
            "&Save the calibration", partial(self._try, self._save), "primary"
        )
        self.is_playing = False
        self._path, self._rig = Path(), None
        self._calibrator: Calibrator | None = None
        self._player: TonePlayer | None = None
        self._is_wanted = False
        self._opening = Background(self, self._take_player, self._fail)
        self._lay_out()
        self.reading.returnPressed.connect(self.next_button.click)
        self.table.cellClicked.connect(self._go_to)
        self.table.cellActivated.connect(self._go_to)

    def load(self, path: Path) -> None:
        before, self._rig = (self._path, self._rig and self._rig.audio), None
        self._path = path
        # The set-up form tells what is wrong with the file.
        with suppress(CuelineError):
            self._rig = existing_rig(path)
        if self._calibrator is None or before != (path, self._rig and self._rig.audio):
            self.release()
            self._calibrator, rig = None, self._rig or Rig()
            usual = calibration.usual_frequencies_hz(rig)
            self.frequencies.setText(", ".join(f"{frequency_hz:g}" for frequency_hz in usual))
            self.cap.setText(f"{rig.levels.max_db_spl:g}")
            self.message.say("" if self._rig else "Save the set-up first.", "warn")
        self._update()

    def release(self) -> None:
        """Ends the tone and frees the card. The readings stay."""
        player, self._player, self._is_wanted = self._player, None, False
        self.is_playing = False
        if player:
            player.silence()
            threading.Thread(target=player.close, daemon=True).start()
        self._update()

    def hideEvent(self, a0: QHideEvent | None) -> None:
        self.release()

    def _lay_out(self) -> None:
        settings = form(
            ("Frequencies in Hz", self.frequencies), ("Loudest allowed (cap) in dB SPL", self.cap)
        )
        settings = row(settings, column(STRETCH, self.start_button))
        self._measuring = Card(
            "Measure",
            self.point,
            self.level,
            row(self.play_button, self.quieter_button, self.louder_button, STRETCH),
            row(form(("Meter's &reading in dB SPL", self.reading)), self.next_button),
            STRETCH,
        )
        self.table.setHorizontalHeaderLabels(["Left ear", "Right ear"])
        self.table.setAccessibleName("Calibration")
        self.table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.table.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        self.table.setTabKeyNavigation(False)
        if header := self.table.horizontalHeader():
            header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        ready = Card("Get ready", Text(calibration.PREPARATION), settings)
        levels = Card("Level of a full-scale tone, in dB SPL", self.state, self.table)
        cards = row(column(ready, self._measuring, shares=(0, 1)), levels, shares=(3, 2))
        layout = fill(
            QVBoxLayout(self), scrolled(cards), self.message, row(STRETCH, self.save_button)
        )
        layout.setContentsMargins(0, 10, 0, 0)

    def _try(self, action: Callable[[], object]) -> None:
        self.message.say("")
        try:
            action()
        except (CuelineError, OSError) as error:
            self.message.say(in_words(error), "bad")
        self._update()

    def _cap_db_spl(self) -> float:
        return calibration.number(self.cap.text(), "the cap", "100")

    def _start(self) -> None:
        assert self._rig
        frequencies_hz = calibration.parse_frequencies(self.frequencies.text())
        fresh = Calibrator(self._rig, frequencies_hz, self._cap_db_spl())
        has_readings = self._calibrator and self._calibrator.readings
        if has_readings and not ask(
            self, "Start again?", "The readings are lost.", ["Start again"]
        ):
            return
        self._stop()
        self._calibrator = fresh
        self._update()
        self.play_button.setFocus()

    def _toggle(self) -> None:
        assert self._rig
        if self.is_playing:
            self._stop()
        elif self._player:
            self._play()
        else:
            self._is_wanted = True
            self.message.say("Opening the sound device…", "faint")
            if not self._opening.is_busy:
                self._opening.start(partial(TonePlayer, self._rig.audio))

    def _take_player(self, player: TonePlayer) -> None:
        self._player = player
        self._try(self._play if self._is_wanted else self.release)

    def _fail(self, fault: str) -> None:
        self.release()
        self.message.say(fault, "bad")

    def _check_card(self) -> None:
        try:
            if self._player:
                self._player.check()
        except CuelineError:
            self.release()
            raise

    def _play(self) -> None:
        assert self._player and self._calibrator
        self._check_card()
        self._player.play(self._calibrator.tone)
        self.is_playing = True
        self.reading.clear()
        self._update()
        self.reading.setFocus()

    def _stop(self) -> None:
        self.is_playing = self._is_wanted = False
        if self._player:
            self._player.silence()

    def _step(self, is_up: bool) -> None:
        def step() -> None:
            assert self._calibrator
            self._calibrator.set_cap(self._cap_db_spl())
            self._calibrator.louder() if is_up else self._calibrator.quieter()
            self._play()

        self._try(step)

    def _take_reading(self) -> None:
        calibrator = self._calibrator
        assert calibrator
        self._check_card()
        reading = calibrator.reading(self.reading.text())
        doubts = "\n".join(
            f"{doubt[0].upper()}{doubt[1:]}." for doubt in calibrator.doubts(reading)
        )
        if doubts and not ask(self, "Is this reading right?", doubts, ["Keep it"]):
            self.reading.selectAll()
            return
        calibrator.accept(reading)
        self.reading.clear()
        if (
            self.is_playing
            and not calibrator.is_complete
            and calibrator.point.ear == reading.point.ear
        ):
            self._play()
            return
        self._stop()
        self._update()
        if calibrator.is_complete:
            self.message.say("Every reading is in. Check the table, and save.", "good")
        (self.save_button if calibrator.is_complete else self.play_button).setFocus()

    def _go_to(self, line: int, ear: int) -> None:
        if calibrator := self._calibrator:
            self._stop()
            calibrator.go_to(Point(EARS[ear], calibrator.points[line].frequency_hz))
            self._update()

    def _save(self) -> None:
        assert self._calibrator
        self._calibrator.set_cap(self._cap_db_spl())
        update_rig(self._path, self._calibrator.changes(datetime.date.today()))
        self._calibrator = None
        self.release()
        self.saved.emit()
        self.message.say("Saved, and in use. Leave the volume controls as they are.", "good")

    def _update(self) -> None:
        calibrator, is_playing = self._calibrator, self.is_playing
        self.start_button.setEnabled(self._rig is not None)
        self.start_button.setText("S&tart again" if calibrator else "S&tart")
        set_role(self.start_button, "" if calibrator else "primary")
        self._measuring.setEnabled(calibrator is not None)
        self.play_button.setText("Sto&p the tone" if is_playing else "&Play the tone")
        for widget in (self.quieter_button, self.louder_button, self.reading, self.next_button):
            widget.setEnabled(is_playing)
        self.save_button.setEnabled(bool(calibrator and calibrator.is_complete))
        if calibrator is None:
            self.point.say("")
            self.level.say("Start plays nothing yet. Each tone begins quietly.", "faint")
        else:
            point = calibrator.point
            self.point.say(f"{point.ear.title()} ear, {point.frequency_hz:g} Hz")
            waiting = f"Put the {point.ear} earphone on the coupler, and play the tone."
            playing = (
                f"Playing at {calibrator.level_db_fs:g} dB FS. Make it louder until the meter is "
                "well above the room's noise, at 60 to 80 dB."
            )
            self.level.say(playing if is_playing else waiting, "")
        self._fill_table()

    def _fill_table(self) -> None:
        calibrator, stored = self._calibrator, self._rig and self._rig.calibration
        cells: dict[Point, str] = {}
        if calibrator:
            cells = dict.fromkeys(calibrator.points, "")
            for point, own in calibrator.readings.items():
                cells[point] = f"{own.full_scale_db_spl:.1f}  (read {own.db_spl:g})"
            done = f"{len(calibrator.readings)} of {len(cells)} measured."
            self.state.say(f"{done} Click a cell to measure it again.")
        elif stored:
            for ear, own in zip(EARS, (stored.left, stored.right), strict=True):
                cells |= {Point(ear, hz): f"{db_spl:.1f}" for hz, db_spl in (own or {}).items()}
            flat = f" One level serves for all: {stored.full_scale_db_spl:g} dB SPL." * (not cells)
            self.state.say(f"Calibrated on {stored.date or 'an unknown day'}.{flat}")
        else:
            self.state.say("This rig is not calibrated.")
        frequencies_hz = sorted({point.frequency_hz for point in cells})
        self.table.clearContents()
        self.table.setRowCount(len(frequencies_hz))
        self.table.setVerticalHeaderLabels([f"{hz:g} Hz" for hz in frequencies_hz])
        for point, text in cells.items():
            item = QTableWidgetItem(text)
            item.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
            self.table.setItem(
                frequencies_hz.index(point.frequency_hz), EARS.index(point.ear), item
            )
            if calibrator and point == calibrator.point:
                self.table.setCurrentItem(item)
