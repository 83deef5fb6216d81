"""The answers of the guided set-up, and the changes that they make to a rig file."""

import os
import re
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, get_args

from ...common.errors import CuelineError
from ...protocols.language.fields import SCREENS
from ..devices.probe.client import Inventory
from ..rig.display import DisplayRig, layout_advice
from ..rig.editing import Whole, preview_rig, update_rig
from ..rig.loading import Rig, load_rig
from ..rig.markers import LslRig, SerialRig

LAYOUTS = {
    "separate": "A full-screen window on each monitor",
    "span": "Span joined monitors (best timing)",
    "single": "Panels in one window, for a laptop",
    "none": "No picture",
}
BACKENDS = {
    "ptb": "PsychPortAudio (recommended)",
    "pyo": "pyo",
    **({"asio": "The card's ASIO driver"} if sys.platform == "win32" else {}),
    "none": "No sound",
}
BOXES: tuple[str, ...] = get_args(SerialRig.model_fields["device"].annotation)
PORT_HINT = "Type a port that is not listed, or a parallel port, such as {}.".format(
    "0xD050" if sys.platform == "win32" else "/dev/parport0"
)
# Three monitors of 5:4 make 3.75, and the widest single ones are 32:9.
_JOINED_ASPECT = 3.6
# With what people write for an address, so that they are told how to write it.
_PARALLEL = re.compile(r"0x.*|lpt\d*:?|/dev/parport.*|[\da-f]{3,4}(h| *-.*)?", re.IGNORECASE)


@dataclass(frozen=True)
class Answers:
    """Empty text and None mean none, or for `device` the system's own."""

    layout: str
    screens: Mapping[str, int]
    """Empty for the layout's own choice."""
    width_cm: float | None
    distance_cm: float | None
    refresh_hz: float
    backend: str
    device: str
    rate: int
    trigger_channel: int | None
    port: str
    box: str
    lsl: bool
    record: str
    """The name of the LSL stream to record."""

    @property
    def has_box(self) -> bool:
        """Whether `port` is a serial one, so that `box` counts."""
        return bool(self.port) and not _PARALLEL.fullmatch(self.port)


def existing_rig(path: Path) -> Rig | None:
    return load_rig(path) if path.exists() else None


def answers_of(rig: Rig) -> Answers:
    display, audio = rig.display, rig.audio
    first = next(iter(rig.ports), None)
    screens = display.monitors if display.layout == "separate" else display.screens or {}
    return Answers(
        display.layout,
        {str(name): number for name, number in screens.items()},
        display.width_cm,
        display.distance_cm,
        display.refresh_hz,
        audio.backend,
        audio.device or "",
        audio.rate,
        audio.trigger_channel,
        first.port if first else "",
        first.device if isinstance(first, SerialRig) else "generic",
        any(isinstance(output, LslRig) for output in rig.markers),
        _recorded(rig),
    )


def _recorded(rig: Rig) -> str:
    if rig.record is None:
        return ""
    streams = rig.record.streams
    return ", ".join(stream.name or str(stream) for stream in streams) or "LabRecorder"


def suggest(rig: Rig | None, found: Inventory) -> Answers:
    """A rig's own answers, or for a new one a guess, in which monitor 1 is the operator's."""
    if rig is not None:
        return answers_of(rig)
    n = len(found.monitors)
    if n < 2:
        return answers_of(Rig())
    screens = {"center": 2} if n == 2 else dict(zip(SCREENS, range(n - 2, n + 1), strict=True))
    return replace(answers_of(Rig()), layout="separate", screens=screens)


def spanning(answers: Answers, found: Inventory) -> Answers:
    """With the layout `span`, gives all screens to a monitor that looks joined from three."""
    wide = [m.number for m in found.monitors if m.width_px > _JOINED_ASPECT * m.height_px]
    if answers.layout != "span" or not wide:
        return answers
    return replace(answers, screens=dict.fromkeys(SCREENS, wide[-1]))


def device_rate(answers: Answers, found: Inventory) -> int:
    """The chosen device's own rate, at which nothing resamples."""
    wanted = (answers.backend, answers.device)
    return next(
        (d.rate for d in found.sound_devices if (d.backend, d.setting) == wanted), answers.rate
    )


def cautions(answers: Answers, found: Inventory, before: Rig | None = None) -> Iterator[str]:
    """What could be better, and what this computer lacks. That may be unplugged for now."""
    display = DisplayRig.model_validate(_sections(answers)["display"])
    if advice := layout_advice(display, len(found.monitors)):
        yield advice
    is_apart = answers.layout == "span" and not display.joined_monitor(len(found.monitors))
    for screen, number in (display.monitors if is_apart else answers.screens).items():
        if answers.layout != "none" and number > len(found.monitors):
            yield f"monitor {number}, the {screen} screen, was not found; connect it before a run"
    devices = [device for device in found.sound_devices if device.backend == answers.backend]
    text = answers.device.casefold()
    fitting = [d for d in devices if text == d.setting.casefold() or text in d.name.casefold()]
    if answers.backend not in BACKENDS:
        yield "ASIO exists on Windows only, so this rig will not run on this computer"
    elif answers.backend != "none" and not fitting:
        named = f' "{answers.device}"' * bool(text)
        yield f"no sound device{named} was found; connect it before a run"
    elif text and fitting and (answers.trigger_channel or 0) > max(d.n_outputs for d in fitting):
        yield f'"{answers.device}" has no output {answers.trigger_channel}; choose another'
    if before and before.audio.latency_ms and _has_other_sound(before, answers):
        yield (
            f'"latency_ms: {before.audio.latency_ms:g}" was measured with another sound device, '
            "and still delays markers and pictures; run the self-test again"
        )
    is_address = answers.port.lower().startswith("0x")
    if is_address and sys.platform != "win32":
        yield "a parallel port has an address on Windows only; on Linux it is /dev/parport0"
    elif answers.port and not is_address and not _is_present(answers.port, found):
        yield f"the port {answers.port} was not found; connect the trigger box before a run"
    if not (answers.port or answers.lsl or answers.trigger_channel or answers.record):
        yield "no marker will reach a recording; choose a trigger box, trigger pulses or LSL"


def _is_present(port: str, found: Inventory) -> bool:
    """Linux lists no link to a port, such as those in /dev/serial/by-id."""
    listed = [os.path.normcase(other.port) for other in found.serial_ports]
    is_listed = os.path.normcase(port).removeprefix("\\\\.\\") in listed
    return is_listed or (port.startswith("/") and os.path.lexists(port))


def _has_other_sound(rig: Rig, answers: Answers) -> bool:
    return (answers.backend, answers.device) != (rig.audio.backend, rig.audio.device or "")


def voids_calibration(rig: Rig | None, answers: Answers) -> str | None:
    """Why the rig's calibration does not hold for these answers, if so."""
    if rig is None or rig.calibration is None or not _has_other_sound(rig, answers):
        return None
    return (
        f"the calibration, with its cap of {rig.calibration.max_db_spl:g} dB SPL, was measured "
        "with another sound device"
    )


def check_answers(answers: Answers, key: str) -> None:
    """Refuses one answer at once, so that a slip does not cost the whole interview."""
    if key == "screens":
        _require_a_screen(answers)
    if key == "port":
        preview_rig(Path("The rig"), "", {"markers": _markers(Rig(), answers)})
    for name, section in _sections(answers).items():
        if key in section:
            # Whether screens may share a monitor depends on the layout.
            keys = ("layout", key) if key == "screens" else (key,)
            preview_rig(Path("The rig"), "", {name: {own: section[own] for own in keys}})


def _require_a_screen(answers: Answers) -> None:
    if answers.layout == "separate" and not answers.screens:
        raise CuelineError("no screen has a monitor; give at least the center screen one")


def _sections(answers: Answers) -> dict[str, Any]:
    screens = Whole({name: answers.screens[name] for name in SCREENS if name in answers.screens})
    return {
        "display": {
            "layout": answers.layout,
            "screens": screens or None,
            "width_cm": answers.width_cm,
            "distance_cm": answers.distance_cm,
            "refresh_hz": answers.refresh_hz,
        },
        "audio": {
            "backend": answers.backend,
            "device": answers.device or None,
            "rate": answers.rate,
            "trigger_channel": answers.trigger_channel or None,
        },
    }


def save_setup(path: Path, answers: Answers, keep_calibration: bool = False) -> Rig:
    """Keys that the set-up does not ask for stay as they are."""
    _require_a_screen(answers)
    rig, changes = existing_rig(path), _sections(answers)
    before = answers_of(rig or Rig())
    if (answers.port, answers.box, answers.lsl) != (before.port, before.box, before.lsl):
        changes["markers"] = _markers(rig or Rig(), answers) or None
    if answers.record != before.record:
        stream = {"streams": [{"name": answers.record}], "labrecorder": None}
        changes["record"] = stream if answers.record else None
    if voids_calibration(rig, answers) and not keep_calibration:
        changes["calibration"] = None
    return update_rig(path, changes)


def _markers(rig: Rig, answers: Answers) -> list[dict[str, Any]]:
    """The answers are about the first port; any others stay."""
    outputs = [output.model_dump(exclude_unset=True) for output in rig.markers]
    at = next((n for n, output in enumerate(outputs) if "port" in output), len(outputs))
    # A baud rate or a measured lag belongs to one kind of box.
    kind = "serial" if answers.has_box else "parallel"
    is_same = rig.ports and rig.ports[0].hardware == (answers.box if answers.has_box else kind)
    box = (outputs[at] if is_same else {}) | {"type": kind, "port": answers.port}
    box |= {"device": answers.box} if answers.has_box else {}
    outputs[at : at + 1] = [box] if answers.port else []
    if not answers.lsl:
        return [output for output in outputs if output["type"] != "lsl"]
    if not any(output["type"] == "lsl" for output in outputs):
        is_open = rig.record and rig.record.scope == "network"
        outputs.append({"type": "lsl", "name": "cueline", "scope": "network" if is_open else None})
    return outputs
