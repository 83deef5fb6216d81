"""The session's tables, derived from the journal's records."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any

from .journal import Record

Row = dict[str, Any]

_EVENT_HEAD = ("onset", "duration", "block", "trial", "event", "code")
_EVENT_TAIL = ("question", "response", "response_time", "planned_onset", "marker_delay")
_EVENT_TAIL += ("picture_delay", "sitting", "interrupted", "picture_uncertainty")
LATE_MARKER_S = 0.003
FAULTS = {
    "dropped_frames": "a dropped frame",
    "underruns": "an audio underrun",
    "late_markers": "a late marker",
    "late_starts": "a stall between two steps",
}
"""The columns of trials.tsv that count faults of timing."""
IN_DOUBT = "input_in_doubt"
_TRIAL_TAIL = ("onset", "duration", "sitting", "dropped_frames", "underruns", "late_markers")
_TRIAL_TAIL += ("on_time", "late_starts", IN_DOUBT)
PRESS_COLUMNS = (
    "onset",
    "sitting",
    "block",
    "trial",
    "device",
    "button",
    "key",
    "action",
    "x",
    "y",
)
NOTE_COLUMNS = ("onset", "sitting", "trial", "kind", "text")


def event_columns(variables: Sequence[str], as_run: bool = True) -> list[str]:
    return [*_EVENT_HEAD, *variables, *(_EVENT_TAIL if as_run else ())]


def trial_columns(variables: Sequence[str]) -> list[str]:
    return ["block", "trial", *variables, *_TRIAL_TAIL]


@dataclass
class _Take:
    begin: Record
    finished: bool = False
    withdrawn: bool = False
    is_in_doubt: bool = False
    rows: list[Row] = field(default_factory=list)
    event_ids: set[int] = field(default_factory=set)
    result: Row | None = None
    """Its row of trials.tsv."""

    def update_flags(self, late_ids: set[int]) -> None:
        if self.result is not None:
            self.result[IN_DOUBT] = self.is_in_doubt
            self.result["late_markers"] = len(self.event_ids & late_ids)
            self.result["on_time"] = not any(self.result[fault] for fault in FAULTS)


class Tables:
    """Builds the tables record by record, so that a run and a later reader share the same code."""

    def __init__(self, records: Iterable[Record] = ()) -> None:
        self.events: list[Row] = []
        self.trials: list[Row] = []
        self.notes: list[Row] = []
        """The operator's notes, and the repeats that they asked for."""
        self.presses: list[Row] = []
        self.results: dict[str, dict[str, Any]] = {}
        """The results of each finished part, by its key."""
        self.thresholds: dict[int, Record] = {}
        """The result of each block's staircase."""
        self.sitting = 0
        self.last_time_s = 0.0
        self._takes: dict[str, _Take] = {}
        self._ended: dict[str, _Take] = {}
        self._by_id: dict[int, Row] = {}
        self._owners: dict[int, _Take] = {}
        self._begun: list[Record] = []
        self._notes_by_id: dict[str, Row] = {}
        self._late: set[int] = set()
        for record in records:
            self.feed(record)

    @property
    def last_event_id(self) -> int:
        return max(self._by_id, default=0)

    def take_events(self) -> list[Row]:
        """Returns the events so far and forgets them, so later records cannot update their rows."""
        events, self.events, self._by_id, self._owners = self.events, [], {}, {}
        for take in self._takes.values():
            take.rows.clear()
        return events

    def feed(self, record: Record) -> None:
        kind, take = record["type"], self._takes.get(record.get("part", ""))
        if isinstance(record.get("time"), (int, float)):
            self.last_time_s = max(self.last_time_s, record["time"])
        if kind == "sitting":
            self.sitting, self._takes = record["sitting"], {}
            self._begun = []
        elif kind == "begin":
            self._takes[record["part"]] = _Take(record)
            self._begun.append(record)
            # A press can be journalled before the beginning that it follows.
            for row in takewhile(
                lambda row: row["onset"] >= record["time"], reversed(self.presses)
            ):
                row.update(block=record.get("block"), trial=record.get("trial"))
        elif kind == "press":
            self._press(record)
        elif kind == "doubt" and take:
            take.is_in_doubt = True
            take.update_flags(self._late)
        elif kind == "event" and take:
            self._event(record, take)
        elif kind in ("marker", "picture") and record.get("output") != "lsl":
            # A picture can be flipped, and journalled, before its event is.
            row, column = self._by_id.setdefault(record["event"], {}), f"{kind}_delay"
            row[column] = max(record["delay"], row.get(column, -math.inf))
            if kind == "marker":
                self._judge_marker(record)
            elif "uncertainty" in record:
                row["picture_uncertainty"] = record["uncertainty"]
        elif kind == "end" and take:
            self._end(record, take)
        elif kind == "threshold":
            self.thresholds[record["block"]] = record
        elif kind == "note":
            self._note(record, record["text"])
        elif kind == "repeat":
            self._withdraw(record)

    def _judge_marker(self, record: Record) -> None:
        """A wait for the box to finish another code is foreseen and corrected: it is no fault."""
        is_late = record["delay"] - record.get("queued", 0.0) > LATE_MARKER_S
        if is_late:
            self._late.add(record["event"])
        # The marker of a trial's last response leaves after the trial has ended.
        if owner := self._owners.get(record["event"]):
            owner.update_flags(self._late)

    def _note(self, record: Record, text: str) -> None:
        values = record["time"], self.sitting, record.get("trial"), record["type"], text
        row: Row = dict(zip(NOTE_COLUMNS, values, strict=True))
        # A note is stamped first, and may get its text later.
        if stamped := self._notes_by_id.get(record.get("id", "")):
            stamped["text"] = text
            return
        self.notes.append(row)
        if "id" in record:
            self._notes_by_id[record["id"]] = row

    def _press(self, record: Record) -> None:
        begin = next((b for b in reversed(self._begun) if b["time"] <= record["time"]), {})
        self.presses.append(
            {key: record.get(key) for key in ("device", "button", "key", "x", "y")}
            | {key: begin.get(key) for key in ("block", "trial")}
            | {"onset": record["time"], "sitting": self.sitting}
            | {"action": "press" if record["down"] else "release"}
        )

    def _withdraw(self, record: Record) -> None:
        """Marks a repeat's parts as unfinished again. Their events stay, marked as interrupted."""
        for key in map(str, record["parts"]):
            self.results.pop(key, None)
            if take := self._ended.pop(key, None):
                take.withdrawn = True
                for row in take.rows:
                    row["interrupted"] = True
                if take.begin.get("trial") is not None:
                    self.thresholds.pop(take.begin.get("block", 0), None)
        self.trials = [row for row in self.trials if row["trial"] < record["trial"]]
        self._note(record, f"the operator went back to the start of trial {record['trial']}")

    def _event(self, record: Record, take: _Take) -> None:
        row = self._by_id.setdefault(record["id"], {})
        row |= {
            **take.begin["variables"],
            **record.get("variables", {}),
            **{key: record.get(key) for key in ("duration", "code", "question", "response")},
            "onset": record["time"],
            "block": take.begin.get("block"),
            "trial": take.begin.get("trial"),
            "event": record["name"],
            "response_time": record.get("rt"),
            "planned_onset": record["planned"],
            "sitting": self.sitting,
            "interrupted": take.withdrawn
            or (take.begin.get("trial") is not None and not take.finished),
        }
        for opened in filter(None, map(self._by_id.get, record.get("closes", ()))):
            opened["duration"] = max(record["time"] - opened.get("onset", record["time"]), 0.0)
        take.rows.append(row)
        take.event_ids.add(record["id"])
        self._owners[record["id"]] = take
        self.events.append(row)

    def _end(self, record: Record, take: _Take) -> None:
        take.finished, begin = True, take.begin
        for row in take.rows:
            row["interrupted"] = False
        self._ended[record["part"]] = take
        self.results[record["part"]] = record["results"]
        if begin.get("trial") is not None:
            take.result = {
                **begin["variables"],
                **record["results"],
                **{key: record.get(key) for key in ("dropped_frames", "underruns")},
                "late_starts": record.get("late_starts") or 0,
                "block": begin.get("block"),
                "trial": begin["trial"],
                "onset": begin["time"],
                "duration": record["time"] - begin["time"],
                "sitting": self.sitting,
            }
            take.update_flags(self._late)
            self.trials.append(take.result)
