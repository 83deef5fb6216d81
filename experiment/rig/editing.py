"""Changing a rig file, and leaving the rest of it as its owner wrote it."""

import io
import itertools
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.error import YAMLError
from ruamel.yaml.util import load_yaml_guess_indent

from ...common.errors import CuelineError
from ...common.files import write_text
from ...common.nodes import MAX_YAML_BYTES, parse_yaml
from ...common.text import read_text
from .loading import FORMAT, Rig, parse_rig


class Whole(dict[Any, Any]):
    """A mapping that replaces the file's, where any other is merged into it."""


def update_rig(path: Path, changes: Mapping[str, Any]) -> Rig:
    """Creates or changes a rig file, and returns the rig that it then holds.

    Mappings are merged, None takes a key out, and a list replaces the file's entry by entry.
    Nothing is written unless the result is valid. The old file is kept as `NAME.N.bak`.
    """
    before = read_text(path, MAX_YAML_BYTES) if path.exists() else None
    text, rig = preview_rig(path, before or "", changes)
    if text != before:
        if before is not None:
            names = (path.with_name(f"{path.name}.{n}.bak") for n in itertools.count(1))
            shutil.copy2(path, next(name for name in names if not name.exists()))
        write_text(path.resolve(), text)
    return rig


def preview_rig(path: Path, text: str, changes: Mapping[str, Any]) -> tuple[str, Rig]:
    """What the changes would make of a rig file that holds `text`."""
    text = _changed(text, changes, path)
    try:
        return text, parse_rig(text, path)
    except CuelineError as error:
        # The lines are those of a text that nobody will see.
        causes = (p.removeprefix(f"{path}:").lstrip("0123456789: ") for p in error.problems)
        raise CuelineError(*(f"{path} is not changed: {cause}" for cause in causes)) from None


def _changed(text: str, changes: Mapping[str, Any], path: Path) -> str:
    root = parse_yaml(text, str(path))
    if root.value is not None and not isinstance(root.value, dict):
        raise root.error("this is not a rig file; name another file")
    if root.value is None:
        text = f"{text.rstrip()}\nformat: {FORMAT}\n".lstrip()
    yaml = YAML()
    yaml.preserve_quotes, yaml.width = True, 4096
    try:
        _, indent, offset = load_yaml_guess_indent(text)
        document = yaml.load(text)
    except (YAMLError, ValueError, LookupError) as error:
        # The last two are how ruamel fails on a word such as "0x_", or on a bare "-".
        cause = str(error).partition("\n")[0]
        raise CuelineError(f"{path}: the file cannot be edited ({cause}); correct it") from None
    yaml.indent(
        mapping=2, sequence=4 if offset is None else indent, offset=2 if offset is None else offset
    )
    _merge(document, changes, is_whole=False)
    stream = io.StringIO()
    yaml.dump(document, stream)
    # Comment lines go with the entry above them, and must outlive one that is taken out.
    kept = {line.strip() for line in stream.getvalue().splitlines()}
    lines = (line.strip() for line in text.splitlines())
    orphans = [f"{line}\n" for line in lines if line.startswith("#") and line not in kept]
    return "".join([stream.getvalue(), *orphans])


def _merge(old: CommentedMap, changes: Mapping[Any, Any], is_whole: bool) -> None:
    for key, value in ({**dict.fromkeys(old), **changes} if is_whole else changes).items():
        if value is None:
            _remove(old, key, is_whole)
        else:
            old[key] = _updated(old.get(key), value, is_whole)


def _remove(old: CommentedMap, key: Any, is_whole: bool) -> None:
    # In a section an empty key counts as not given, and keeps its comments in their place.
    if key in old.ca.items and not is_whole:
        old[key] = None
    else:
        old.pop(key, None)


def _updated(old: Any, new: Any, is_whole: bool) -> Any:
    """The old node is reused where it can be, because it carries the comments and the style."""
    if isinstance(new, Mapping):
        is_whole = is_whole or isinstance(new, Whole)
        if not isinstance(old, CommentedMap):
            old = CommentedMap()
            if is_whole and not any(isinstance(value, Mapping) for value in new.values()):
                old.fa.set_flow_style()
        _merge(old, new, is_whole)
        return old
    if isinstance(new, (list, tuple)):
        if not isinstance(old, CommentedSeq):
            old = CommentedSeq()
            if not any(isinstance(entry, Mapping) for entry in new):
                old.fa.set_flow_style()
        while len(old) > len(new):
            old.pop()
        old.extend([None] * (len(new) - len(old)))
        for index, entry in enumerate(new):
            old[index] = _updated(old[index], entry, is_whole=True)
        return old
    if isinstance(new, float):
        new = int(new) if new.is_integer() else float(new)
    new = str(new) if isinstance(new, Path) else new
    return old if old == new and isinstance(old, bool) == isinstance(new, bool) else new
