"""The manual's examples, run as a reader would: page by page, from top to bottom."""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(yaml|csv|console|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def examples(page):
    return BLOCK.findall(page.read_text("utf-8"))


def commands(block):
    """Each command, with the lines that the page says it prints."""
    for entry in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
        command, *printed = entry.splitlines()
        yield shlex.split(command), [line for line in printed if line.strip() not in ("", "...")]


def is_live(arguments):
    return arguments[0] == "run" and "--dry" not in arguments


def case(page):
    consoles = [text for language, text in examples(page) if language == "console"]
    live = any(is_live(words[1:]) for text in consoles for words, _ in commands(text))
    return pytest.param(page, id=page.name, marks=[pytest.mark.real_time] * live)


@pytest.mark.slow
@pytest.mark.parametrize("page", [case(page) for page in PAGES if examples(page)])
def test_every_example_works_as_printed(cueline, request, tmp_path, page):
    unused = set()
    for language, text in examples(page):
        if language == "python":
            subprocess.run([sys.executable, "-c", text], cwd=tmp_path, check=True)
        elif language == "console":
            for (program, *arguments), printed in commands(text):
                assert program == "cueline"
                devices = ("monitors", "card") if is_live(arguments) else ()
                lab = [request.getfixturevalue(name).env for name in devices]
                done = cueline.run(*arguments, env={k: v for env in lab for k, v in env.items()})
                refusal = any(re.match(r"\S+\.yaml:\d+: ", line) for line in printed)
                assert done.returncode == (2 if refusal else 0), done.stderr
                lines = [line.split() for line in (done.stdout + done.stderr).splitlines()]
                assert [line for line in printed if line.split() not in lines] == []
                unused -= set(arguments)
        else:
            name = re.match(r"# (\S+)\n", text)[1]
            (tmp_path / name).write_text(text, "utf-8")
            unused |= {name} if language == "yaml" else set()
    assert not unused, "each example file is used by a command"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_leads_to_every_page():
    linked = re.findall(r"\]\((docs/[^)#]*)", PAGES[0].read_text("utf-8"))
    assert set(PAGES[1:]) <= {ROOT / link for link in linked}


def test_every_path_in_the_map_of_the_code_exists():
    named = re.findall(
        r"`([\w/]+(?:\.py|/))`", (ROOT / "docs/develop/code-map.md").read_text("utf-8")
    )
    folders = [path for path in ROOT.iterdir() if path.is_dir() and path.name[0] != "."]
    paths = [f"{path.as_posix()}/" for folder in folders for path in (folder, *folder.rglob("*"))]
    missing = {name for name in named if not any(p.endswith(f"/{name.strip('/')}/") for p in paths)}
    assert missing == {"analysis/erp/__init__.py"}, "which the reader is to make"


@pytest.mark.slow
def test_the_generated_pages_are_up_to_date():
    for path, text in runpy.run_path(str(ROOT / "scripts" / "write_docs.py"))["pages"]().items():
        assert path.read_text("utf-8") == text, "run scripts/write_docs.py"
