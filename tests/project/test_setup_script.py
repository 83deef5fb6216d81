"""scripts/start.py in a copied checkout, where every program that it calls is a stand-in."""

import ast
import importlib.util
import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "scripts" / "start.py"
pytestmark = pytest.mark.skipif(os.name == "nt", reason="the stand-ins are shell scripts")

PYTHON = """
case "$*" in
*version_info*) echo {version} ;;
"-c import ensurepip") exit ${{NO_ENSUREPIP:-0}} ;;
"-m venv "*) /bin/mkdir -p "$3/bin"; /bin/cp "$0" "$3/bin/python" ;;
"-m pip "*) echo pip talks; /bin/cp "$0" "${{0%/*}}/cueline"; exit ${{PIP_STATUS:-0}} ;;
"-m ruff check"*) exit ${{RUFF_STATUS:-0}} ;;
"-m pyright"*) echo pyright talks; exit ${{PYRIGHT_STATUS:-0}} ;;
"-m pytest"*) exit ${{PYTEST_STATUS:-0}} ;;
plan*) echo table; exit 7 ;;
esac
"""
# The script sees no interpreter of its own, so that only the stand-ins can be chosen.
LAUNCH = "import runpy, sys; sys.executable = ''; del sys.argv[0]; "
LAUNCH += "runpy.run_path(sys.argv[0], run_name='__main__')"


class Machine:
    def __init__(self, folder):
        self.home, self.checkout = folder, folder / "my checkout"
        (self.checkout / "scripts").mkdir(parents=True)
        shutil.copy(SCRIPT, self.checkout / "scripts")
        (self.checkout / "pyproject.toml").write_text("one", encoding="utf-8")
        self.env = {"HOME": str(folder), "PATH": str(folder / "bin")}

    def add(self, path, body=""):
        program = self.home / path
        program.parent.mkdir(parents=True, exist_ok=True)
        log = f'echo "${{0##*/}} $*" >> "{self.home}/calls"'
        program.write_text(f"#!/bin/sh\n{log}\n{body}\n", encoding="utf-8")
        program.chmod(0o755)

    def add_python(self, path, version):
        self.add(path, PYTHON.format(version=version))

    def start(self, *args, **env):
        (self.home / "calls").write_bytes(b"")
        command = [sys.executable, "-c", LAUNCH, self.checkout / "scripts" / "start.py", *args]
        return subprocess.run(command, env=self.env | env, capture_output=True, text=True)

    def calls(self, word):
        lines = (self.home / "calls").read_text(encoding="utf-8").splitlines()
        return [line for line in lines if word in line]


@pytest.fixture
def machine(tmp_path):
    machine = Machine(tmp_path)
    machine.add_python("bin/python3", "3.11")
    return machine


@pytest.fixture
def debian(machine, monkeypatch):
    """The script as a module, run by an ordinary user on a system with t64 names."""
    machine.add("bin/dpkg", "echo amd64")
    machine.add("bin/apt-cache", '[ "$2" = libasound2t64 ] && echo Package')
    machine.add("bin/apt-get")
    machine.add(
        "bin/dpkg-query",
        "echo 'installed amd64 libglib2.0-0t64,libglib2.0-0 (= 2.80), other'\n"
        "echo 'installed amd64 libjack0,'; echo 'installed i386 libgl1,'\n"
        "echo 'config-files amd64 xvfb,'",
    )
    for name, value in machine.env.items():
        monkeypatch.setenv(name, value)
    monkeypatch.delenv("PYENV_ROOT", raising=False)
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    monkeypatch.setattr(sys, "executable", "")
    spec = importlib.util.spec_from_file_location("start", machine.checkout / "scripts/start.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def test_the_script_has_no_syntax_that_an_old_python_rejects():
    ast.parse(SCRIPT.read_bytes(), feature_version=(3, 6))


def test_without_a_suitable_python_it_says_what_to_install(machine):
    machine.add_python("bin/python3", "3.13")
    done = machine.start("demo")
    assert done.returncode == 2
    assert "needs Python 3.11 or 3.12, and found only 3.13; install Python 3.11" in done.stderr


def test_python_3_11_from_pyenv_is_preferred_to_3_12_on_the_path(machine):
    machine.add_python("bin/python3", "3.12")
    assert "bin/python3" in machine.start("setup").stderr
    shutil.rmtree(machine.checkout / ".venv")
    machine.add_python(".pyenv/versions/3.11.9/bin/python", "3.11")
    assert "3.11.9" in machine.start("setup").stderr


def test_arguments_output_and_status_are_those_of_cueline(machine):
    done = machine.start("plan", "--seed", "3")
    assert machine.calls("--seed") == ["cueline plan --seed 3"]
    assert (done.returncode, done.stdout) == (7, "table\n")


def test_pip_runs_again_only_when_more_is_needed(machine):
    def installs(word):
        assert machine.start(word).returncode == 0
        return [call.split()[-1] for call in machine.calls("pip install")]

    assert [installs(word) for word in ("demo", "demo", "test", "demo", "test")] == [
        ["."],
        [],
        [".[dev]"],
        [],
        [],
    ]
    (machine.checkout / "pyproject.toml").write_text("two", encoding="utf-8")
    assert installs("demo") == ["."]
    machine.checkout = machine.checkout.rename(machine.home / "moved")
    assert installs("demo") == ["."]


def test_a_half_made_environment_is_made_again(machine):
    failed = machine.start("demo", PIP_STATUS="1")
    assert failed.returncode == 2
    assert "pip failed" in failed.stderr
    assert machine.start("demo").returncode == 0
    assert machine.calls("-m venv")
    (machine.checkout / ".venv/bin/python").unlink()
    assert machine.start("demo").returncode == 0
    assert machine.calls("-m venv")


@pytest.mark.parametrize("failing", ["RUFF_STATUS", "PYRIGHT_STATUS", "PYTEST_STATUS"])
def test_any_failing_check_fails_the_run_and_the_others_still_run(machine, failing):
    done = machine.start("test", "-k", "tone", **{failing: "5"})
    assert (done.returncode, done.stdout) == (5, "pyright talks\n")
    assert machine.calls("ruff format --check")
    assert machine.calls("-m pyright")
    assert machine.calls("-m pytest") == ["python -m pytest -k tone"]


def test_a_quick_run_checks_style_and_types_and_leaves_out_the_long_tests(machine):
    assert machine.start("test", "--quick", "-k", "tone").returncode == 0
    assert machine.calls("ruff check") and machine.calls("-m pyright")
    (call,) = machine.calls("-m pytest")
    assert call.endswith("-m not real_time and not slow -k tone") and "--quick" not in call


def test_only_missing_packages_are_installed_under_this_systems_names(machine, debian, monkeypatch):
    machine.add("bin/sudo")
    monkeypatch.setenv("NO_ENSUREPIP", "1")
    assert debian.main(["test"]) == 0
    (call,) = machine.calls("--no-install-recommends")
    assert {"libasound2t64", "libgl1", "xvfb", "python3.11-venv"} <= set(call.split())
    assert not {"libasound2", "libglib2.0-0", "libjack-jackd2-0"} & set(call.split())


@pytest.mark.parametrize(("apt_status", "status"), [(0, 0), (100, 2)])
def test_for_root_apt_works_beside_pip_and_the_tests_wait_for_both(
    machine, debian, monkeypatch, apt_status, status
):
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    pip_has_run = f'[ -e "{machine.checkout}/.venv/bin/cueline" ]'
    machine.add(
        "bin/env",
        f"n=0; until {pip_has_run}; do [ $((n+=1)) -lt 600 ] || exit 1; /bin/sleep 0.1; done\n"
        f"exit {apt_status}",
    )
    assert debian.main(["test"]) == status
    order = [
        call.split()[0]
        for call in machine.calls("")
        if "install-rec" in call or "-m pytest" in call
    ]
    assert order == ["env", "python"][: 1 if status else 2]


def test_the_libraries_are_compiled_but_for_their_own_tests(machine):
    library = machine.checkout / ".venv/lib/tests/site-packages/library"
    assert machine.start("setup").returncode == 0
    (call,) = machine.calls("compileall")
    for folder in (library, library / "testing", library / "tests"):
        folder.mkdir(parents=True)
        (folder / "module.py").touch()
    subprocess.run([sys.executable, *call.split(" ", 8)[1:]], check=True)
    assert {path.parent.parent for path in library.rglob("*.pyc")} == {library, library / "testing"}


def test_without_root_the_command_is_printed_and_only_the_tests_stop(machine, debian, capfd):
    assert debian.main(["setup"]) == 0
    printed = capfd.readouterr().err
    assert "sudo apt-get install --no-install-recommends libasound2t64" in printed
    assert "xvfb" not in printed
    assert debian.main(["test"]) == 2
    assert not machine.calls("apt-get")


on_x86_linux = pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64"), reason="only there is Wine used"
)


@on_x86_linux
def test_the_wine_lab_names_every_tool_that_it_lacks_before_it_installs_anything(machine):
    machine.add("bin/wine")
    done = machine.start("test", "--windows")
    assert done.returncode == 2
    assert "\n  micromamba: it fetches" in done.stderr and "\n  parec: your" in done.stderr
    assert "\n  wine:" not in done.stderr and not machine.calls("")


@on_x86_linux
def test_the_wine_lab_gets_its_packages_and_then_the_arguments(machine, debian, monkeypatch):
    started = []
    monkeypatch.setattr(os, "execvp", lambda _, command: started.append(command[-4:]))
    for name in ("sudo", "env", "micromamba"):
        machine.add(f"bin/{name}")
    assert debian.main(["test"]) == 0
    assert not machine.calls("wine64") and not machine.calls("-m wine_lab")
    debian.main(["test", "--windows", "--quick", "-k", "tone"])
    assert {"wine", "pulseaudio", "xvfb"} <= set(machine.calls("install-rec")[-1].split())
    assert machine.calls("-m wine_lab download")
    assert started == [["test", "--quick", "-k", "tone"]]
