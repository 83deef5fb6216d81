"""The output that serves each kind of entry under a rig's `markers`."""

from typing import Any

from ...rig.markers import LslRig, ParallelRig, SerialRig
from .lsl import LslOutput
from .parallel import ParallelOutput
from .serial import SerialOutput

# Ports first: their timing is their only stamp, while an LSL marker carries its own.
OUTPUTS: dict[type, Any] = {ParallelRig: ParallelOutput, SerialRig: SerialOutput, LslRig: LslOutput}
