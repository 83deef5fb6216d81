"""session.json: what was planned, on which rig, and how far it got."""

import json
import os
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, Field, ValidationError

from ..common.errors import CuelineError
from ..common.files import read_json, write_text
from ..protocols.planning.thresholds import Threshold

FORMAT = 1
Status = Literal["running", "complete", "aborted"]


class _DisplayFacts(BaseModel):
    refresh_hz: float = Field(default=60, ge=1, le=10_000, strict=True)


class _RigFacts(BaseModel):
    """The keys of a rig that are read outside `experiment`, which has the full model."""

    display: _DisplayFacts = _DisplayFacts()
    audio: dict[str, Any] = Field(default_factory=dict)
    markers: list[dict[str, Any]] = Field(default_factory=list)
    record: dict[str, Any] | None = None


class _DeviceFacts(BaseModel):
    recording: dict[str, Any] = Field(default_factory=dict)


def _shaped_as(model: type[BaseModel]) -> AfterValidator:
    """Checks a mapping, and keeps it as it is."""
    return AfterValidator(lambda content: model.model_validate(content) and content)


def _a_moment(text: str) -> str:
    moment = datetime.fromisoformat(text)
    if moment.tzinfo is None or not 1900 < moment.year < 3000:
        raise ValueError("it is no time with a time zone")
    return text


def _a_path(text: str) -> str:
    if "\0" in text:
        raise ValueError("it is no path")
    os.fsencode(text)
    return text


StoredRig = Annotated[dict[str, Any], _shaped_as(_RigFacts)]
StoredPath = Annotated[str, AfterValidator(_a_path)]


class StoredProtocol(BaseModel):
    """Enough to make the same plan again, whatever has become of the file."""

    name: str
    file: str
    folder: StoredPath
    text: str
    overrides: dict[str, str]
    working_folder: StoredPath
    block: int | None
    trials: int | None
    fingerprint: str
    resolved: dict[str, Any]
    """The protocol with each parameter's value in this run, for readers."""


class StoredBlock(BaseModel):
    block: int
    name: str
    practice: bool


class StoredMarker(BaseModel):
    event: str
    meaning: str
    code: int


class Sitting(BaseModel):
    """One start of the presenter: the first, or a resume."""

    started: Annotated[str, AfterValidator(_a_moment)]
    simulated: bool
    versions: dict[str, str]
    rig: StoredRig
    devices: Annotated[dict[str, Any], _shaped_as(_DeviceFacts)]
    notes: list[str]
    stopped_by: str | None = None


class SessionRecord(BaseModel):
    format: int = FORMAT
    status: Status = "running"
    participant: str
    session: str
    run: int = 0
    seed: int
    simulated: bool
    """A simulated participant answered, in any sitting."""
    dry: bool
    calibrated: bool
    protocol: StoredProtocol
    rig: StoredRig
    versions: dict[str, str]
    media: dict[str, str]
    """The SHA-256 of each file."""
    blocks: list[StoredBlock]
    markers: list[StoredMarker]
    units: dict[str, str]
    event_variables: list[str]
    trial_variables: list[str]
    thresholds: list[Annotated[dict[str, Any], _shaped_as(Threshold)]] = Field(default_factory=list)
    """The hearing thresholds that its levels in dB SL rest on."""
    exposure: dict[str, float] = Field(default_factory=dict)
    """The planned peak level at the louder ear, and share of the daily noise dose."""
    sittings: list[Sitting] = Field(default_factory=list)

    def save(self, folder: Path) -> None:
        # A path's undecodable byte, which pydantic would drop from a key, gets JSON's escape.
        content = self.model_dump(mode="json") | {"media": self.media}
        text = json.dumps(content, indent=2, ensure_ascii=False) + "\n"
        write_text(folder / "session.json", text.encode(errors="backslashreplace").decode())

    @classmethod
    def load(cls, folder: Path) -> "SessionRecord":
        path = folder / "session.json"
        try:
            return cls.model_validate(read_json(path, FORMAT))
        except ValidationError as error:
            key = ".".join(map(str, error.errors()[0]["loc"]))
            raise CuelineError(f'{path}: "{key}" is missing or damaged; restore a copy') from None
