"""The thresholds that staircases found, and the way that each took."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...protocols.language.loading import Protocol
from ...sessions import Session
from ..report.style import DASHED, colour, new_figure

_ACROSS, _MAX_DRAWN = 4, 24


def threshold_table(sessions: Sequence[Session]) -> pd.DataFrame:
    rows = [
        {"run": run, "block": found["block"], "sound": found.get("sound"), "ear": found.get("ear")}
        | {"level": np.nan if found["level"] is None else found["level"], "unit": found["unit"]}
        | {"variable": _adapted(session, found["block"])}
        for run, session in enumerate(sessions, 1)
        for found in session.thresholds
    ]
    return pd.DataFrame(rows)


def _adapted(session: Session, block: int) -> str | None:
    """The variable of one of the protocol's staircases that changes in this block."""
    stored = session.record.protocol
    root = Protocol.from_text(stored.text, stored.file, session.folder).root
    staircases = filter(None, (node.get("staircase") for node in root.walk()))
    names = [str(name.value) if (name := s.get("variable")) else "level" for s in staircases]
    trials = [trial for trial in session.trials if trial["block"] == block]
    return max(names, key=lambda name: len({trial.get(name) for trial in trials}), default=None)


def draw_staircases(thresholds: pd.DataFrame, trials: pd.DataFrame) -> Figure:
    found = thresholds.to_dict("records")[:_MAX_DRAWN]
    n_rows, n_columns = -(-len(found) // _ACROSS), min(len(found), _ACROSS)
    figure = new_figure(0.5 + 1.6 * n_rows, min(7.0, 1 + 2.2 * n_columns))
    grid = figure.subplots(n_rows, n_columns, sharey=True, squeeze=False)
    for axes, row in zip(grid.flat, found, strict=False):
        own = trials.loc[(trials["run"] == row["run"]) & (trials["block"] == row["block"])]
        own = own.reindex(columns=[row["variable"], "correct"])
        levels, right = own.apply(pd.to_numeric, errors="coerce").to_numpy(float).T
        places = np.arange(1, len(own) + 1)
        axes.plot(places, levels, linewidth=0.6)
        axes.scatter(
            places, levels, 8, np.where(right == 1, colour(0), "white"), ec=colour(0), zorder=3
        )
        if not np.isnan(row["level"]):
            axes.axhline(row["level"], **DASHED)
        about = ", ".join(text for text in (row["sound"], row["ear"]) if isinstance(text, str))
        axes.set_title(about or f"block {row['block']}", size=8)
    for axes in grid.flat[len(found) :]:
        axes.remove()
    figure.supxlabel("Trial in the block", size=8.5)
    figure.supylabel(f"Level ({', '.join(dict.fromkeys(thresholds['unit']))})", size=8.5)
    return figure
