"""The record of a new session, made from its plan."""

import platform
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from ..common.files import sha256
from ..protocols.planning.plan import Plan, cells, merged_columns
from ..protocols.steps.answers import results
from ..protocols.steps.prompts import Reply
from .record import SessionRecord, StoredBlock, StoredMarker, StoredProtocol

_PACKAGES = ("cueline", "psychopy-lib", "psychtoolbox", "pyo", "pylsl", "pyserial", "av", "numpy")
_PACKAGES += ("scipy", "pillow", "slab")


def versions(packages: Iterable[str] = _PACKAGES) -> dict[str, str]:
    found = {"python": platform.python_version(), "system": platform.platform()}
    return found | {package: _version(package) for package in packages}


@cache
def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"


def describe(
    plan: Plan,
    rig: dict[str, Any],
    media: Iterable[Path],
    *,
    simulated: bool,
    dry: bool,
    calibrated: bool,
) -> SessionRecord:
    """The content of a new session's session.json."""
    protocol, request, units = plan.protocol, plan.request, plan.variable_units()
    parameters = {name: value.plain() for name, value in plan.parameters.items()}
    return SessionRecord(
        participant=request.participant,
        session=request.session,
        seed=request.seed or 0,
        simulated=simulated,
        dry=dry,
        calibrated=calibrated,
        protocol=StoredProtocol(
            name=protocol.name,
            file=protocol.file_name,
            folder=str(protocol.folder),
            text=protocol.text,
            overrides=dict(request.overrides),
            working_folder=str(request.working_folder),
            block=request.block,
            trials=request.trials,
            fingerprint=plan.fingerprint(),
            resolved=protocol.root.plain() | {"parameters": parameters},
        ),
        rig=rig,
        versions=versions(),
        media={str(path): sha256(path) for path in media},
        blocks=[
            StoredBlock(block=block.number, name=block.name, practice=block.practice)
            for block in plan.blocks.values()
        ],
        markers=[StoredMarker(event=m.event, meaning=m.meaning, code=m.code) for m in plan.markers],
        units={name: unit for name, unit in units.items() if unit},
        event_variables=list(units),
        trial_variables=_trial_variables(plan),
    )


def _trial_variables(plan: Plan) -> list[str]:
    rows, replies = [], dict[str, Reply]()
    for part in plan.trials:
        rows.append(cells(part.variables))
        for step in part.steps:
            for prompt in (beat.prompt for beat in (*step.beats, *step.alternatives)):
                if (
                    prompt
                    and prompt.name
                    and (prompt.name not in replies or prompt.answer is not None)
                ):
                    replies[prompt.name] = prompt.reply(None, None)
    return list(dict.fromkeys([*merged_columns(rows), *results(replies)]))
