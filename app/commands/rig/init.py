"""`cueline rig init`: the guided set-up on a terminal."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ....common.errors import CuelineError
from ....common.shell import quoted
from ..shared.terminal import can_ask, note

if TYPE_CHECKING:
    from ....experiment.devices.probe.client import Inventory
    from ....experiment.setup.rig_setup import Answers

NONE = "none"


def _flag(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def init(
    path: Annotated[
        Path, typer.Option("--rig", "--out", metavar="FILE", help="The file to write.")
    ] = Path("rig.yaml"),
    layout: Annotated[str | None, _flag("KIND", "separate, span, single or none.")] = None,
    left: Annotated[int | None, _flag("N", "The left screen's monitor.")] = None,
    center: Annotated[int | None, _flag("N", "The center screen's monitor.")] = None,
    right: Annotated[int | None, _flag("N", "The right screen's monitor.")] = None,
    width_cm: Annotated[float | None, _flag("CM", "The width of one screen's picture.")] = None,
    distance_cm: Annotated[float | None, _flag("CM", "From the eyes to the screen.")] = None,
    refresh_hz: Annotated[float | None, _flag("HZ", "The monitors' refresh rate.")] = None,
    backend: Annotated[str | None, _flag("NAME", "ptb, pyo, asio or none.")] = None,
    device: Annotated[str | None, _flag("NAME", "The sound device, from `rig devices`.")] = None,
    rate: Annotated[int | None, _flag("HZ", "By default the sound device's own.")] = None,
    trigger_channel: Annotated[int | None, _flag("N", "The output for pulses; 0 is none.")] = None,
    port: Annotated[str | None, _flag("NAME", "The triggers' port: COM3, 0xD050, or none.")] = None,
    box: Annotated[
        str | None, _flag("KIND", "biosemi, mmbt-s, triggerbox, cedrus, generic.")
    ] = None,
    lsl: Annotated[bool | None, typer.Option("--lsl/--no-lsl", help="Send LSL markers.")] = None,
    record: Annotated[str | None, _flag("NAME", "The LSL stream to record, or none.")] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Ask nothing; take the suggestions.")] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Change an existing file.")
    ] = False,
    keep_calibration: Annotated[
        bool, typer.Option("--keep-calibration", help="Even with another sound device.")
    ] = False,
) -> None:
    """Write a rig file, asking for whatever no flag gives.

    With no terminal, nothing is asked and the suggestions are taken.
    """
    from ....experiment.devices.probe.client import find_devices
    from ....experiment.setup import rig_setup

    asks = can_ask() and not yes
    question = f"{path} exists. Change it, keeping its other keys and a backup?"
    if path.exists() and not (overwrite or (asks and typer.confirm(question, default=False))):
        raise CuelineError(f"{path} exists already; name another --rig, or add --overwrite")
    rig = rig_setup.existing_rig(path)
    screens = {"left": left, "center": center, "right": right}
    flags = {
        "layout": layout and layout.lower(),
        "screens": {name: n for name, n in screens.items() if n is not None} or None,
        "width_cm": width_cm,
        "distance_cm": distance_cm,
        "refresh_hz": refresh_hz,
        "backend": backend and backend.lower(),
        "device": device,
        "rate": rate,
        "trigger_channel": trigger_channel,
        "port": "" if port == NONE else port,
        "box": box,
        "lsl": lsl,
        "record": "" if record == NONE else record,
    }
    given = {key: value for key, value in flags.items() if value is not None}
    if "screens" in given and (rig is None or rig.display.layout in ("single", "none")):
        given.setdefault("layout", "separate")
    found = find_devices()
    note(*found.notes)
    answers = replace(rig_setup.suggest(rig, found), **given)
    if not rig and answers.layout != "separate" and "screens" not in given and not asks:
        answers = replace(answers, screens={})
    if "layout" in given and "screens" not in given and not (rig and rig.display.layout == "span"):
        answers = rig_setup.spanning(answers, found)
    if "device" in given and "rate" not in given:
        answers = replace(answers, rate=rig_setup.device_rate(answers, found))
    if asks:
        answers = _Interview(answers, given, found).run()
    elif answers.box != "generic" and not answers.has_box and (box or not answers.port):
        if answers.port:
            raise CuelineError(f"{answers.port} is a parallel port, which has no box; drop --box")
        raise CuelineError("a trigger box needs its port; add --port, from `cueline rig devices`")
    elif answers.screens and not rig and "screens" not in given:
        note("the monitors were assigned by their order on the desktop; check the sides")
    if (why := rig_setup.voids_calibration(rig, answers)) and not keep_calibration:
        keep_calibration = asks and typer.confirm(f"Caution: {why}. Keep it?", default=False)
        if not keep_calibration:
            note(f"{why}, and is left in the backup only")
    saved = rig_setup.save_setup(path, answers, keep_calibration)
    note(*rig_setup.cautions(answers, found, rig))
    print(f"Saved {path}:\n\n{path.read_text(encoding='utf-8', errors='replace')}")
    if saved.calibration is None and saved.audio.backend != "none":
        print(f"Next: cueline rig calibrate --rig {quoted(path)}")


class _Interview:
    """Asks for each answer that is not `given`. Enter takes the suggestion."""

    def __init__(self, answers: "Answers", given: Collection[str], found: "Inventory") -> None:
        self._answers, self._given, self._found = answers, given, found

    def run(self) -> "Answers":
        from ....experiment.setup.rig_setup import BACKENDS, BOXES, LAYOUTS, PORT_HINT, spanning

        before = self._answers.layout
        self._choose("layout", "How are the screens shown?", LAYOUTS)
        if self._answers.layout != before and "screens" not in self._given:
            self._answers = spanning(self._answers, self._found)
        if self._answers.layout in ("separate", "span"):
            self._ask("screens", self._screens)
        elif "screens" not in self._given and self._answers.layout == "single":
            self._answers = replace(self._answers, screens={})
        if self._answers.layout != "none":
            self._number("width_cm", "Width of one screen's picture in cm (0 if unknown)", float)
            self._number("distance_cm", "From the eyes to the screen in cm (0 if unknown)", float)
            self._number("refresh_hz", "Refresh rate in Hz", float)
        self._choose("backend", "What plays the sound?", BACKENDS)
        if self._answers.backend != "none":
            self._sound()
        ports = {"": "No trigger box"} | {port.port: str(port) for port in self._found.serial_ports}
        self._choose(
            "port", f"Which port has the trigger box?\n{PORT_HINT}", ports, takes_text=True
        )
        if self._answers.has_box:
            self._choose("box", "Which kind of box is it?", {box: box for box in BOXES})
        self._ask("lsl", lambda now: typer.confirm("\nSend markers over LSL?", default=now))
        streams = {"": "None"} | {stream.name: str(stream) for stream in self._found.lsl_streams}
        self._choose("record", "Which LSL stream shall Cueline record?", streams, takes_text=True)
        return self._answers

    def _ask(self, key: str, ask: Callable[[Any], object]) -> None:
        from ....experiment.setup.rig_setup import check_answers

        while key not in self._given:
            answers = replace(self._answers, **{key: ask(getattr(self._answers, key))})
            try:
                check_answers(answers, key)
            except CuelineError as error:
                print(error)
            else:
                self._answers = answers
                return

    def _number(self, key: str, question: str, kind: type) -> None:
        self._ask(key, lambda now: typer.prompt(question, default=now or 0, type=kind) or None)

    def _choose(
        self, key: str, question: str, choices: Mapping[str, str], takes_text: bool = False
    ) -> None:
        def ask(now: str) -> str:
            offered = {**choices, now: choices.get(now, now)}
            values = {str(n): value for n, value in enumerate(offered, 1)}
            print(f"\n{question}", *(f"{n}  {offered[v]}" for n, v in values.items()), sep="\n  ")
            while True:
                default = str(list(offered).index(now) + 1)
                typed = typer.prompt("Number" + ", or a name" * takes_text, default).strip()
                if typed in values or typed in offered or (takes_text and not typed.isdigit()):
                    return values.get(typed, str(typed))

        self._ask(key, ask)

    def _screens(self, now: Mapping[str, int]) -> dict[str, int]:
        from ....experiment.devices.probe.client import show_numbers
        from ....protocols.language.fields import SCREENS

        print("\nMonitors:", *self._found.monitors or ["none"], sep="\n  ")
        is_first = True
        while self._found.monitors and typer.confirm(
            "Show each monitor's number on it" + ("?" if is_first else " again?"), default=is_first
        ):
            is_first = False
            try:
                show_numbers()
            except CuelineError as error:
                note(str(error))
        question = "Which monitor is the participant's {} screen (0 for none)"
        numbers = {name: typer.prompt(question.format(name), now.get(name, 0)) for name in SCREENS}
        return {name: number for name, number in numbers.items() if number}

    def _sound(self) -> None:
        from ....experiment.setup.rig_setup import device_rate

        before = self._answers
        own = [device for device in self._found.sound_devices if device.backend == before.backend]
        choices = {"": "The system's default"} | {device.setting: str(device) for device in own}
        self._choose("device", "Which sound device has the earphones?", choices, takes_text=True)
        if self._answers.device != before.device and "rate" not in self._given:
            self._answers = replace(self._answers, rate=device_rate(self._answers, self._found))
        self._number("rate", "Sample rate in Hz", int)
        self._number("trigger_channel", "Spare output for trigger pulses (0 for none)", int)
