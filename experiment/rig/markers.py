"""The `markers` section of the rig file."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ...common.validation import AnyCase, Number, Section

# Lower ones belong to the computer's own timers and disks. A port starts at a multiple of four.
_IO_ADDRESSES = range(0x200, 0x10000, 4)


class MarkerRig(Section):
    @property
    def address(self) -> str:
        raise NotImplementedError


class PortRig(MarkerRig):
    type: Any
    port: str
    pulse_ms: Number = Field(default=10, ge=1, le=1000)
    """How long a code is held, unless a box sets that itself."""
    gap_ms: Number = Field(default=2, ge=0, le=1000)
    """The rest at zero between two codes. Make it two samples of the amplifier, or more."""
    latency_ms: Number = Field(default=0, ge=-1000, le=1000)
    """How long after it is written a code is recorded, as measured. Alignment corrects for it."""

    @property
    def address(self) -> str:
        return self.port

    @property
    def hardware(self) -> str:
        """What a measured latency belongs to."""
        return self.type


class SerialRig(PortRig):
    """A trigger box on a serial port."""

    type: Literal["serial"]
    """The kind of output."""
    port: str
    """Such as `COM3` or `/dev/ttyUSB0`."""
    device: Annotated[Literal["biosemi", "mmbt-s", "triggerbox", "cedrus", "generic"], AnyCase] = (
        "generic"
    )
    """The kind of box."""
    baud: int | None = Field(default=None, ge=300, le=12_000_000)
    """By default the box's own."""
    switch: Annotated[Literal["p", "s"], AnyCase] = "p"
    """For `mmbt-s`: the position of its switch."""
    clears_itself: bool = False
    """For `generic`: the box goes back to zero after `pulse_ms`, so no 0 is sent."""

    @model_validator(mode="after")
    def _suits_the_box(self) -> Self:
        if "://" in self.port:
            raise ValueError('the port must be a device, such as "COM3" or "/dev/ttyUSB0"')
        if self.device == "mmbt-s" and self.baud not in (None, 9600):
            raise ValueError(
                "an MMBT-S runs at 9600 baud, and 1200 drops it into its boot loader; take "
                '"baud" out'
            )
        return self

    @property
    def hardware(self) -> str:
        return self.device


class ParallelRig(PortRig):
    """The data lines of a parallel port."""

    type: Literal["parallel"]
    """The kind of output."""
    port: str
    """On Windows its address, such as `0x378` or `0xD050`. On Linux `/dev/parport0`."""

    @field_validator("port")
    @classmethod
    def _names_a_port(cls, port: str) -> str:
        if port.startswith("/"):
            return port
        # The driver writes to any address, and a bare 378 could be meant as decimal or as hex.
        if not re.fullmatch(r"0[xX][\da-fA-F]{3,8}", port) or int(port, 16) not in _IO_ADDRESSES:
            raise ValueError(
                "is no parallel port. On Windows write 0x and the start of its first I/O range "
                "under Resources in the Device Manager, such as 0xD050; on Linux /dev/parport0"
            )
        return f"0x{int(port, 16):X}"


class LslRig(MarkerRig):
    """A Lab Streaming Layer stream of markers."""

    type: Literal["lsl"]
    """The kind of output."""
    name: Annotated[str, Field(min_length=1, max_length=200)] = "cueline"
    """The stream's name."""
    scope: Literal["machine", "network"] = "machine"
    """`network` lets other computers find the stream."""
    wait_s: Number = Field(default=3, ge=0, le=600)
    """How long to wait for a recorder to connect before the run starts."""
    required: bool = False
    """Refuse to start if none has."""

    @property
    def address(self) -> str:
        return f"LSL stream {self.name}"


MARKER_RIGS: dict[str, Any] = {"serial": SerialRig, "parallel": ParallelRig, "lsl": LslRig}
