"""`cueline rig`: setting up and calibrating a lab's hardware."""

import json
from dataclasses import asdict
from typing import Annotated

import typer

from . import rig_calibrating, rig_guide
from .terminal import note

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None)


@app.callback()
def _group() -> None:
    """Set up, calibrate and test this lab's hardware."""


@app.command()
def devices(
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")] = False,
) -> None:
    """List this computer's monitors, sound devices, serial ports and LSL streams."""
    from ..experiment.devices.probe.client import find_devices

    found = find_devices()
    if as_json:
        print(json.dumps(asdict(found), indent=2))
        return
    sections = {
        "Monitors": [
            f"{monitor} at x={monitor.x_px}, y={monitor.y_px}" for monitor in found.monitors
        ],
        "Sound devices": [
            f'backend {device.backend}, device "{device.setting}": {device}'
            for device in found.sound_devices
        ],
        "Serial ports": found.serial_ports,
        "LSL streams on this computer": found.lsl_streams,
    }
    for heading, entries in sections.items():
        print(heading, *entries or ["none"], sep="\n  ")
    for text in found.notes:
        note(text)


app.command()(rig_guide.init)
app.command()(rig_calibrating.calibrate)
