"""The design of the trials that are analysed: from a session's plan, or else from their labels."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..protocols.design.randomisation import BLOCKS, TRIALS, Design, find_design
from ..protocols.language.analyses import Analysis
from ..protocols.language.loading import parameter_values
from ..protocols.review.testability import drawn_by_chance
from ..sessions.replanning import request_of
from .arrays import Ints
from .selection import LATE, WRONG
from .trials import Trials


def design_of(trials: Trials, settings: Analysis) -> Design:
    """Trials that were left out for how they went count too, as their gaps would hide the order."""
    others = trials.others
    lost = others.loc[others["reason"].isin([WRONG, LATE])] if "reason" in others else others[:0]
    table: Any = pd.concat([trials.table, lost] if len(lost) else [trials.table], ignore_index=True)
    files = _in_order_of_recording(trials)[table["file"].to_numpy(int)]
    order = np.lexsort((table["time"].to_numpy(float), files))
    nests, drawn = {"files": files[order]}, set()
    if trials.alignments:
        columns = {"runs": "run", BLOCKS: "block", TRIALS: "trial"}
        nests = {noun: table[own].fillna(-1).to_numpy(int)[order] for noun, own in columns.items()}
        drawn = set.intersection(
            *(_drawn(trials, n, settings) for n in range(len(trials.alignments)))
        )
        # A run with the seed of another repeats its order, so nothing was drawn for it.
        if len({own.session.record.seed for own in trials.alignments}) < len(trials.alignments):
            drawn = set()
    design = find_design(table["label"].to_numpy(np.int64)[order], nests, drawn)
    design = replace(design, by_name=settings.compares == "by name")
    return design.only(np.argsort(order)[: len(trials)])


def _drawn(trials: Trials, run: int, settings: Analysis) -> set[str]:
    protocol, request = request_of(trials.alignments[run].session.record)
    parameters = parameter_values(protocol, request.overrides)
    return drawn_by_chance(protocol, parameters, next(iter(settings.classes), ""))


def _in_order_of_recording(trials: Trials) -> Ints:
    """Each file's rank: by the dates in the files if all differ, or else as they were named."""
    dates = [recording.raw.info["meas_date"] for recording in trials.recordings]
    if trials.alignments or None in dates or len(set(dates)) < len(dates):
        return np.arange(len(dates))
    return np.argsort(np.argsort(dates))
