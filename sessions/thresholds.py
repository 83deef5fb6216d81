"""A participant's hearing thresholds, kept in `sub-ID/thresholds.json` beside the sessions."""

from collections.abc import Iterable
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from ..common.errors import CuelineError
from ..common.files import read_json, write_json
from ..common.names import refuse_twin
from ..protocols.planning.thresholds import Threshold
from .journal import Record
from .record import SessionRecord

FORMAT = 1
FILE = "thresholds.json"


def read_thresholds(participant_folder: Path) -> list[Threshold]:
    """The participant's stored thresholds, oldest first."""
    # Windows ignores case, so the thresholds of P01 would set the levels for p01.
    refuse_twin(participant_folder)
    path = participant_folder / FILE
    if not path.is_file():
        return []
    try:
        found = TypeAdapter(list[Threshold]).validate_python(
            read_json(path, FORMAT).get("thresholds")
        )
    except ValidationError as error:
        first = error.errors()[0]
        where = " ".join(f"entry {p + 1}" if isinstance(p, int) else f'"{p}"' for p in first["loc"])
        raise CuelineError(f"{path}: {where or 'the list'}: {first['msg']}; correct it") from None
    # An entry that the lab typed in from its audiometer may have no date, yet is not assumed.
    return [t if t.measured else t.model_copy(update={"measured": "unknown"}) for t in found]


def store_thresholds(session: Path, record: SessionRecord, results: Iterable[Record]) -> None:
    """Adds the session's thresholds to the participant's. Earlier ones stay in the file."""
    session = session.resolve()
    folder, source = session.parent.parent, f"{session.parent.name}/{session.name}"
    try:
        new = [
            Threshold(
                **{key: result[key] for key in ("sound", "ear", "duration_s", "level", "unit")},
                measured=record.sittings[0].started,
                source=source,
                simulated=record.simulated,
                calibrated=record.calibrated,
            )
            for result in results
            if result.get("store") and result.get("level") is not None
        ]
    except (LookupError, ValidationError):
        raise CuelineError(
            f"{session}: the record of a threshold is damaged; restore a copy, or measure it again"
        ) from None
    if not new or folder.name != f"sub-{record.participant}":
        return
    known = read_thresholds(folder)
    thresholds = [t.model_dump() for t in (*known, *(t for t in new if t not in known))]
    write_json(folder / FILE, {"format": FORMAT, "thresholds": thresholds})
