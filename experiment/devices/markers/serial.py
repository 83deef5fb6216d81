"""Trigger boxes on a serial port: one raw byte a code."""

import struct
from collections.abc import Callable
from dataclasses import replace

from ...rig.markers import SerialRig
from ..serial_port import open_port
from .port import Box, Port, PortOutput

BOXES: dict[str, Callable[[SerialRig], Box]] = {
    "biosemi": lambda rig: Box(115_200, 8, holds=False),
    "mmbt-s": lambda rig: Box(9600, *((8, False) if rig.switch == "p" else (rig.pulse_ms, True))),
    "triggerbox": lambda rig: Box(2_000_000, rig.pulse_ms, holds=True),
    "cedrus": lambda rig: Box(
        115_200,
        round(rig.pulse_ms),
        holds=False,
        greeting=b"mp" + struct.pack("<I", round(rig.pulse_ms)),
        encode=lambda code: b"mh" + struct.pack("<H", code),
    ),
    "generic": lambda rig: Box(115_200, rig.pulse_ms, holds=not rig.clears_itself),
}


class SerialOutput(PortOutput[SerialRig]):
    @staticmethod
    def box(rig: SerialRig) -> Box:
        box = BOXES[rig.device](rig)
        return replace(box, baud=rig.baud or box.baud)

    def _open(self) -> Port:
        assert self._box.baud
        return open_port("markers", self._rig.port, self._box.baud)
