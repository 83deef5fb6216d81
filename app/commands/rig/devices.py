"""`cueline rig devices`: this computer's monitors, sound devices, ports and streams."""

import json
from dataclasses import asdict
from typing import Annotated

import typer

from ..shared.terminal import note


def devices(
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")] = False,
) -> None:
    """List this computer's monitors, sound devices, serial ports and LSL streams."""
    from ....experiment.devices.probe.client import find_devices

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
    note(*found.notes)
