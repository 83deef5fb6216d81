"""Starting a new protocol as a copy of another."""

import json
import re
from pathlib import Path

from ...common.errors import CuelineError
from ...common.files import write_json
from ...common.names import WINDOWS_DEVICE, WORD, refuse_twin
from .loading import load_protocol
from .schema import protocol_schema

STARTER = Path(__file__).with_name("starter.yaml")
SCHEMA_FILE = "cueline.schema.json"
_SCHEMA_LINE = re.compile(r"^# yaml-language-server:.*\n", re.MULTILINE)
_NAME_LINE = re.compile(r"^name:.*$", re.MULTILINE)


def new_protocol(name: str, source: str | Path | None = None) -> tuple[Path, list[str]]:
    """Writes the copy with its comments, and the schema beside it. Returns its path, and notes."""
    original = load_protocol(source or STARTER)
    path = Path(name) if Path(name).suffix.lower() in (".yaml", ".yml") else Path(f"{name}.yaml")
    if not re.fullmatch(rf"\w[{WORD} .-]{{0,79}}", path.stem):
        raise CuelineError(f"{name!r} cannot name a protocol; use letters, digits, - and _")
    if WINDOWS_DEVICE.fullmatch(path.name):
        raise CuelineError(f"{name!r} names a device on Windows; choose another name")
    refuse_twin(path)
    text = _SCHEMA_LINE.sub("", original.text)
    if source is None:
        text = text.replace(STARTER.stem + ".", path.stem + ".")
    text = _NAME_LINE.sub(lambda _: f"name: {json.dumps(path.stem, ensure_ascii=False)}", text)
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(f"# yaml-language-server: $schema={SCHEMA_FILE}\n{text}")
    except FileExistsError:
        raise CuelineError(f"{path} exists already; choose another name") from None
    if not (path.parent / SCHEMA_FILE).exists():
        write_json(path.parent / SCHEMA_FILE, protocol_schema())
    moved = source and Path(source).is_file() and original.folder != path.resolve().parent
    return path, [
        f"paths in the copy start at its own folder, not at {original.folder}"
    ] if moved else []
