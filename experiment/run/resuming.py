"""The checks and repairs that come before a session is resumed."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ...common.errors import CuelineError, Problems
from ...common.files import move, sha256
from ...protocols.planning.media import changed_file
from ...protocols.planning.thresholds import Threshold
from ...sessions.describe import versions
from ...sessions.folder import SessionWriter
from ...sessions.record import SessionRecord
from ...sessions.replanning import request_of, require_same_plan
from ...sessions.xdf import mend
from ..rig.loading import Rig, stored_rig
from .preflight import CheckedRun, preflight, sound_bank
from .stimulus_digest import differences, digest_stimuli, stored_digest


def last_rig(record: SessionRecord) -> Rig:
    return stored_rig(record.sittings[-1].rig if record.sittings else record.rig, "session.json")


def check_rest_of_run(
    folder: Path, record: SessionRecord, rig: Rig, finished: frozenset[str]
) -> CheckedRun:
    """Plans a resumed session again, and checks that its plan, files and stimuli are unchanged."""
    thresholds = [Threshold.model_validate(entry) for entry in record.thresholds]
    try:
        checked = preflight(*request_of(record), rig, thresholds, finished)
        require_same_plan(checked.plan, record)
    except CuelineError:
        # Report a changed file first: it can show as any other fault, with the wrong advice.
        _require_same_files(record, (path for path in map(Path, record.media) if path.is_file()))
        raise
    _require_same_files(record, checked.media)
    checked.bank.file_hashes.set_hashes(record.media)
    _require_same_stimuli(folder, record, checked)
    if rig != last_rig(record):
        checked.warnings.append(
            "the rig has changed since this run was stopped; go on only if that is meant"
        )
    if updates := _updates(record):
        checked.warnings.append(
            f"the software has changed since this run began ({updates}), though no change in its "
            "trials or sounds was found; go on only if that is meant"
        )
    return checked


def mend_recordings(writer: SessionWriter) -> None:
    """Cuts half-written ends off XDF files, and renames that of a sitting with no event."""
    with_events = {event["sitting"] for event in writer.tables.events}
    for number, sitting in enumerate(writer.record.sittings, 1):
        record, path = sitting.rig.get("record"), writer.folder / f"recording-{number}.xdf"
        if not record or record.get("labrecorder"):
            continue
        with suppress(OSError):
            mend(path)
            # It may have no stream at all, which would stop the analysis of the whole session.
            if number not in with_events:
                unused = path.with_name(f"{path.name}.unused")
                move(path, unused)
                sitting.devices.setdefault("recording", {})["file"] = unused.name


def _require_same_files(record: SessionRecord, paths: Iterable[Path]) -> None:
    problems = Problems()
    for path in paths:
        if record.media.get(str(path)) != sha256(path):
            problems.add(changed_file(path))
    problems.raise_any()


def _require_same_stimuli(folder: Path, record: SessionRecord, checked: CheckedRun) -> None:
    if (before := stored_digest(folder)) is None:
        return
    plan, bank, first_rig = checked.plan, checked.bank, stored_rig(record.rig, "session.json")
    if checked.rig != first_rig:
        # Compare on the first rig, since another card or calibration rightly gives other samples.
        bank = sound_bank(plan, first_rig, checked.thresholds)
    if found := list(differences(before, digest_stimuli(plan, bank), plan)):
        since = _updates(record) or "Cueline, a library or a built-in HRTF has changed"
        raise CuelineError(
            *(
                f"{folder}: the original stimuli cannot be made again: {difference} ({since}); "
                "go back to the versions in session.json, or start a new run"
                for difference in found
            )
        )


def _updates(record: SessionRecord) -> str:
    return ", ".join(
        f"{name} was {record.versions[name]} and is {version}"
        for name, version in versions().items()
        if record.versions.get(name, version) != version
    )
