"""Calibrating each ear at each frequency, from what a sound-level meter reads for a quiet tone."""

import datetime
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...common.errors import CuelineError, Problems
from ...common.tables import read_table
from ...common.text import parse_number
from ...stimuli.earphones import Earphones
from ..devices.probe.messages import EARS, Ear, Tone
from ..rig.editing import Whole
from ..rig.loading import Rig

FREQUENCIES_HZ = (250.0, 500.0, 1000.0, 2000.0, 4000.0, 8000.0)
COLUMNS = ("ear", "frequency_hz", "level_db_fs", "reading_db_spl")
STEP_DB = 5.0
PREPARATION = (
    "Nobody may wear the earphones. Put one on the coupler of a sound-level meter with Z (flat) "
    "weighting. Set every volume control as it will stay, and mark it."
)

_REFERENCE_HZ = 1000.0
_START_DB_FS, _START_DB_SPL, _HIGHEST_DB_FS, _LOWEST_DB_FS = -50.0, 60.0, -5.0, -120.0
_NOISE_DB_SPL, _USUAL_DB_SPL, _POSSIBLE_DB_SPL = 50.0, (75.0, 135.0), (40.0, 160.0)
_EARS_APART_DB, _CHANGE_DB, _NEIGHBOURS_APART_DB = 6.0, 6.0, 15.0


@dataclass(frozen=True)
class Point:
    ear: Ear
    frequency_hz: float

    def __str__(self) -> str:
        return f"{self.ear} ear, {self.frequency_hz:g} Hz"


@dataclass(frozen=True)
class Reading:
    """The meter showed `db_spl` while a sine of `level_db_fs` played."""

    point: Point
    level_db_fs: float
    db_spl: float

    def __post_init__(self) -> None:
        if not _LOWEST_DB_FS <= self.level_db_fs <= 0:
            raise CuelineError(
                f"a tone cannot have {self.level_db_fs:g} dB FS; give its level, such as -40"
            )
        if self.db_spl <= 0 or not (
            _POSSIBLE_DB_SPL[0] <= self.full_scale_db_spl <= _POSSIBLE_DB_SPL[1]
        ):
            raise CuelineError(
                f"a reading of {self.db_spl:g} dB SPL for a tone of {self.level_db_fs:g} dB FS is "
                "not possible with earphones; read the meter again"
            )

    @property
    def full_scale_db_spl(self) -> float:
        return round(self.db_spl - self.level_db_fs, 2)


class Calibrator:
    """The points in turn. Each starts quietly, and only `louder` raises it."""

    def __init__(
        self, rig: Rig, frequencies_hz: Sequence[float] = (), max_db_spl: float | None = None
    ) -> None:
        self._before = rig.levels
        self._was_calibrated = rig.calibration is not None
        self.set_cap(rig.levels.max_db_spl if max_db_spl is None else max_db_spl)
        highest_hz = min(20000, math.ceil(rig.audio.rate / 2) - 1)
        chosen = sorted(set(frequencies_hz or usual_frequencies_hz(rig)))
        for frequency_hz in chosen:
            if not 20 <= frequency_hz <= highest_hz:
                raise CuelineError(
                    f"this rig cannot be calibrated at {frequency_hz:g} Hz; give frequencies "
                    f"from 20 to {highest_hz} Hz"
                )
        self.points = [Point(ear, frequency_hz) for ear in EARS for frequency_hz in chosen]
        self.readings: dict[Point, Reading] = {}
        self.go_to(self.points[0])

    @property
    def is_complete(self) -> bool:
        return len(self.readings) == len(self.points)

    @property
    def tone(self) -> Tone:
        return Tone(self.point.ear, self.point.frequency_hz, self.level_db_fs)

    def set_cap(self, max_db_spl: float) -> None:
        if not 40 <= max_db_spl <= 130:
            raise CuelineError(f"a cap of {max_db_spl:g} dB SPL is out of range; give 40 to 130")
        self.max_db_spl = max_db_spl

    def go_to(self, point: Point) -> None:
        self.point = point
        quiet_db_fs = min(_START_DB_SPL, self.max_db_spl) - self._known_db_spl()
        self.level_db_fs = float(math.floor(min(_START_DB_FS, quiet_db_fs)))

    def louder(self) -> None:
        if self.level_db_fs + STEP_DB > _HIGHEST_DB_FS:
            raise CuelineError(
                "the sound card gives no more; check the cables, or turn the amplifier up and "
                "start again"
            )
        if self.level_db_fs + STEP_DB + self._known_db_spl() > self.max_db_spl:
            raise CuelineError(
                f"a louder tone could pass the cap of {self.max_db_spl:g} dB SPL; read the meter "
                "at this level"
            )
        self.level_db_fs += STEP_DB

    def quieter(self) -> None:
        self.level_db_fs = max(self.level_db_fs - STEP_DB, _LOWEST_DB_FS)

    def reading(self, typed: str) -> Reading:
        """What the meter shows for the present tone. `accept` keeps it."""
        return Reading(self.point, self.level_db_fs, number(typed, "the meter's reading", "62.5"))

    def accept(self, reading: Reading) -> None:
        """Goes on to the first point that has no reading."""
        self.readings[reading.point] = reading
        self.go_to(next((p for p in self.points if p not in self.readings), reading.point))

    def doubts(self, reading: Reading) -> list[str]:
        """Why the reading may be a mistake."""
        return [f"{reading.point}: {doubt}" for doubt in self._doubts(reading)]

    def changes(self, day: datetime.date) -> dict[str, Any]:
        """For `update_rig`. No earlier reading is kept: a volume control may have moved since."""
        if missing := [point for point in self.points if point not in self.readings]:
            raise CuelineError(
                f"there is no reading for the {missing[0]}; measure both ears at each frequency"
            )
        left, right = (
            {p.frequency_hz: self.readings[p].full_scale_db_spl for p in self.points if p.ear == e}
            for e in EARS
        )
        reference_db_spl = Earphones(left, right).full_scale_db_spl(_REFERENCE_HZ).mean()
        return {
            "calibration": {
                "full_scale_db_spl": round(float(reference_db_spl), 2),
                "max_db_spl": self.max_db_spl,
                "date": day,
                "left": _as_written(left),
                "right": _as_written(right),
            }
        }

    def _earlier_db_spl(self, point: Point) -> float:
        if earphones := self._before.earphones:
            return float(earphones.full_scale_db_spl(point.frequency_hz)[EARS.index(point.ear)])
        return self._before.full_scale_db_spl

    def _known_db_spl(self) -> float:
        """The highest full scale that anything suggests. A low reading may be a bad seal."""
        measured = (reading.full_scale_db_spl for reading in self.readings.values())
        return max([self._earlier_db_spl(self.point), *measured])

    def _doubts(self, reading: Reading) -> Iterator[str]:
        point, full_scale = reading.point, reading.full_scale_db_spl
        if reading.db_spl < _NOISE_DB_SPL:
            yield f"{reading.db_spl:g} dB SPL may be the room's noise; make the tone louder"
        if reading.db_spl > self.max_db_spl:
            yield f"{reading.db_spl:g} dB SPL is above the cap; check the number"
        if not _USUAL_DB_SPL[0] <= full_scale <= _USUAL_DB_SPL[1]:
            yield (
                f"full scale would be {full_scale:g} dB SPL, which is unusual for earphones; "
                "check the number and the volume control"
            )
        others = [r for r in self.readings.values() if r.point != point]
        for other in others:
            apart_db = abs(full_scale - other.full_scale_db_spl)
            if other.point.frequency_hz == point.frequency_hz and apart_db > _EARS_APART_DB:
                yield (
                    f"it is {apart_db:.0f} dB from the other ear; check that the {point.ear} "
                    "earphone is the one on the coupler, and that it seals"
                )
        if nearest := min(
            (other for other in others if other.point.ear == point.ear),
            key=lambda other: abs(math.log(other.point.frequency_hz / point.frequency_hz)),
            default=None,
        ):
            apart_db = abs(full_scale - nearest.full_scale_db_spl)
            if apart_db > _NEIGHBOURS_APART_DB:
                yield (
                    f"it is {apart_db:.0f} dB from {nearest.point.frequency_hz:g} Hz; check the "
                    "number, and the meter's weighting"
                )
        is_comparable = self._before.earphones or point.frequency_hz == _REFERENCE_HZ
        change_db = full_scale - self._earlier_db_spl(point)
        if self._was_calibrated and is_comparable and abs(change_db) > _CHANGE_DB:
            yield (
                f"it is {change_db:+.0f} dB from the last calibration; check the seal and the "
                "volume control"
            )


def usual_frequencies_hz(rig: Rig) -> list[float]:
    """Those of the last calibration, or else the audiometric octaves."""
    return sorted(hz for hz in rig.levels.left or FREQUENCIES_HZ if hz < rig.audio.rate / 2)


def _as_written(ear: dict[float, float]) -> Whole:
    return Whole({int(hz) if hz == int(hz) else hz: db_spl for hz, db_spl in ear.items()})


def number(typed: str, what: str, example: str) -> float:
    try:
        value = parse_number(typed)
    except ValueError as error:
        raise CuelineError(str(error)) from None
    if value is None:
        raise CuelineError(f'"{typed[:40]}" is no number; write {what} with no unit, as {example}')
    return value


def parse_frequencies(typed: str) -> list[float]:
    words = typed.replace(",", " ").replace(";", " ").split()
    return [number(word, "each frequency in Hz", "1000") for word in words]


def parse_reading(cells: Sequence[str]) -> Reading:
    """From text, in the order of `COLUMNS`."""
    if len(cells) != len(COLUMNS):
        raise CuelineError("a reading has four parts; write it as left:1000:-40:68.5")
    ear: Ear | None = next((e for e in EARS if cells[0].strip().lower() in (e, e[0])), None)
    if ear is None:
        raise CuelineError(f'"{cells[0][:40]}" is no ear; write left or right')
    return Reading(
        Point(ear, number(cells[1], "the frequency in Hz", "1000")),
        number(cells[2], "the tone's level in dB FS", "-40"),
        number(cells[3], "the meter's reading", "62.5"),
    )


def read_readings(path: Path) -> list[Reading]:
    table, problems, readings = read_table(path, COLUMNS), Problems(), []
    if not set(COLUMNS) <= set(table.columns) or not table.rows:
        raise CuelineError(f"{path}: no readings were found; give the columns {', '.join(COLUMNS)}")
    for row in table.rows:
        try:
            readings.append(parse_reading([row.cells[name] for name in COLUMNS]))
        except CuelineError as error:
            problems.add(f"{path}:{row.line}: {error}")
    problems.raise_any()
    return readings


def from_readings(
    rig: Rig, readings: Sequence[Reading], max_db_spl: float | None = None
) -> tuple[Calibrator, list[str]]:
    """A calibration from readings taken elsewhere, and the doubts about them."""
    calibrator = Calibrator(rig, [r.point.frequency_hz for r in readings], max_db_spl)
    doubts = []
    for reading in readings:
        if reading.point in calibrator.readings:
            raise CuelineError(f"there are two readings for the {reading.point}; keep one")
        doubts += calibrator.doubts(reading)
        calibrator.accept(reading)
    return calibrator, doubts
