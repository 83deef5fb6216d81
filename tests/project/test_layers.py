"""Each folder imports only from the folders below it."""

import ast
import importlib.util
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SESSIONS_AND_BELOW = {"sessions", "protocols", "stimuli", "hrtf", "common"}
MAY_IMPORT = {
    "app": {"experiment", "analysis", *SESSIONS_AND_BELOW},
    "experiment": SESSIONS_AND_BELOW,
    "analysis": SESSIONS_AND_BELOW,
    "sessions": {"protocols", "stimuli", "hrtf", "common"},
    "protocols": {"stimuli", "hrtf", "common"},
    "stimuli": {"hrtf", "common"},
    "hrtf": {"common"},
    "common": set(),
}


def faults(source, path):
    """The forbidden imports in `source`, the text of `path` (relative to the checkout)."""
    folder, package = path.parts[0], ".".join(["cueline", *path.parts[:-1]])
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names, relative = [alias.name for alias in node.names], False
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            names, relative = [f"{module}.{alias.name}" for alias in node.names], node.level > 0
        else:
            continue
        for top, *below in (name.split(".") for name in names):
            if not relative and top in {"cueline", *MAY_IMPORT}:
                yield f"{path}:{node.lineno}: write this import as a relative one"
            elif relative and below[0] not in {folder, *MAY_IMPORT[folder]}:
                yield f"{path}:{node.lineno}: {folder} may not import {below[0]}"


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_from_those_below_it(folder):
    paths = sorted((ROOT / folder).rglob("*.py"))
    assert paths
    found = [fault for path in paths for fault in faults(path.read_bytes(), path.relative_to(ROOT))]
    assert not found, "\n".join(found)


def test_every_installed_folder_has_its_place_in_the_layers():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    assert set(project["tool"]["setuptools"]["package-dir"].values()) == set(MAY_IMPORT)


@pytest.mark.parametrize(
    ("path", "source", "cause"),
    [
        ("hrtf/a.py", "from ..stimuli.levels import rms", "hrtf may not import stimuli"),
        ("analysis/a.py", "def f():\n from .. import experiment", "may not import experiment"),
        ("experiment/audio/a.py", "from ...app import cli", "experiment may not import app"),
        ("app/a.py", "import cueline.common", "relative"),
        ("app/a.py", "from common import errors", "relative"),
    ],
)
def test_a_planted_import_is_caught(path, source, cause):
    (fault,) = faults(source, Path(path))
    assert cause in fault
