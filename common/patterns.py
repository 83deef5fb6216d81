"""Wildcards and `~` in the names of files. Windows's shells leave both to the program."""

import glob
import os
import re
from pathlib import Path

_WILDCARD = re.compile(r"[*?\[]")
_HOME = re.compile(rf"(--[\w-]+=)?~[/{re.escape(os.sep)}]")


def with_home(word: str) -> str:
    """A leading `~/` is the home folder, unless there is a folder that is named `~`."""
    if not _HOME.match(word) or Path("~").is_dir():
        return word
    return word.replace("~", os.path.expanduser("~"), 1)  # noqa: PTH111 (pathlib's can raise)


def search(pattern: str | Path) -> tuple[Path, list[Path]]:
    """The folder where the wildcards begin, and what matches, in the same order on every system.

    A name that exists is never read as a pattern, so `take[1].wav` does not mean `take1.wav`.
    """
    path = root = Path(pattern)
    # Path.exists raises for a name that is too long.
    while _WILDCARD.search(str(root)) and root != root.parent and not os.path.lexists(root):
        root = root.parent
    if root == path:
        return root, [path] * os.path.lexists(path)
    # A last separator asks for folders only, and a `Path` drops it.
    rest = str(path.relative_to(root)) + os.sep * str(pattern).endswith(("/", os.sep))
    found = glob.iglob(rest, root_dir=root, recursive=True)  # noqa: PTH207
    return root, sorted((root / name for name in found), key=Path.as_posix)


def expanded(paths: list[Path] | None) -> list[Path] | None:
    """A pattern that matches nothing stays, so that its reader can say that it is missing."""
    return paths and [match for path in paths for match in search(path)[1] or [path]]
