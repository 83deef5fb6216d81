"""`cueline rig buttons`: finding the participant's device, and what its buttons stand for."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from ....common.errors import CuelineError
from ..shared.terminal import can_ask, note, say


def _flag(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


def buttons(
    path: Annotated[Path, typer.Argument(metavar="RIG", help="The rig file.")] = Path("rig.yaml"),
    keys: Annotated[
        str | None, _flag("KEYS", "The keys to ask a button for, such as f,j+space.")
    ] = None,
    kind: Annotated[
        str | None, _flag("KIND", "keyboard, mouse, touch, serial, cedrus or lsl.", "--type")
    ] = None,
    device: Annotated[str | None, _flag("NAME", "A keyboard or mouse, by its name.")] = None,
    port: Annotated[str | None, _flag("NAME", "A button box's serial port.")] = None,
    baud: Annotated[int | None, _flag("N", "That box's baud rate.")] = None,
    stream: Annotated[str | None, _flag("NAME", "An LSL stream of presses.")] = None,
    more: Annotated[
        list[str] | None, _flag("KEY=VALUE", "Such as sends=state, repeated.", "--set")
    ] = None,
    button: Annotated[
        list[str] | None, _flag("NAME=KEY", "Such as 1=f, repeated. No press is asked for.")
    ] = None,
    shared: Annotated[bool, typer.Option("--shared", help="The operator uses it too.")] = False,
    add: Annotated[bool, typer.Option("--add", help="Keep the rig's other devices.")] = False,
    wait_s: Annotated[float, _flag("S", "How long to wait for each press.")] = 60.0,
    yes: Annotated[
        bool, typer.Option("--yes", help="Ask nothing, and no press unless one is needed.")
    ] = False,
) -> None:
    """Find the participant's device by a press, and write it into the rig.

    The rest of the file stays, and the old file is kept beside it.
    """
    from ....experiment.setup import button_setup
    from ....experiment.setup.button_setup import Found, Wish, parse_keys
    from ....experiment.setup.rig_setup import existing_rig

    kind, address = _kind_and_address(kind, device, port, stream, shared)
    if keys and button:
        raise CuelineError("--keys asks for presses, and --button does not; give one of them")
    before = existing_rig(path)
    if keys is None and not (button or yes) and can_ask():
        question = "Which keys shall the buttons give, such as f,j+space? (Enter changes none)"
        keys = typer.prompt(question, "", show_default=False)
    settings = button_setup.parse_settings(more or []) | ({"baud": baud} if baud else {})
    wish = Wish(kind, address, parse_keys(keys or ""), shared, add, settings)
    is_known = bool(address or shared)
    if button and not is_known:
        raise CuelineError("--button needs its device; add --device, --port, --stream or --shared")
    if button or (yes and is_known and not wish.keys):
        found = Found("keyboard" if kind == "any" else kind, address, _mapping(button or []))
        if device:
            note(f'"{device}" was not tried. If it is your own, a run takes it from you')
    else:
        try:
            found = button_setup.listen(path, wish, _tell, wait_s)
        finally:
            _forget_typing()
    assert found
    rig = button_setup.save_buttons(path, wish, found)
    kept = {own.address for own in rig.responses}
    for old in before.responses if before else ():
        if old.address not in kept:
            note(f"{old.address} is no longer in the rig; --add would have kept it")
    for line in (
        f"Saved {path}. The participant answers with:",
        *button_setup.describe_responses(rig),
    ):
        say(line)


def _kind_and_address(
    kind: str | None, device: str | None, port: str | None, stream: str | None, shared: bool
) -> tuple[str, str]:
    flags = {"--device": device, "--port": port, "--stream": stream, "--shared": shared}
    given = [flag for flag, value in flags.items() if value]
    if len(given) > 1:
        raise CuelineError(f"{' and '.join(given)} name different devices; give one of them")
    kinds = (
        ("serial", "cedrus")
        if port
        else ("lsl",)
        if stream
        else ("any", "keyboard", "mouse", "touch")
    )
    kind = (kind or kinds[0]).lower()
    if kind not in kinds:
        needs = {"serial": "--port", "cedrus": "--port", "lsl": "--stream"}.get(kind)
        cure = (
            f"give its {needs}" if needs else f"use {' or '.join(k for k in kinds if k != 'any')}"
        )
        raise CuelineError(f'--type "{kind}" does not fit {"".join(given) or "here"}; {cure}')
    return kind, device or port or stream or ""


def _mapping(pairs: list[str]) -> dict[str, tuple[str, ...]]:
    from ....experiment.setup.button_setup import parse_keys

    mapping = {}
    for pair in pairs:
        name, _, text = (part.strip() for part in pair.lower().rpartition("="))
        if not name or not text or name in mapping:
            raise CuelineError(f'--button "{pair}": give each button once, as in 1=f or 2=j+space')
        mapping[name] = sum(parse_keys(text), ())
    return mapping


def _tell(instruction: str, remark: str) -> None:
    say(f"{remark}\n{instruction}".strip())


def _forget_typing() -> None:
    """The presses were typed into the terminal too, and the shell would take them for a command."""
    if not can_ask():
        return
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        termios.tcflush(sys.stdin, termios.TCIFLUSH)
