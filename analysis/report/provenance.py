"""What a result rests on: the files, their alignment, what was left out, and every setting."""

import json
from collections.abc import Mapping
from functools import partial

import pandas as pd

from ...protocols.language.analyses import Analysis
from ...sessions.timing import summarise_timing
from ..alignment import Alignment
from ..alignment.saving import plot_residuals
from ..findings import Findings, Part, Plot, Table
from ..trials import Trials, identify
from ..wording import kinds_of
from .parts import versions_table

_MAX_SHOWN = 25


def recording_parts(trials: Trials) -> list[Part]:
    files = [
        {
            "file": number,
            "name": recording.path.name,
            "n_channels": len(recording.raw.ch_names),
            "rate_hz": recording.raw.info["sfreq"],
            "duration_s": round(recording.raw.n_times / recording.raw.info["sfreq"], 1),
            "n_markers": len(recording.markers.codes),
            "markers_from": recording.markers.source,
        }
        for number, recording in enumerate(trials.recordings)
    ]
    parts: list[Part] = [Table("recordings", "The recordings.", pd.DataFrame(files))]
    if not trials.alignments:
        return parts + [f"{r.path.name}: {note}." for r in trials.recordings for note in r.notes]
    for run, alignment in enumerate(trials.alignments, 1):
        parts += _alignment_parts(alignment, f"_run{run}" * (len(trials.alignments) > 1))
    return parts


def _alignment_parts(alignment: Alignment, suffix: str) -> list[Part]:
    parts: list[Part] = [
        f"In {alignment.recordings[fit.file].path.name}, {fit.n_matched} markers of sitting "
        f"{fit.sitting} matched the journal; {fit.n_missing} were missing and {fit.n_spurious} "
        f"spurious. The clock drifted by {fit.drift_ppm:+.1f} ppm, and the residuals have an SD of "
        f"{fit.jitter_ms:.2f} ms."
        for fit in alignment.fits
    ]
    parts += [f"Note: {note}." for note in alignment.notes]
    session = alignment.session
    if not session.record.dry:
        verdict, *details = summarise_timing(session.events, session.trials).lines()
        parts.append(" ".join([verdict, *(f"{line[0].upper()}{line[1:]}." for line in details)]))
    caption = "How far each recorded marker is from the fitted clock."
    return [*parts, Plot(f"alignment{suffix}", caption, partial(plot_residuals, alignment))]


def rejection_parts(trials: Trials, findings: Findings) -> list[Part]:
    rejected, channels = dict(sorted(findings.rejected_trials.items())), findings.rejected_channels
    text = f"Of {len(trials)} trials, {len(rejected) or 'none'} " + (
        "was rejected" if len(rejected) < 2 else "were rejected"
    )
    kinds = kinds_of(rejected.values())
    text += ": " * bool(kinds) + ", ".join(f"{n} {kind}" for kind, n in kinds.most_common()) + "."
    if len(others := trials.others["reason"].value_counts()):
        listed = ", ".join(f"{n} {reason}" for reason, n in others.items())
        text += f" Other events were not analysed: {listed}."
    parts: list[Part] = [text + " No channel was dropped." * (not channels)]
    if channels:
        rows = pd.DataFrame({"channel": [*channels], "reason": [*channels.values()]})
        parts.append(Table("rejected_channels", "Dropped channels.", rows, len(rows) <= _MAX_SHOWN))
    if rejected:
        rows = identify(trials, [*rejected]).assign(reason=[*rejected.values()])
        parts.append(Table("rejected_trials", "Rejected trials.", rows, len(rows) <= _MAX_SHOWN))
    return parts


def parameter_parts(settings: Analysis, versions: Mapping[str, str]) -> list[Part]:
    defaults = type(settings).model_fields
    rows = [
        {
            "parameter": name,
            "value": json.dumps(value, ensure_ascii=False).replace('"', "") if value != "" else "-",
            "default": getattr(settings, name)
            == defaults[name].get_default(call_default_factory=True),
        }
        for name, value in settings.model_dump(mode="json").items()
    ]
    caption = "Every parameter. Times are in seconds and frequencies in Hz."
    return [Table("parameters", caption, pd.DataFrame(rows)), versions_table(versions)]
