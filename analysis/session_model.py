"""A model straight from a session, with none of the analysis that only a report needs."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..sessions import read_session
from .live.model import Model
from .live.training import require_live_method
from .parallel import working
from .pipeline import analyze, settings_of
from .results import fit_model

_SPARED: dict[str, dict[str, Any]] = {
    "fbcsp": {"time_course": False, "extras": []},
    "phase-tag": {"shares": [], "averages": []},
}


def train_on_session(folder: Path, recordings: Sequence[Path], changes: Mapping[str, Any]) -> Model:
    """The same model as `analyze` would save. What bears on the verdict is not spared."""
    session = read_session(folder)
    asked: Any = settings_of(session, changes, has_files=True)
    require_live_method(asked.method)
    results = analyze(session, recordings, settings={**changes, **_SPARED[asked.method]})
    with working(None, True):
        return fit_model(results)
