"""Reading recordings, aligning them with their sessions, decoding them, and exporting them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .alignment import Alignment, align
    from .bids import export_bids
    from .pipeline import analyze, decode
    from .reading import read_recording
    from .recording import Recording
    from .results import Results
    from .study.pipeline import StudyResults, analyze_study

__all__ = [
    "Alignment",
    "Recording",
    "Results",
    "StudyResults",
    "align",
    "analyze",
    "analyze_study",
    "decode",
    "export_bids",
    "read_recording",
]

_HOMES = {"Recording": "recording", "read_recording": "reading", "export_bids": "bids"}
_HOMES |= {"Results": "results", "analyze": "pipeline", "decode": "pipeline"}
_HOMES |= {"StudyResults": "study.pipeline", "analyze_study": "study.pipeline"}


def __getattr__(name: str) -> Any:
    # MNE and pandas take seconds to import, and not every module here needs them.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES.get(name, 'alignment')}", __name__), name)
