"""Set Cueline up in this checkout, then run it.

    python3 scripts/start.py demo [ARGS]          run the demonstration
    python3 scripts/start.py test [PYTEST ARGS]   check style and types, and run the tests
    python3 scripts/start.py test --quick         the same, without real-time and slow tests
    python3 scripts/start.py test --windows       on Linux: test on a Windows Python, under Wine
    python3 scripts/start.py wine PROGRAM [ARGS]  run that lab's "python" or "cueline"
    python3 scripts/start.py console              open the operator console
    python3 scripts/start.py setup                only install
    python3 scripts/start.py COMMAND [ARGS]       any other cueline command

On Windows, write "py" for "python3".
"""

# Any Python from 3.6 on must be able to start this file: hence the quoted annotations.

import hashlib
import os
import platform
import shutil
import signal
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
STAMP = VENV / "cueline-setup.txt"
WINDOWS = os.name == "nt"
# One of PsychoPy's dependencies has no Windows wheel for 3.12.
VERSIONS = ("3.11",) if WINDOWS else ("3.11", "3.12")
UNFINISHED = "unfinished"
LIBRARY = "Lib" if WINDOWS else "lib"
NEVER_IMPORTED = r"site-packages.*\W(tests|demos|examples)\W"
PARALLEL = ["--dist=worksteal", "-o", "tmp_path_retention_policy=failed"]
# Three workers mostly wait on real time, and two compute: see tests/scheduling.py.
WHOLE_SUITE = ["--numprocesses=5", *PARALLEL]
QUICK_SUITE = ["--numprocesses=auto", *PARALLEL, "-m", "not real_time and not slow"]

# What the wheels load and do not carry. After a bar comes a package that serves as well.
SOUND_PACKAGES = "libasound2 libjack-jackd2-0|libjack0 libportaudio2 libudev1 libusb-1.0-0"
OPENGL_PACKAGES = "libgl1 libgl1-mesa-dri libglu1-mesa libfontconfig1 libxi6 libxinerama1"
QT_PACKAGES = (
    "libdbus-1-3 libegl1 libglib2.0-0 libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1 "
    "libxcb-randr0 libxcb-shape0 libxkbcommon-x11-0"
)
LAB_PACKAGES = "faketime jackd2 libasound2-plugins openbox x11-xserver-utils xdotool xvfb"
WINE_PACKAGES = "binutils-mingw-w64-x86-64 fonts-liberation pulseaudio pulseaudio-utils wine wine64"
WINE_PROGRAMS = "wine wineserver x86_64-w64-mingw32-ld pulseaudio parec Xvfb xrandr xdotool"
LIBRARIES_ELSEWHERE = {
    "ALSA": "asound",
    "JACK": "jack",
    "PortAudio": "portaudio",
    "OpenGL": "GL",
    "GLU": "GLU",
    "Fontconfig": "fontconfig",
}


class SetupError(Exception):
    """Its message gives the cause and the cure."""


def main(args: "list[str]") -> int:
    if not args or args[0] in ("-h", "--help"):
        print(__doc__)
        return 0 if args else 2
    try:
        if args[0] == "wine" or (args[0] == "test" and "--windows" in args):
            return run_under_wine(args)
        set_up(for_tests=args[0] == "test")
        if args[0] == "setup":
            say(f"Cueline is installed as {venv_program('cueline')}")
            return 0
        return run_checks(args[1:]) if args[0] == "test" else run_cueline(args)
    except SetupError as error:
        say(str(error))
    except OSError as error:
        say(f"{error}; check that you may write to {ROOT}, delete {VENV} and try again")
    except KeyboardInterrupt:
        say("interrupted; run the same command again to go on")
        return 130
    return 2


def set_up(for_tests: bool, for_wine: bool = False) -> None:
    base_python = None if venv_is_sound() else find_python()
    # Leaving waits for apt-get, which must not be left half done.
    with ThreadPoolExecutor() as beside:
        system = None
        if has_apt():
            wanted: list[str] = []
            wanted += f"{SOUND_PACKAGES} {OPENGL_PACKAGES} {QT_PACKAGES}".split()
            wanted += LAB_PACKAGES.split() if for_tests else []
            wanted += WINE_PACKAGES.split() if for_wine else []
            lacks_venv = base_python and ask(base_python, "-c", "import ensurepip") is None
            if base_python and lacks_venv:
                wanted.append(f"python{version_of(base_python)}-venv")
            # pip's talk would bury a request for a password, or advice on what to install.
            if for_tests and not lacks_venv and os.geteuid() == 0:
                system = beside.submit(install_debian_packages, wanted, essential=True)
            else:
                install_debian_packages(wanted, essential=for_tests)
        elif sys.platform == "linux":
            name_missing_libraries()
        if base_python:
            make_venv(base_python)
        install_checkout(for_tests)
        if for_wine and not step(*wine_lab("download")):
            raise SetupError("the Windows Python or its packages could not be fetched")
    if system:
        system.result()


def has_apt() -> bool:
    return bool(shutil.which("apt-get") and shutil.which("dpkg-query"))


def find_python() -> str:
    found = {}
    for python in candidate_pythons():
        found.setdefault(version_of(python), python)
        if VERSIONS[0] in found:
            break
    for version in VERSIONS:
        if version in found:
            return found[version]
    raise SetupError(
        f"Cueline needs Python {' or '.join(VERSIONS)}, and found only "
        f"{', '.join(filter(None, found))}; install Python 3.11 from python.org, with your "
        'package manager or with "pyenv install 3.11", then run this command again'
    )


def candidate_pythons() -> "list[str]":
    names = [f"python{version}" for version in VERSIONS] + ["python3", "python"]
    candidates = [sys.executable, *map(shutil.which, names)]
    pyenv = Path(ask("pyenv", "root") or os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    for version in VERSIONS:
        if WINDOWS:
            candidates.append(ask("py", f"-{version}", "-c", "import sys; print(sys.executable)"))
            candidates += map(str, pyenv.glob(f"pyenv-win/versions/{version}.*/python.exe"))
        candidates += map(str, sorted(pyenv.glob(f"versions/{version}.*/bin/python")))
    # The environment that is about to be replaced cannot make its successor.
    return [python for python in candidates if python and VENV not in Path(python).parents]


def version_of(python: str) -> "str | None":
    return ask(python, "-c", "import sys; print('%d.%d' % sys.version_info[:2])")


def install_debian_packages(wanted: "list[str]", essential: bool) -> None:
    installed = installed_debian_packages()
    missing = [names.split("|")[0] for names in wanted if installed.isdisjoint(names.split("|"))]
    if not missing:
        return
    say(f"installing system packages: {' '.join(missing)}")
    root = root_prefix()
    if root is not None:
        apt = [*root, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-q", "-y"]
        # One unreachable source fails the update, and the others may still have all we need.
        step(*apt, "update")
        options = ["--no-install-recommends", "--no-remove", "-o", "DPkg::Lock::Timeout=120"]
        if step(*apt, "install", *options, *map(debian_name, missing)):
            return
    problem = (
        f"{'installing them needs root' if root is None else 'apt-get failed'}; run:\n"
        "  sudo apt-get update && sudo apt-get install --no-install-recommends "
        + " ".join(map(debian_name, missing))
    )
    if essential:
        raise SetupError(problem)
    say(f"{problem}\ngoing on without them; sound or windows may not work")


def installed_debian_packages() -> "set[str]":
    """With the names that they provide, which covers those renamed to end in t64."""
    native = ask("dpkg", "--print-architecture")
    fields = r"${db:Status-Status} ${Architecture} ${Package},${Provides}\n"
    installed = set()
    for line in (ask("dpkg-query", "-W", "-f", fields) or "").splitlines():
        status, architecture, names = line.split(" ", 2)
        if status == "installed" and architecture in (native, "all"):
            installed.update(name.split()[0] for name in names.split(",") if name)
    return installed


def debian_name(package: str) -> str:
    """Ubuntu 24.04 and Debian 13 renamed some libraries, and apt may refuse the old name."""
    return f"{package}t64" if ask("apt-cache", "show", f"{package}t64") else package


def root_prefix() -> "list[str] | None":
    if os.geteuid() == 0:
        return []
    if ask("sudo", "-n", "true") is not None:
        return ["sudo", "-n"]
    if shutil.which("sudo") and sys.stdin.isatty() and step("sudo", "-v"):
        return ["sudo"]
    return None


def name_missing_libraries() -> None:
    from ctypes.util import find_library

    missing = [name for name, library in LIBRARIES_ELSEWHERE.items() if not find_library(library)]
    if missing:
        say(f"sound or windows may not work; install the libraries of {', '.join(missing)}")


def venv_is_sound() -> bool:
    python = venv_program("python")
    return (
        read_stamp() != UNFINISHED
        and version_of(python) in VERSIONS
        and ask(python, "-c", "import pip") is not None
    )


def make_venv(python: str) -> None:
    say(f"making {VENV} with {python}")
    if VENV.exists():
        shutil.rmtree(VENV)
    VENV.mkdir()
    # An interrupted pip can leave packages that look installed and are not whole.
    STAMP.write_text(UNFINISHED, encoding="utf-8")
    if not step(python, "-m", "venv", str(VENV)):
        raise SetupError(f"{python} could not make {VENV}; install its venv module and try again")


def install_checkout(for_tests: bool) -> None:
    # An editable install points at the checkout, so a moved checkout needs a new one.
    state = hashlib.sha256(bytes(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    extra = "[dev]" if for_tests else ""
    if read_stamp() in (state + extra, state + "[dev]") and Path(venv_program("cueline")).exists():
        return
    say("installing Cueline and its Python packages; the first time takes a few minutes")
    python = venv_program("python")
    if not step(python, "-m", "pip", "install", "--no-compile", "--editable", f".{extra}"):
        raise SetupError("pip failed; see its message above, check the network and try again")
    # pip would compile on one core, and the libraries' own tests too, which takes longer than all
    # the rest. Whatever fails here is compiled when it is imported.
    options = ["-qq", "-j0", "-x", NEVER_IMPORTED]
    step(python, "-Wignore", "-m", "compileall", *options, str(VENV / LIBRARY))
    STAMP.write_text(state + extra, encoding="utf-8")


def read_stamp() -> str:
    return STAMP.read_text(encoding="utf-8", errors="replace") if STAMP.is_file() else ""


def run_checks(pytest_args: "list[str]") -> int:
    """Runs every check, so that one run shows all faults. Returns the first failure's status."""
    python = venv_program("python")
    # Otherwise pyright asks the network for a newer release of itself.
    env = {**os.environ, "PYRIGHT_PYTHON_IGNORE_WARNINGS": "1"}
    statuses = {}

    def check(name: str, *args: str) -> None:
        say(name)
        statuses[name] = subprocess.call([python, "-m", *name.split(), *args], cwd=ROOT, env=env)

    if "--quick" in pytest_args:
        pytest_args = QUICK_SUITE + [word for word in pytest_args if word != "--quick"]
    check("ruff check", ".")
    check("ruff format", "--check", ".")
    command = [python, "-m", "pyright", "--pythonpath", python]
    if shutil.which("nice"):
        command.insert(0, "nice")
    with tempfile.TemporaryFile() as report:
        with subprocess.Popen(command, cwd=ROOT, env=env, stdout=report, stderr=report) as pyright:
            check("pytest", *(pytest_args or WHOLE_SUITE))
        say("pyright")
        report.seek(0)
        sys.stdout.buffer.write(report.read())
        sys.stdout.flush()
    statuses["pyright"] = pyright.returncode
    failed = {name: status for name, status in statuses.items() if status}
    if failed:
        say(f"failed: {', '.join(failed)}")
    return next(iter(failed.values()), 0)


def run_under_wine(args: "list[str]") -> int:
    if args[0] == "wine" and args[1:2] not in (["python"], ["cueline"]):
        raise SetupError('after "wine", write "python" or "cueline", and then its arguments')
    if sys.platform != "linux" or platform.machine() != "x86_64":
        raise SetupError('Wine is used on x86-64 Linux only; on Windows itself, run "test" alone')
    cures = {name: "your package manager has it" for name in WINE_PROGRAMS.split() if not has_apt()}
    cures["micromamba"] = "it fetches the Windows Python; see mamba.readthedocs.io to install it"
    missing = [f"\n  {name}: {cure}" for name, cure in cures.items() if not shutil.which(name)]
    if missing:
        raise SetupError(f"the Wine lab needs these programs on PATH:{''.join(missing)}")
    set_up(for_tests=True, for_wine=True)
    words = ["run", *args[1:]] if args[0] == "wine" else [w for w in args if w != "--windows"]
    # Ctrl+C must reach the lab alone, which then ends the programs that it started.
    command = wine_lab(*words)
    os.execvp(command[0], command)


def wine_lab(*args: str) -> "list[str]":
    return [
        "env",
        f"PYTHONPATH={ROOT / 'scripts'}",
        venv_program("python"),
        "-m",
        "wine_lab",
        *args,
    ]


def run_cueline(args: "list[str]") -> int:
    """Ctrl+C must reach Cueline alone, which then closes its session in good order."""
    command = [venv_program("cueline"), *(args[1:] if args[0] == "console" else args)]
    if not WINDOWS:
        os.execv(command[0], command)
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.call(command)


def venv_program(name: str) -> str:
    return str(VENV / "Scripts" / f"{name}.exe" if WINDOWS else VENV / "bin" / name)


def ask(*command: str) -> "str | None":
    """What the command prints, or None if it is missing or fails."""
    quiet = subprocess.DEVNULL
    try:
        return os.fsdecode(subprocess.check_output(command, stdin=quiet, stderr=quiet)).strip()
    except (OSError, subprocess.CalledProcessError):
        return None


def step(*command: str) -> bool:
    """Set-up talks on standard error: standard output may be a table on its way to a file."""
    return subprocess.call(command, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=sys.stderr) == 0


def say(message: str) -> None:
    print(f"start.py: {message}", file=sys.stderr, flush=True)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
