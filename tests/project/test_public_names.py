"""The manual's list of public names, against the modules and against its own examples."""

import importlib
import re
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[2] / "docs"
ROWS = re.findall(
    r"^\| `(cueline[\w.]+)` \|(.*?)\|", (DOCS / "reference/python.md").read_text("utf-8"), re.M
)
PUBLIC = {module: set(re.findall(r"`(\w+)`", names)) for module, names in ROWS}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_module_exports_what_is_listed_and_each_name_has_a_docstring(name):
    module = importlib.import_module(name)
    assert set(module.__all__) == PUBLIC[name]
    # A dataclass with no docstring is given its signature as one.
    texts = {key: getattr(module, key).__doc__ or f"{key}(" for key in module.__all__}
    assert [key for key, text in texts.items() if text.startswith(f"{key}(")] == []


def test_the_examples_import_public_names_only():
    text = "\n".join(page.read_text("utf-8") for page in DOCS.rglob("*.md"))
    imports = re.findall(r"^from (cueline\S*) import (.*)", text, re.M)
    used = {(module, name) for module, names in imports for name in names.split(", ")}
    assert used
    assert {(module, name) for module, name in used if name not in PUBLIC.get(module, ())} == set()
