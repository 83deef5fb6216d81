"""The `audio` section of the rig file."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, model_validator

from ...common.names import as_stored
from ...common.validation import AnyCase, Number, Section

Channel = Annotated[int, Field(ge=1, le=64)]


def _beside_the_rig(path: Path, info: ValidationInfo) -> Path:
    if not info.context:
        return path
    path = as_stored(info.context / path)
    with suppress(OSError):
        if path.is_file():
            return path.resolve()
    raise ValueError(f"names no file; it was looked for as {path.absolute()}")


class AudioRig(Section):
    """The sound card."""

    backend: Annotated[Literal["ptb", "pyo", "asio", "none"], AnyCase] = "ptb"
    """`ptb` is PsychPortAudio, and `asio` a card's ASIO driver on Windows. With `none` nothing
    sounds, and the computer's clock keeps time."""
    device: str | None = None
    """The device's name or a part of it, its number, or `jack`. By default the system's."""
    rate: int = Field(default=48000, ge=8000, le=384000)
    """Samples a second. A device that runs at another rate is refused."""
    ear_channels: tuple[Channel, Channel] = (1, 2)
    """The outputs of the left and the right ear."""
    trigger_channel: Channel | None = None
    """The output that carries a pulse at each marker. It is loud: never wire it to the ears."""
    buffer: int | None = Field(default=None, ge=32, le=8192)
    """Samples in a device buffer. Raise it if there are underruns."""
    exclusive: bool = False
    """With `ptb`: take the device from other programs, and bypass the system's mixer."""
    headphones: Annotated[Path, AfterValidator(_beside_the_rig)] | None = None
    """A WAV file of the headphones' impulse response, which is equalised in placed sounds."""
    latency_ms: Number = Field(default=0, ge=-20, le=1000)
    """How much later than the card reports it the sound reaches the ear. Markers and pictures are
    delayed by as much."""
    trigger_lead_ms: Number = Field(default=0, ge=-20, le=1000)
    """How much earlier a trigger pulse is recorded than its sound reaches the ear, as with tube
    earphones. Alignment corrects for it."""

    @model_validator(mode="after")
    def _keeps_channels_apart(self) -> Self:
        if self.trigger_channel in self.ear_channels:
            raise ValueError(
                f"trigger_channel {self.trigger_channel} is an ear's channel, and the pulses must "
                "never reach the ears; use a spare output, such as 3"
            )
        if self.ear_channels[0] == self.ear_channels[1]:
            raise ValueError("both ears have the same channel; give each its own")
        return self

    @property
    def n_channels(self) -> int:
        return max(*self.ear_channels, self.trigger_channel or 0)
