"""Aligned events as MNE epochs, with the trial table as their metadata."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd

from ...common.errors import CuelineError, suggest
from ...sessions import Session
from ...sessions.tables import trial_columns
from ..recording import SIMULATED, Recording
from .marker_trains import MAX_DRIFT

_EVENT_COLUMNS = ("block", "trial", "event", "code", "onset", "file", "time", "matched")


def event_table(session: Session, events: pd.DataFrame, practice: bool) -> pd.DataFrame:
    """The recorded events of finished trials and around them, each with its trial's results."""
    rehearsed = [block.block for block in session.record.blocks if block.practice and not practice]
    keep = events["time"].notna() & ~events["interrupted"] & ~events["block"].isin(rehearsed)
    own = [
        *_EVENT_COLUMNS,
        *session.record.event_variables,
        "question",
        "response",
        "response_time",
    ]
    as_run = ["marker_delay", "picture_delay", "sitting", "picture_uncertainty"]
    table = events.loc[keep].reindex(columns=[*own, *as_run])
    results = [
        c for c in trial_columns(session.record.trial_variables) if c not in (*table, "duration")
    ]
    trials = pd.DataFrame(list(session.trials)).reindex(columns=["trial", *results])
    whole = {"block": "Int64", "trial": "Int64", "code": "Int64"}
    return table.astype(whole).merge(trials.astype({"trial": "Int64"}), on="trial", how="left")


def make_epochs(
    session: Session,
    recordings: Sequence[Recording],
    events: pd.DataFrame,
    names: list[str],
    window_s: tuple[float, float],
    where: dict[str, Any],
    practice: bool,
    on_picture: bool,
    options: dict[str, Any],
) -> mne.Epochs:
    table = event_table(session, events, practice)
    for name in names:
        if name not in (known := events["event"].unique().tolist()):
            raise CuelineError(f'the session has no event "{name}"; {suggest(name, known)}')
    for column, values in {"event": names, **where}.items():
        if column not in table:
            raise CuelineError(f'there is no column "{column}"; {suggest(column, table.columns)}')
        table = table.loc[
            table[column].isin(values if isinstance(values, (list, tuple)) else [values])
        ]
    if table.empty:
        raise CuelineError(f"no recorded {' or '.join(names)} event is left to make epochs of")

    raw, starts = _joined(recordings)
    times_s = table["time"].to_numpy(float)
    if on_picture:
        times_s = times_s + np.nan_to_num(table["picture_delay"].to_numpy(float))
    files = table["file"].to_numpy(int)
    rates = np.array([recording.raw.info["sfreq"] for recording in recordings])
    samples = starts[files] + np.round(times_s * rates[files]).astype(int)
    order = np.argsort(samples, kind="stable")
    table, samples = table.iloc[order].reset_index(drop=True), samples[order]
    # MNE allows one event a sample, and two sequences can coincide. Moving one loses no trial.
    samples = np.maximum.accumulate(samples - np.arange(len(samples))) + np.arange(len(samples))

    event_id = {
        name: number for number, name in enumerate(names, 1) if (table["event"] == name).any()
    }
    marks = np.column_stack(
        [samples, np.zeros_like(samples), table["event"].map(event_id.__getitem__)]
    )
    options = {"baseline": None, "preload": True, "verbose": "warning"} | options
    epochs = mne.Epochs(raw, marks, event_id, *window_s, metadata=table, **options)
    if any(recording.simulated for recording in recordings):
        epochs.info["description"] = SIMULATED
    return epochs


def _joined(recordings: Sequence[Recording]) -> tuple[Any, np.ndarray]:
    """All files as one, with each seam marked so that no epoch spans it, and where each starts."""
    raws = []
    for recording in recordings:
        raw: Any = recording.raw
        if recording.breaks_s or len(recordings) > 1:
            raw = _at_rate_of(raw, raws[0]) if raws else raw.copy()
            for break_s in recording.breaks_s:
                raw.annotations.append(raw.first_time + break_s, 0, "BAD boundary")
        raws.append(raw)
    starts = raws[0].first_samp + np.cumsum([0, *(raw.n_times for raw in raws[:-1])])
    if len(raws) == 1:
        return raws[0], starts
    try:
        return mne.concatenate_raws(raws, verbose="error"), starts
    except ValueError as error:
        raise CuelineError(
            f"the files differ in their channels or rate ({error}); align each one alone"
        ) from None


def _at_rate_of(raw: Any, first: Any) -> Any:
    """A copy of `raw`, at the rate of `first` if close: MNE cannot join XDF's measured rates."""
    ratio = raw.info["sfreq"] / first.info["sfreq"]
    if ratio == 1 or abs(ratio - 1) > MAX_DRIFT or raw.ch_names != first.ch_names:
        return raw.copy()
    return mne.io.RawArray(raw.get_data(), first.info, verbose="error")
