"""Following a run from outside, by reading its journal and its mailbox."""

import math
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from ....common.errors import CuelineError
from ....common.wording import in_sentences
from ....protocols.steps.answers import hits_in
from ....sessions.folder import JOURNAL
from ....sessions.journal import Record, is_whole
from ....sessions.record import SessionRecord
from ....sessions.tables import Tables
from ....sessions.timing import summarise_timing
from ...decoder.messages import Follow
from ...rig.decoder import DecoderRig
from .detached_run import DetachedRun
from .mailbox import COMMANDS, OUTPUT, REPORTS, Message, Tail
from .status import Grade, Phase, SentMarker, Shown, Status

_N_MARKERS = 8
_STUCK_S = 20.0
_KEPT = "The finished trials are kept."
# Advice for a terminal, which a watcher has buttons for.
_FOR_A_TERMINAL = (_KEPT, "F9 pauses")


@dataclass(frozen=True)
class _Part:
    key: str
    block: int | None
    is_trial: bool
    estimated_s: float


@dataclass(frozen=True)
class _Block:
    number: int
    name: str
    is_practice: bool
    is_adaptive: bool


class RunWatcher:
    """It only reads, so any number may follow one run, and may begin at any time."""

    def __init__(self, run: DetachedRun) -> None:
        self._run, self._reports = run, Tail(run.mailbox / REPORTS)
        self._commands = Tail(run.mailbox / COMMANDS)
        self._folder: Path | None = None
        self._journal: Tail | None = None
        self._tables = Tables()
        self._parts: list[_Part] = []
        self._blocks: dict[int | None, _Block] = {}
        self._markers: deque[SentMarker] = deque(maxlen=_N_MARKERS)
        self._begun: Record = {}
        self._trial: Record = {}
        self._scene: Message = {}
        self._streams: dict[str | None, Record] = {}
        self._recording: Message | None = None
        self._decoder: Follow | None = None
        self._origin_s = 0.0
        self._told: list[str] = []
        self._problems: list[str] = []
        self._is_pausing = False
        self._stop_seen_s: float | None = None
        self._repeat: int | None = None
        self._asked_s = self._went_back_s = -math.inf
        self._last: Status | None = None

    def look(self) -> Status:
        if self._last:
            return self._last
        # Asked first, so that all that a dead run wrote is read below.
        is_alive = self._run.is_alive
        # From the command and not from its receipt, which a run that hangs would never give.
        if any(command["type"] == "stop" for command in self._commands.read()):
            self._stop_seen_s = self._stop_seen_s or time.monotonic()
        for report in self._reports.read():
            self._take_report(report)
        for record in filter(is_whole, self._journal.read() if self._journal else ()):
            self._take_record(record)
        if is_alive:
            return self._status()
        self._last = self._outcome(self._status())
        return self._last

    def _take_report(self, report: Message) -> None:
        match report:
            case {"type": "started"}:
                self._folder = Path(report["folder"])
                self._journal = Tail(self._folder / JOURNAL)
                self._parts = [_Part(*part) for part in report["parts"]]
                self._blocks = {block[0]: _Block(*block) for block in report["blocks"]}
            case {"type": "sitting"}:
                self._origin_s = report["origin_s"]
            case {"type": "scene"}:
                self._is_pausing &= not (report["is_paused"] or self._scene.get("is_paused"))
                self._scene = report
            case {"type": "told"} if not report["text"].startswith(_FOR_A_TERMINAL):
                self._told.append(in_sentences(report["text"]))
            case {"type": "failed"}:
                self._problems = [
                    in_sentences(p) for p in report["problems"] if not p.startswith(_KEPT)
                ]
            case {"type": "taken", "command": {"type": "pause"}}:
                self._is_pausing = True
            case {"type": "taken", "command": {"type": "repeat", "trial": trial}}:
                self._repeat, self._asked_s = trial, report["time_s"]

    def _take_record(self, record: Record) -> None:
        self._tables.feed(record)
        match record:
            case {"type": "sitting"}:
                self._went_back_s = -math.inf
                self._begun, self._trial, self._streams = {}, {}, {}
            case {"type": "begin"}:
                self._begun = record
                self._trial = record if record.get("trial") else self._trial
            case {"type": "event", "code": int(code)}:
                self._markers.appendleft(SentMarker(record["time"], code, record["name"]))
            case {"type": "repeat"}:
                self._trial, self._went_back_s = {}, record["time"]
            case {"type": "recording"}:
                self._streams[record.get("stream")] = record

    def _status(self) -> Status:
        tables, scene = self._tables, self._scene
        parts = [part for part in self._parts if not self._is_skipped(part)]
        to_do = [part for part in parts if part.key not in tables.results]
        now = next((part for part in to_do if part.key == self._begun.get("part")), None)
        spent_s = time.perf_counter() - self._origin_s - self._begun["time"] if now else 0.0
        left_s = sum(part.estimated_s for part in to_do)
        left_s -= min(max(spent_s, 0.0), now.estimated_s) if now else 0.0
        scored = [trial for trial in tables.trials if "correct" in trial]
        counted = [trial for trial in scored if not self._blocks[trial["block"]].is_practice]
        unbooked = scene if now and now.is_trial and scene.get("part") == now.key else {}
        frames, underruns = (
            sum(row.get(fault) or 0 for row in (*tables.trials, unbooked))
            for fault in ("dropped_frames", "underruns")
        )
        is_due = self._asked_s - self._origin_s > self._went_back_s
        block = self._blocks.get(self._trial.get("block"))
        recording, grade = self._health()
        hits = [hit for outcome in tables.results.values() for hit in hits_in(outcome)]
        return Status(
            phase=self._phase(),
            folder=self._folder,
            n_finished=len(tables.trials),
            n_trials=sum(part.is_trial for part in parts),
            left_s=left_s,
            share_done=1 - left_s / (sum(p.estimated_s for p in parts) or 1) if parts else 0.0,
            is_adaptive=any(self._blocks[p.block].is_adaptive for p in to_do if p.is_trial),
            trial=self._trial.get("trial"),
            is_in_trial=bool(now and now.is_trial),
            block=self._name(block) if block else "",
            variables=self._trial.get("variables", {}),
            shown=tuple(Shown(*thing) for thing in scene.get("shown", ())),
            heard=tuple(scene.get("heard", ())),
            is_waiting=scene.get("is_waiting", False),
            n_correct=sum(bool(trial["correct"]) for trial in counted or scored),
            n_scored=len(counted or scored),
            is_practice=bool(scored and not counted),
            markers=tuple(self._markers),
            dropped_frames=frames,
            underruns=underruns,
            late_markers=sum(trial["late_markers"] for trial in tables.trials),
            decoder=self._decoder,
            n_hits=sum(hits),
            n_decided=len(hits),
            recording=recording,
            recording_grade=grade,
            repeat_due=self._repeat if is_due else None,
            notes=tuple((note["onset"], note["text"]) for note in tables.notes),
            warnings=tuple(text for text in self._told if text not in recording),
            is_stuck=time.monotonic() - (self._stop_seen_s or math.inf) > _STUCK_S,
        )

    def _is_skipped(self, part: _Part) -> bool:
        """A staircase that has ended leaves the rest of its trials out."""
        has_ended = part.block in self._tables.thresholds
        return part.is_trial and has_ended and part.key not in self._tables.results

    def _name(self, block: _Block) -> str:
        words = [f"block {block.number} of {max(b.number for b in self._blocks.values())}"]
        words += [block.name, "practice" * block.is_practice]
        return ", ".join(dict.fromkeys(filter(None, words)))

    def _phase(self) -> Phase:
        if self._stop_seen_s:
            return "stopping"
        if not self._scene:
            return "starting"
        return (
            "paused" if self._scene["is_paused"] else "pausing" if self._is_pausing else "running"
        )

    def _health(self) -> tuple[str, Grade]:
        if not (self._folder and self._scene):
            return "", "faint"
        if self._recording is None:
            try:
                sitting = SessionRecord.load(self._folder).sittings[-1]
            except (CuelineError, OSError):
                return "", "faint"
            self._recording = dict(sitting.devices.get("recording", {}))
            decoder = DecoderRig.model_validate(sitting.rig.get("decoder", {}))
            self._decoder = Follow(decoder.name, decoder.scope)
        if not self._recording:
            return "Cueline is not recording. Watch the amplifier's own program.", "faint"
        states = {r["state"]: in_sentences(r["note"]) for r in self._streams.values()}
        for state in ("failed", "stalled", "changed"):
            if state in states:
                return states[state], "bad"
        names = [s["name"] for s in self._recording.get("streams", ()) if not s["own_markers"]]
        text = ", ".join(names) or "LabRecorder"
        with suppress(OSError):
            text += f": {(self._folder / self._recording['file']).stat().st_size / 1e6:.1f} MB"
        if "back" in states:
            return f"{text}. {states['back']}", "warn"
        return text, "good" if names else "faint"

    def _outcome(self, status: Status) -> Status:
        status = replace(status, shown=(), heard=(), is_waiting=False, is_in_trial=False)
        status = replace(status, repeat_due=None, is_stuck=False)
        if trials := self._tables.trials:
            lines = summarise_timing(self._tables.events, trials).lines()
            status = replace(status, timing=tuple(lines))
        stored = None
        with suppress(CuelineError, OSError):
            stored = SessionRecord.load(self._folder) if self._folder else None
        if stored and stored.status == "complete":
            return replace(status, phase="complete", left_s=0.0, share_done=1.0)
        by = stored.sittings[-1].stopped_by if stored and stored.sittings else None
        if not self._problems and (self._stop_seen_s or by == "the operator"):
            return replace(status, phase="stopped")
        return replace(status, phase="failed", problems=tuple(self._problems or self._last_words()))

    def _last_words(self) -> list[str]:
        lines = []
        with suppress(OSError):
            lines = (self._run.mailbox / OUTPUT).read_text("utf-8", "replace").splitlines()
        said = [
            s for s in lines if s and not s.startswith(("Note: ", "Session ")) and "INFO|" not in s
        ]
        cause = "The program that presents the run has ended without warning."
        return [cause, *(f"Its last words: {line}" for line in said[-1:])]
