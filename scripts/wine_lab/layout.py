"""Where the lab's parts are."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
LAB = ROOT / ".wine-lab"
PYTHON = LAB / "python"
VENV = LAB / "venv"
PACKAGES = VENV / "Lib" / "site-packages"
BYTECODE = LAB / "bytecode"
# Windows as it is after the build. Each PC starts from a copy.
IMAGE = LAB / "image"


def on_windows(path: Path) -> str:
    """Wine shows this machine's files as drive Z."""
    return "Z:" + str(path.absolute()).replace("/", "\\")
