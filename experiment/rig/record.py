"""The `record` section of the rig file."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ...common.validation import AsList, Number, Section

Label = Annotated[str, Field(min_length=1, max_length=200)]


def fits_labrecorder(text: str) -> str:
    """Its commands have no escapes: a brace would end a value, and a line break the command."""
    if re.search(r"[{}%\x00-\x1f\x7f]", text):
        raise ValueError(
            "has a brace, a % or a control character, which LabRecorder would misread; use "
            "another folder"
        )
    return text


class StreamRig(Section):
    """An LSL stream to record. Exactly one stream must fit all the keys that are given."""

    name: Label | None = None
    """Its name."""
    type: Label | None = None
    """Its type, such as `EEG` or `NIRS`, in any case."""
    source_id: Label | None = None
    """Its source id, which tells two devices of one make apart."""

    @model_validator(mode="after")
    def _names_something(self) -> Self:
        if not (self.name or self.type or self.source_id):
            raise ValueError('a stream needs a "name", a "type" or a "source_id"; give one')
        return self

    def __str__(self) -> str:
        return " and ".join(f'{key} "{value}"' for key, value in self if value)


class LabRecorderRig(Section):
    """A running LabRecorder, with its remote control (RCS) enabled."""

    host: Label = "127.0.0.1"
    """Its computer. By default this one."""
    port: int = Field(default=22345, ge=1, le=65535)
    """Its RCS port."""
    root: Annotated[str, Field(min_length=1), AfterValidator(fits_labrecorder)] | None = None
    """The full path of a folder on its computer to record into. By default the session folder,
    which is possible on this computer only."""

    @model_validator(mode="after")
    def _has_a_folder(self) -> Self:
        if self.root is None and not self.is_here:
            raise ValueError('LabRecorder on another computer needs a folder there; give "root"')
        if self.root and not re.match(r"[/\\]|[A-Za-z]:[/\\]", self.root):
            raise ValueError('"root" is not a full path; write one such as "D:/recordings"')
        return self

    @property
    def is_here(self) -> bool:
        return re.fullmatch(r"localhost|::1|127(\.\d+){3}", self.host.lower()) is not None


class RecordRig(Section):
    """What is recorded during a run, together with the run's markers."""

    streams: Annotated[tuple[StreamRig, ...], AsList] = ()
    """The streams that Cueline records into the session folder."""
    labrecorder: LabRecorderRig | None = None
    """Instead of `streams`: start and stop LabRecorder, which records all that it finds."""
    scope: Literal["machine", "network"] = "machine"
    """`network` is needed if a stream or LabRecorder is on another computer."""
    wait_s: Number = Field(default=10, ge=0.1, le=600)
    """How long to wait for the streams, or for LabRecorder to begin, before refusing to start."""
    stall_s: Number = Field(default=2, ge=0.2, le=3600)
    """How long a stream may send nothing before the operator is warned."""
    after_s: Number = Field(default=2, ge=0, le=600)
    """How long the recording goes on after the run's end."""

    @model_validator(mode="after")
    def _has_one_recorder(self) -> Self:
        if bool(self.streams) == bool(self.labrecorder):
            raise ValueError('give either "streams", such as [{type: EEG}], or "labrecorder"')
        if self.labrecorder and not self.labrecorder.is_here and self.scope == "machine":
            raise ValueError(
                'LabRecorder on another computer would not see the markers; add "scope: network"'
            )
        return self
