"""`cueline rig calibrate`: the level calibration on a terminal."""

import datetime
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ....common.errors import CuelineError
from ..shared.terminal import can_ask, note, print_columns

if TYPE_CHECKING:
    from ....experiment.devices.probe.client import TonePlayer
    from ....experiment.setup.calibration import Calibrator


def calibrate(
    path: Annotated[
        Path, typer.Option("--rig", metavar="FILE", help="The rig to calibrate.")
    ] = Path("rig.yaml"),
    frequencies: Annotated[
        str, typer.Option(metavar="HZ,HZ", help="By default the last ones, or 250 to 8000.")
    ] = "",
    max_db_spl: Annotated[
        float | None, typer.Option(metavar="DB", help="The cap. By default the rig's, or 100.")
    ] = None,
    reading: Annotated[
        list[str] | None,
        typer.Option(
            metavar="EAR:HZ:DB_FS:DB_SPL",
            help="A reading taken before, such as left:1000:-40:68.5. May be repeated.",
        ),
    ] = None,
    table: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Readings, as columns ear, frequency_hz, level_db_fs, reading_db_spl.",
        ),
    ] = None,
    accept: Annotated[
        bool, typer.Option("--accept", help="Keep given readings that look implausible.")
    ] = False,
) -> None:
    """Calibrate each ear at each frequency with a sound-level meter.

    With --reading or --table, nothing is played.
    """
    from ....experiment.devices.probe.client import TonePlayer
    from ....experiment.rig.editing import update_rig
    from ....experiment.rig.loading import load_rig
    from ....experiment.setup import calibration

    if not path.exists():
        raise CuelineError(f"{path}: there is no such rig file; make it with `cueline rig init`")
    rig = load_rig(path)
    readings = calibration.read_readings(table) if table else []
    for text in reading or ():
        try:
            readings.append(calibration.parse_reading(text.split(":")))
        except CuelineError as error:
            raise CuelineError(f"--reading {text}: {error}") from None
    if readings:
        if frequencies:
            raise CuelineError("readings name their own frequencies; leave --frequencies out")
        calibrator, doubts = calibration.from_readings(rig, readings, max_db_spl)
        if doubts and not accept:
            raise CuelineError(*doubts, "nothing was saved; correct the readings, or add --accept")
        note(*doubts)
    elif can_ask():
        chosen = calibration.parse_frequencies(frequencies)
        calibrator = calibration.Calibrator(rig, chosen, max_db_spl)
        print(calibration.PREPARATION, "Ctrl+C stops the tone and saves nothing.")
        with closing(TonePlayer(rig.audio)) as player:
            _measure(calibrator, player)
    else:
        raise CuelineError(
            "there is no terminal to take the meter's readings from; run this in one, or give "
            "them with --table or --reading"
        )
    levels = update_rig(path, calibrator.changes(datetime.date.today())).levels
    assert levels.left and levels.right
    print(f"Saved {path}. The cap is {levels.max_db_spl:g} dB SPL. A full-scale sine, in dB SPL:")
    rows = [(f"{hz:g}", f"{db:.1f}", f"{levels.right[hz]:.1f}") for hz, db in levels.left.items()]
    print_columns([("Hz", "left", "right"), *rows], "  ")


def _measure(calibrator: "Calibrator", player: "TonePlayer") -> None:
    ear, playing = None, None
    while not calibrator.is_complete:
        if calibrator.point.ear != ear:
            ear = calibrator.point.ear
            player.silence()
            input(f"\nPut the {ear} earphone on the coupler, and press Enter for the tone. ")
            print("Type the meter's reading in dB SPL, or + for louder, or - for quieter.")
        if playing != calibrator.tone:
            player.play(playing := calibrator.tone)
        typed = input(f"  {calibrator.point}, {calibrator.level_db_fs:g} dB FS: ").strip()
        player.check()
        try:
            _obey(typed, calibrator)
        except CuelineError as error:
            print(f"  {error}")


def _obey(typed: str, calibrator: "Calibrator") -> None:
    if typed == "+":
        calibrator.louder()
    elif typed == "-":
        calibrator.quieter()
    elif typed:
        reading = calibrator.reading(typed)
        doubts = "".join(f"  {doubt}\n" for doubt in calibrator.doubts(reading))
        if not doubts or typer.confirm(f"{doubts}  Keep this reading?", default=False):
            calibrator.accept(reading)
