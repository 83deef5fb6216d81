"""A session's events and trials as BIDS tables, each with a description of its columns."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...common.files import write_json, write_text
from ...common.tables import format_tsv
from ...sessions import Session
from ...sessions.tables import FAULTS, IN_DOUBT

Row = Mapping[str, Any]

# To BIDS these names mean something of its own, so a variable that has one is renamed.
_RESERVED = {"trial_type", "value", "sample", "stim_file", "channel", "HED", "practice", "matched"}
_RESERVED |= {"session_onset", "trial_duration"}
_OF_THE_RUN = ("sitting", *FAULTS, "on_time", IN_DOUBT)
_UNITS = {"deg": "degree", "frames": "frame"}
_COLUMNS: dict[str, dict[str, str]] = {
    "sample": {"Description": "The sample nearest to the onset, from 0."},
    "block": {"Description": "The block, from 1."},
    "trial": {"Description": "The trial, from 1 through the whole run."},
    "practice": {"Description": "Whether the block was practice."},
    "question": {"Description": "The question that this response or time-out ends."},
    "response": {"Description": "What the participant, or a live decoder, answered."},
    "correct": {"Description": "Whether the participant answered all of the trial rightly."},
    "picture_delay": {"Description": "How long after the onset the screen changed.", "Units": "s"},
    "picture_uncertainty": {"Description": "How far picture_delay may be off.", "Units": "s"},
    "matched": {"Description": "Whether this event's own marker is in the recording."},
    "interrupted": {"Description": "Whether the take was cut off or withdrawn, to be done again."},
    "sitting": {"Description": "1 for the first start of the run, and one more for each resume."},
    "session_onset": {"Description": "The trial's start on the session's clock.", "Units": "s"},
    "trial_duration": {"Description": "From the trial's start to its end.", "Units": "s"},
    "dropped_frames": {"Description": "Video frames left out, and frames of lateness."},
    "underruns": {"Description": "Dropouts of the sound card that were noticed."},
    "late_markers": {"Description": "Serial markers that were sent late."},
    "on_time": {"Description": "Whether the trial had no fault of timing."},
    "late_starts": {"Description": "Steps that began over 0.3 s after the one before had ended."},
    "input_in_doubt": {"Description": "Whether a press may be missing, or be the operator's."},
}
_BY_ENDING: dict[str, dict[str, str]] = {
    "answer": {"Description": 'The right response to the question "{}".'},
    "options": {"Description": 'The options of the question "{}", in the order shown.'},
    "response": {"Description": 'The response to the question "{}".'},
    "rt": {"Description": 'The response time for the question "{}".', "Units": "s"},
    "correct": {"Description": 'Whether the question "{}" was answered rightly.'},
    "talker": {"Description": 'The talker of the clip "{}".'},
}
_OF_A_DECODER: dict[str, dict[str, str]] = {
    "response": {"Description": 'The class that a live decoder chose for the question "{}".'},
    "probability": {"Description": 'The probability that the decoder gave its choice for "{}".'},
    "stamp": {"Description": 'When the signal decoded for "{}" ends in the session.', "Units": "s"},
    "hit": {"Description": 'Whether the decoder chose rightly for "{}". It is not behaviour.'},
}


def write_events(stem: Path, session: Session, events: Sequence[Row], rate: float | None) -> None:
    """An event's `time` is in the recording, or with no `rate` on the session's clock."""
    record = session.record
    correct = {trial["trial"]: trial.get("correct") for trial in session.trials}
    rows = [
        {
            **_variables(event, record.event_variables),
            **{key: event.get(key) for key in (*_COLUMNS, "duration", "response_time")},
            "onset": event["time"],
            "trial_type": event["event"],
            "value": event["code"],
            "sample": rate and round(event["time"] * rate),
            "practice": _is_practice(session, event),
            "correct": None if event["interrupted"] else correct.get(event["trial"]),
        }
        for event in sorted(events, key=lambda event: event["time"])
    ]
    head = ["onset", "duration", "trial_type", "value", "sample", "response_time", "block", "trial"]
    tail = [
        "question",
        "response",
        "correct",
        "picture_delay",
        "matched",
        "practice",
        "interrupted",
        "picture_uncertainty",
    ]
    columns = [*head, *_variables({}, record.event_variables), *tail]
    columns = [c for c in columns if rate or c not in ("sample", "matched")]

    names = dict.fromkeys(row["trial_type"] for row in rows)
    meanings = {str(m.code): ": ".join(filter(None, (m.event, m.meaning))) for m in record.markers}
    meanings |= {
        str(r["value"]): r["trial_type"]
        for r in rows
        if r["value"] and str(r["value"]) not in meanings
    }
    sidecar = _described(session, columns[columns.index("block") :]) | {
        "trial_type": {
            "Description": "The event's name in the protocol.",
            "Levels": {name: f'The event "{name}".' for name in names},
        },
        "value": {"Description": "The marker code that was sent.", "Levels": meanings},
        "StimulusPresentation": {
            "SoftwareName": "Cueline",
            "SoftwareVersion": record.versions.get("cueline", "n/a"),
            "OperatingSystem": record.versions.get("system", "n/a"),
        },
    }
    sidecar |= {"sample": _COLUMNS["sample"]} if rate else {"TaskName": record.protocol.name}
    write_text(stem.with_name(f"{stem.name}_events.tsv"), format_tsv(columns, rows))
    write_json(stem.with_name(f"{stem.name}_events.json"), sidecar)


def write_behaviour(stem: Path, session: Session, task: Mapping[str, str]) -> None:
    """BIDS keeps the names onset and duration for files of events."""
    variables = session.record.trial_variables
    rows = [
        {
            **_variables(trial, variables),
            **{key: trial.get(key) for key in ("block", "trial", *_OF_THE_RUN)},
            "practice": _is_practice(session, trial),
            "session_onset": trial["onset"],
            "trial_duration": trial["duration"],
        }
        for trial in session.trials
    ]
    own = ["session_onset", "trial_duration", *_OF_THE_RUN]
    columns = ["block", "trial", "practice", *_variables({}, variables), *own]
    write_text(stem.with_name(f"{stem.name}_beh.tsv"), format_tsv(columns, rows))
    write_json(stem.with_name(f"{stem.name}_beh.json"), {**task, **_described(session, columns)})


def _variables(row: Row, names: Sequence[str]) -> dict[str, Any]:
    return {f"var_{name}" if name in _RESERVED else name: row.get(name) for name in names}


def _is_practice(session: Session, row: Row) -> bool:
    return any(block.practice for block in session.record.blocks if block.block == row["block"])


def _described(session: Session, columns: Sequence[str]) -> dict[str, Any]:
    described, units = {}, session.record.units
    for column in columns:
        question, _, ending = column.rpartition("_")
        is_decoded = all(f"{question}_{own}" in columns for own in ("response", "stamp"))
        endings = _BY_ENDING | (_OF_A_DECODER if is_decoded else {})
        if column in _COLUMNS:
            described[column] = _COLUMNS[column]
        elif question and ending in endings:
            described[column] = {
                key: text.format(question) for key, text in endings[ending].items()
            }
        else:
            described[column] = {"Description": f'The protocol\'s variable "{column}".'}
            if unit := units.get(column) or units.get(column.removeprefix("var_")):
                described[column]["Units"] = _UNITS.get(unit, unit)
    return described
