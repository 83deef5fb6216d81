"""Importing this makes the tests' helpers importable: `virtual_lab`, `planted` and the rest."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))
