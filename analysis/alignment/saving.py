"""An alignment as files: its events, the numbers of its fits, and a plot of their residuals."""

from dataclasses import asdict
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from ...common.files import atomic_path, write_json, write_text
from ...common.tables import format_tsv
from ...sessions.tables import event_columns
from .aligned import Alignment

FORMAT = 1
FILES = EVENTS, FIGURES, PLOT = "aligned_events.tsv", "alignment.json", "alignment.png"


def save_alignment(alignment: Alignment, out: Path) -> None:
    own = alignment.events[["file", "time", "matched", "residual"]].astype(object)
    placed = own.where(pd.notna(own), None).to_dict("records")  # pyright: ignore[reportCallIssue]
    rows = [event | place for event, place in zip(alignment.session.events, placed, strict=True)]
    columns = [*own.columns, *event_columns(alignment.session.record.event_variables)]
    write_text(out / EVENTS, format_tsv(columns, rows))
    figures = {
        "format": FORMAT,
        "simulated": alignment.simulated,
        "recordings": [str(recording.path) for recording in alignment.recordings],
        "fits": [asdict(fit) for fit in alignment.fits],
        "notes": alignment.notes,
    }
    write_json(out / FIGURES, figures)
    with atomic_path(out / PLOT) as temporary:
        plot_residuals(alignment).savefig(temporary, dpi=150)


def plot_residuals(alignment: Alignment) -> Figure:
    n_files, events = len(alignment.recordings), alignment.events
    figure = Figure(figsize=(8, 0.6 + 2.6 * n_files), layout="constrained")
    for index, (recording, axes) in enumerate(
        zip(alignment.recordings, figure.subplots(n_files, squeeze=False).flat, strict=True)
    ):
        own = events.loc[(events["file"].fillna(-1) == index) & events["code"].notna()]
        found, missing = own.loc[own["matched"]], own.loc[~own["matched"]]
        half_ms = 500 / recording.raw.info["sfreq"]
        axes.axhspan(-half_ms, half_ms, color="0.9", label="one sample")
        axes.plot(
            found["time"], 1000 * found["residual"], ".", ms=3, label=f"matched ({len(found)})"
        )
        axes.plot(
            missing["time"],
            [0] * len(missing),
            "x",
            color="C3",
            label=f"no marker ({len(missing)})",
        )
        title = recording.path.name + " (simulated)" * recording.simulated
        axes.set_title(title, loc="left", parse_math=False)
        axes.set(xlabel="Time in the recording (s)", ylabel="Marker less fit (ms)")
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure
