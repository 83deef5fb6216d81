"""Wildcards and `~` in the names of files. Windows's shells leave both to the program."""

import glob
import os
import re
from pathlib import Path

_WILDCARD = re.compile(r"[*?\[]")
_LETTER = re.compile(r"[^\W\d_]|\[")
# Such as [12], [a-c], or a wildcard that stands for itself.
_OR_CHOICE = re.compile(rf"\[([^][/\\]{{2,}}|[*?[])\]|{_LETTER.pattern}")
_HOME = re.compile(rf"(--[\w-]+=)?~[/{re.escape(os.sep)}]")


def with_home(word: str) -> str:
    """A leading `~/` is the home folder, unless there is a folder that is named `~`."""
    if not _HOME.match(word) or Path("~").is_dir():
        return word
    return word.replace("~", os.path.expanduser("~"), 1)  # noqa: PTH111 (pathlib's can raise)


def search(pattern: str | Path) -> tuple[Path, list[Path]]:
    """The folder where the wildcards begin, and what matches, in the same order on every system.

    A name that exists is never read as a pattern, and letter case does not count. Brackets are
    plain letters if any name has them so, and `take[1].wav` never means `take1.wav`.
    """
    path = root = Path(pattern)
    # Path.exists raises for a name that is too long.
    while _WILDCARD.search(str(root)) and root != root.parent and not os.path.lexists(root):
        root = root.parent
    if root == path:
        return root, [path] * os.path.lexists(path)
    # A last separator asks for folders only, and a `Path` drops it.
    rest = str(path.relative_to(root)) + os.sep * str(pattern).endswith(("/", os.sep))
    found: list[str] = []
    for own in dict.fromkeys(pieces.sub(_in_any_case, rest) for pieces in (_LETTER, _OR_CHOICE)):
        found = found or glob.glob(own, root_dir=root, recursive=True)  # noqa: PTH207
    return root, sorted((root / name for name in found), key=Path.as_posix)


def _in_any_case(piece: re.Match[str]) -> str:
    if piece[0] == "[":
        return "[[]"
    letters = piece[0].removeprefix("[").removesuffix("]")
    other = letters.removeprefix("!").swapcase()
    return f"[{letters}{other}]" if len(other) <= len(letters) else piece[0]


def expanded(paths: list[Path] | None) -> list[Path] | None:
    """A pattern that matches nothing stays, so that its reader can say that it is missing."""
    return paths and [match for path in paths for match in search(path)[1] or [path]]
