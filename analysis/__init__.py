"""Reading recordings, aligning them with their sessions, decoding them, and exporting them."""

from typing import TYPE_CHECKING

from ..common.lazy import lazy_names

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

# MNE and pandas take seconds to import, and not every module here needs them.
__getattr__ = lazy_names(
    __name__,
    {
        "alignment": ["Alignment", "align"],
        "bids": ["export_bids"],
        "pipeline": ["analyze", "decode"],
        "reading": ["read_recording"],
        "recording": ["Recording"],
        "results": ["Results"],
        "study.pipeline": ["StudyResults", "analyze_study"],
    },
)
