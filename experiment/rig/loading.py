"""A whole rig, and reading it from a file or from a session's record."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import ValidationError, model_validator

from ...common.errors import CuelineError, check_format
from ...common.nodes import MAX_YAML_BYTES, parse_yaml
from ...common.text import read_text
from ...common.validation import AsList, Section, one_of, validate
from .audio import AudioRig
from .calibration import NOMINAL, Calibration
from .decoder import DecoderRig
from .display import DisplayRig
from .markers import MARKER_RIGS, LslRig, MarkerRig, PortRig
from .record import RecordRig
from .responses import RESPONSE_RIGS, KeyboardRig, LslButtonsRig, ResponseRig, TouchRig

FORMAT = 1


class Rig(Section):
    """A rig file."""

    format: int = FORMAT
    """The version of the rig format: 1."""
    display: DisplayRig = DisplayRig()
    """The monitors."""
    audio: AudioRig = AudioRig()
    """The sound card."""
    markers: Annotated[tuple[Annotated[MarkerRig, one_of(MARKER_RIGS, "type")], ...], AsList] = ()
    """The outputs. Every marker goes to all of them."""
    responses: Annotated[
        tuple[Annotated[ResponseRig, one_of(RESPONSE_RIGS, "type")], ...], AsList
    ] = ()
    """What the participant answers with. By default the operator's keyboard."""
    record: RecordRig | None = None
    """What to record during a run. Without it, recording is left to other programs."""
    decoder: DecoderRig = DecoderRig()
    """Where live decisions come from, for the console and for a protocol that asks for them."""
    calibration: Calibration | None = None
    """Without it, full scale is taken to be 110 dB SPL, and real sound needs `--uncalibrated`."""

    @model_validator(mode="after")
    def _has_distinct_outputs(self) -> Self:
        addresses = [output.address for output in self.markers]
        for address in addresses:
            if addresses.count(address) > 1:
                raise ValueError(f"{address} is listed twice under markers; keep one")
        if len({output.scope for output in self.markers if isinstance(output, LslRig)}) > 1:
            raise ValueError("LSL has one scope for a whole program; give all streams the same")
        scopes = {output.scope for output in self.outputs if isinstance(output, LslRig)}
        if self.record and self.record.scope == "network" and "machine" in scopes:
            raise ValueError(
                'a recorder with "scope: network" may not find markers that are kept to this '
                'machine; give the LSL output under markers "scope: network" too'
            )
        return self

    @model_validator(mode="after")
    def _has_distinct_inputs(self) -> Self:
        addresses = [device.address for device in self.responses]
        for address in addresses:
            if addresses.count(address) > 1:
                raise ValueError(f"{address} is listed twice under responses; keep one")
            if any(output.address == address for output in self.outputs):
                raise ValueError(f"{address} is under both markers and responses; keep one")
        if len({d.scope for d in self.responses if isinstance(d, LslButtonsRig)}) > 1:
            raise ValueError("LSL has one scope for a whole program; give all streams the same")
        for touch in (device for device in self.responses if isinstance(device, TouchRig)):
            screen = touch.screen or self.display.main_screen
            if self.display.layout == "none" or screen not in self.display.monitors:
                raise ValueError(f'touch needs the screen "{screen}"; add it under display')
        return self

    @property
    def response_devices(self) -> tuple[ResponseRig, ...]:
        if self.responses or self.display.layout == "none":
            return self.responses
        return (KeyboardRig(type="keyboard"),)

    @property
    def shares_keyboard(self) -> bool:
        """Whether the operator's keys can answer."""
        return any(device.is_shared_keyboard for device in self.response_devices)

    @property
    def ports(self) -> tuple[PortRig, ...]:
        """The serial and parallel outputs. Set-up and the self-test deal with the first."""
        return tuple(output for output in self.markers if isinstance(output, PortRig))

    @property
    def outputs(self) -> tuple[MarkerRig, ...]:
        """`markers`, and an LSL stream if a recording would otherwise have no markers."""
        if self.record is None or any(isinstance(output, LslRig) for output in self.markers):
            return self.markers
        return (*self.markers, LslRig(type="lsl", scope=self.record.scope))

    @property
    def levels(self) -> Calibration:
        return self.calibration or NOMINAL

    def as_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json", serialize_as_any=True)


def load_rig(path: str | Path | None = None) -> Rig:
    """A rig file, or with none the built-in rig: one window, the default sound card, no markers."""
    if path is None:
        return Rig()
    return parse_rig(read_text(Path(path), MAX_YAML_BYTES), Path(path))


def parse_rig(text: str, path: Path) -> Rig:
    """The rig that `text` would describe as the file `path`."""
    root = parse_yaml(text, str(path))
    version = root.get("format")
    check_format(version and version.value, FORMAT, (version or root).where)
    return validate(Rig, root, path.parent)


def stored_rig(content: dict[str, Any], where: str | Path) -> Rig:
    """The rig that `Rig.as_dict` gave, as a session keeps it."""
    try:
        return Rig.model_validate(content)
    except ValidationError as error:
        key = ".".join(map(str, ("rig", *error.errors()[0]["loc"])))
        raise CuelineError(
            f'{where}: "{key}" is damaged; restore a copy, or name a rig file with --rig'
        ) from None
