"""Each folder imports only from the folders below it, and no imports form a circle."""

import ast
import importlib.util
import tomllib
from collections import defaultdict
from functools import cache
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
# From the top down. Those that share a level may not import each other.
LEVELS = {
    "cueline": "app > experiment analysis > sessions > protocols > stimuli > hrtf > common",
    "cueline.app": "__main__ > cli > commands console",
    "cueline.experiment": "operator setup offline > run > recorder decoder > devices > rig state",
    "cueline.protocols": "preview > review > planning > steps > design > language",
}


def levels_of(package):
    return {name: n for n, level in enumerate(LEVELS[package].split(">")) for name in level.split()}


def imports(source, path):
    """Every import in the text of `path`, also inside functions and for type checking only."""
    package = ".".join(["cueline", *path.parts[:-1]])
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from ((alias.name, False) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from ((f"{module}.{alias.name}", node.level > 0) for alias in node.names)


def module_of(path):
    return ".".join(["cueline", *path.with_suffix("").parts]).removesuffix(".__init__")


def branches(module, imported):
    """The package in which the two part ways, and the folder or module of each in it."""
    ours, theirs = module.split("."), imported.split(".")
    for depth, (own, other) in enumerate(zip(ours, theirs, strict=False)):
        if own != other:
            return ".".join(ours[:depth]), own, other
    return None, None, None


def faults(source, path):
    for name, is_relative in imports(source, path):
        package, own, other = branches(module_of(path), name)
        if not is_relative and name.split(".")[0] in {"cueline", *levels_of("cueline")}:
            yield f"{path}: write the import of {name} as a relative one"
        elif package in LEVELS and levels_of(package).get(other, -1) <= levels_of(package)[own]:
            yield f"{path}: {own} may not import {other}"


def circle(sources):
    """The first circle among modules, or among the folders and modules of one package."""
    modules, needs = set(map(module_of, sources)), defaultdict(set)
    for path, source in sources.items():
        for name in (name for name, is_relative in imports(source, path) if is_relative):
            imported = name if name in modules else name.rpartition(".")[0]
            needs[module_of(path)].add(imported)
            package, own, other = branches(module_of(path), imported)
            if package:
                needs[f"{package}/{own}"].add(f"{package}/{other}")
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        return error.args[1]
    return []


@cache
def sources():
    paths = (path for folder in levels_of("cueline") for path in (ROOT / folder).rglob("*.py"))
    return {path.relative_to(ROOT): path.read_bytes() for path in sorted(paths)}


@pytest.mark.parametrize("folder", levels_of("cueline"))
def test_a_folder_imports_only_from_those_below_it(folder):
    paths = [path for path in sources() if path.parts[0] == folder]
    assert paths
    found = [fault for path in paths for fault in faults(sources()[path], path)]
    assert not found, "\n".join(found)


def test_no_imports_form_a_circle():
    assert circle(sources()) == []


def test_every_installed_folder_has_its_place_in_the_layers():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    assert set(project["tool"]["setuptools"]["package-dir"].values()) == set(levels_of("cueline"))


@pytest.mark.parametrize("folder", ["app", "experiment", "protocols"])
def test_all_of_a_staged_folder_has_its_level_and_few_modules_lie_loose(folder):
    inside = {Path(path.parts[1]).stem for path in sources() if path.parts[0] == folder}
    assert inside == {"__init__", *levels_of(f"cueline.{folder}")}
    assert len(list((ROOT / folder).glob("*.py"))) <= 5


@pytest.mark.parametrize(
    ("path", "source", "cause"),
    [
        ("hrtf/a.py", "from ..stimuli.levels import rms", "hrtf may not import stimuli"),
        ("analysis/a.py", "def f():\n from .. import experiment", "may not import experiment"),
        ("experiment/devices/a.py", "from ...app import cli", "experiment may not import app"),
        ("experiment/devices/audio/a.py", "from ...run.runner import R", "may not import run"),
        ("experiment/setup/a.py", "from ..operator import remote", "may not import operator"),
        ("protocols/steps/a.py", "from ..planning.plan import Plan", "may not import planning"),
        ("protocols/steps/a.py", "from .. import Plan", "steps may not import Plan"),
        ("app/cli.py", "import cueline.common", "relative"),
        ("app/cli.py", "from common import errors", "relative"),
    ],
)
def test_a_planted_import_is_caught(path, source, cause):
    (fault,) = faults(source, Path(path))
    assert cause in fault


@pytest.mark.parametrize(
    "planted",
    [
        {"hrtf/a.py": "from .b import B", "hrtf/b.py": "def f():\n from . import a"},
        {"hrtf/a/__init__.py": "from .b import B", "hrtf/a/b.py": "from . import A"},
        # No module is in this circle, but the two folders are.
        {"hrtf/a/x.py": "from ..b.x import B", "hrtf/b/y.py": "from ..a.y import A"},
    ],
)
def test_a_planted_circle_is_caught(planted):
    assert len(circle({Path(path): source for path, source in planted.items()})) == 3
