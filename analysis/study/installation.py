"""What tells one installation's results from another's."""

import hashlib
import sys
from contextlib import suppress
from importlib import metadata
from pathlib import Path

_FOLDERS = ("analysis", "sessions", "protocols", "common")
_PACKAGES = ("cueline", "numpy", "scipy", "pandas", "scikit-learn", "mne", "matplotlib", "jinja2")
_PACKAGES += ("pydantic", "pyxdf", "h5py", "pymatreader", "antio")


def fingerprint() -> dict[str, str]:
    """The code counts too, since it changes within one version of a checkout."""
    top, code = Path(__file__).parents[2], hashlib.sha256()
    paths = (p for f in _FOLDERS for end in ("py", "html") for p in (top / f).rglob(f"[!.]*.{end}"))
    for name in sorted(path.relative_to(top).as_posix() for path in paths):
        code.update(f"\0{name}\0".encode() + (top / name).read_bytes().replace(b"\r\n", b"\n"))
    found = {"Python": "{}.{}".format(*sys.version_info)}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found | {"Cueline's code": code.hexdigest()[:16]}


def difference(theirs: dict[str, str], ours: dict[str, str]) -> str:
    """In words, and empty if there is none."""
    return ", ".join(
        f"{name} is {theirs.get(name, 'absent')} and not {ours.get(name, 'absent')}"
        for name in ours | theirs
        if theirs.get(name) != ours.get(name)
    )
