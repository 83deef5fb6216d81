"""Turning measured lags into the rig's settings.

A lag is what was left under the settings of the test, so it is added to those, and not to what the
file holds now. Storing one test twice therefore changes nothing the second time.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ....common.errors import CuelineError
from ...rig.editing import update_rig
from ...rig.loading import Rig, load_rig
from ...rig.markers import PortRig

SOUND, LEAD = "audio.latency_ms", "audio.trigger_lead_ms"
PICTURE, BOX = "display.latency_ms", "markers.latency_ms"
# A lag measured with other values of these says nothing about the rig.
_CHAIN = {
    "audio": ("backend", "device", "rate", "buffer", "exclusive"),
    "display": ("layout", "screens", "refresh_hz"),
}


def settings_of(rig: Rig) -> dict[str, float]:
    """`BOX` is the first port's, as in alignment."""
    found = {SOUND: rig.audio.latency_ms, LEAD: rig.audio.trigger_lead_ms}
    found[PICTURE] = rig.display.latency_ms
    return found | ({BOX: box.latency_ms} if (box := _box(rig)) else {})


def corrected(tested: Rig, reference: str, lags_ms: Mapping[str, float]) -> dict[str, float]:
    """The settings that bring the lags to zero.

    `lags_ms` may hold `sound`, `picture`, `trigger` and `box`, each after the `reference`: the
    `clock` or a `stream`, which tell an event's own time, or `codes` or `pulses`, which may be off.
    """
    before, steps_ms = settings_of(tested), {}
    sound_ms, early_ms = lags_ms.get("sound"), 0.0
    if sound_ms is not None:
        if reference == "pulses":
            early_ms = steps_ms[LEAD] = sound_ms
        elif reference == "codes" and BOX in before:
            # No sound comes before the card reports it, so that part must be the box's delay.
            early_ms = min(max(before[SOUND], 0) + sound_ms, 0)
            steps_ms |= {SOUND: sound_ms - early_ms, BOX: -early_ms}
        else:
            steps_ms[SOUND] = sound_ms
        if "trigger" in lags_ms:
            steps_ms[LEAD] = sound_ms - lags_ms["trigger"]
    if "picture" in lags_ms:
        steps_ms[PICTURE] = lags_ms["picture"] - early_ms
    if "box" in lags_ms and BOX in before:
        steps_ms[BOX] = lags_ms["box"]
    return {key: round(before[key] + step_ms, 2) + 0.0 for key, step_ms in steps_ms.items()}


def store(path: Path, tested: Rig, settings: Mapping[str, float]) -> list[str]:
    """Writes the settings into the rig file, and returns a line for each."""
    if not settings:
        raise CuelineError(
            "--store: no lag was measured that could be stored; the report says what is missing"
        )
    rig = load_rig(path)
    before, now, then = settings_of(rig), rig.as_dict(), tested.as_dict()
    other = [f"{s}.{k}" for s, keys in _CHAIN.items() for k in keys if now[s][k] != then[s][k]]
    box, tested_box = _box(rig), _box(tested)
    if BOX in settings and (box and box.hardware) != (tested_box and tested_box.hardware):
        other.append("the trigger box")
    if other:
        raise CuelineError(
            f"{path}: the self-test ran with other hardware settings ({', '.join(other)}); run it "
            "again with this rig"
        )
    changes: dict[str, Any] = {}
    for key, value_ms in settings.items():
        section, name = key.split(".")
        if key == BOX:
            changes[section] = [
                out.model_dump(mode="json", exclude_unset=True)
                | ({name: value_ms} if out is box else {})
                for out in rig.markers
            ]
        else:
            changes.setdefault(section, {})[name] = value_ms
    update_rig(path, changes)
    return [f"{key}: {ms:g} (was {before[key]:g})" for key, ms in settings.items()]


def _box(rig: Rig) -> PortRig | None:
    return next(iter(rig.ports), None)
