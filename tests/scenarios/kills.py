"""Killing runs at seeded moments, and judging what is left by the bytes that a trigger box got."""

import itertools
import json
import random
import signal
import time
import uuid
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import psutil
import pyxdf

from cueline.analysis import align
from cueline.analysis.reading import read_recording
from scenarios.faults import AMPLIFIER, MISHAPS, start_amplifier, write_recording_rig
from support import serial_output, trials_of, write_protocol
from virtual_lab import Command, SerialPort, has_ended, read_tsv, wait_for

TIMED = ("in a trial", "in a trial, with the recorder", "in a trial, all processes", "starting")
TORN = ("journal", "row of a table", "whole table", "session.json", "closing", "recording")
_RUN = ["run", "study.yaml", "--participant=1", "--rig=rig.yaml", "--out=data", "--simulate"]
_MIDDLE, _PAUSE = 250, 251


@dataclass
class Tally:
    kills: Counter = field(default_factory=Counter)
    n_sessions: int = 0
    n_trials: int = 0
    n_recordings: int = 0
    n_torn: int = 0
    """Kills that left half a line, half a chunk or half a temporary file."""
    lost: list = field(default_factory=list)
    doubled: list = field(default_factory=list)
    close_calls_s: list = field(default_factory=list)
    """Of each trial that ran on into the next and was presented again: how long before the process
    was seen to be dead it had ended. Nothing outside can tell whether its end was written."""


def kill_runs(folder, kinds, seed, n_trials):
    """One kill of each of `kinds`, in as many sessions as that takes, each resumed to its end."""
    rng, tally, left = random.Random(seed), Tally(), list(kinds)
    with Command(folder, AMPLIFIER) as lab:
        name = f"amp-{uuid.uuid4().hex[:8]}"
        start_amplifier(lab, name)
        while left:
            tally.n_sessions += 1
            (place := Path(folder, str(tally.n_sessions))).mkdir()
            with Command(place) as cueline, SerialPort() as box:
                session = _Session(place, cueline, box, name, n_trials, tally)
                while not session.is_complete:
                    if session.run_sitting(left[0] if left else None, rng):
                        tally.kills[left.pop(0)] += 1
                session.judge()
    return tally


class _Session:
    def __init__(self, place, cueline, box, amplifier, n_trials, tally):
        self._place, self._cueline, self._box, self._tally = place, cueline, box, tally
        self._asked = list(range(2, n_trials + 1, 3))
        protocol = f"""
            factors: {{number: {list(range(1, n_trials + 1))}}}
            variables: {{length: {{between: [60 ms, 160 ms]}}}}
            steps:
              - {{mark: start, duration: $length}}
              - {{mark: middle, duration: 100 ms}}
              - when: {{number: {self._asked}}}
                ask: {{name: side, text: Where?, keys: {{f: left, j: right}}}}
                timeout: 100 ms
            markers: {{start: $number, middle: {_MIDDLE}, pause: {_PAUSE}}}
            """
        path = write_protocol(place, protocol)
        self._planned = [row["number"] for row in trials_of(path, participant="1")]
        write_recording_rig(place, amplifier, markers=[serial_output(box, "triggerbox")])
        self._sittings = {}
        self._start_up_s = 3.0

    @property
    def _folder(self):
        found = sorted(self._place.glob("data/*/*/*/session.json"))
        return found[0].parent if found else None

    @property
    def _record(self):
        return json.loads((self._folder / "session.json").read_text("utf-8"))

    @property
    def is_complete(self):
        return bool(self._folder) and self._record["status"] == "complete"

    def run_sitting(self, kind, rng):
        """Whether it was killed, which it is not if it runs out of trials first."""
        n_before, box = len(self._box.data), self._box
        env = {"PYTHONPATH": str(MISHAPS), "PYTHONDONTWRITEBYTECODE": "1"}
        env |= {"TEAR": _tear(kind, rng, bool(self._folder))} if kind in TORN else {}
        command = ["resume", self._folder, "--simulate"] if self._folder else _RUN
        run, started_s, family = self._cueline.start(*command, env=env), time.perf_counter(), {}

        def until(condition, timeout=240):
            def look():
                with suppress(psutil.Error):
                    for child in psutil.Process(run.pid).children() if len(family) < 2 else ():
                        if (module := "".join(child.cmdline()[-1:])).startswith("cueline.exp"):
                            family[module.rpartition(".")[2]] = child
                return run.poll() is not None or condition()

            wait_for(look, timeout)

        def let_pass(duration_s):
            deadline_s = time.perf_counter() + duration_s
            until(lambda: time.perf_counter() > deadline_s - 0.05)
            time.sleep(max(deadline_s - time.perf_counter(), 0))

        if kind == "starting":
            let_pass(rng.uniform(0.2, 1) * self._start_up_s)
        elif kind in (*TIMED, "closing"):
            until(lambda: any(box.data[n_before:]))
            self._start_up_s = time.perf_counter() - started_s
            # A resume first waits a second for the participant.
            let_pass(rng.uniform(0, 1.2) + 0.9 * (_PAUSE in box.data[n_before:]))
        if kind == "closing":
            run.send_signal(signal.SIGINT)
        if kind == "recording":
            until(lambda: "recorder" in family and has_ended(family["recorder"]))
        elif kind not in TIMED:
            until(lambda: False, 600)
        run.kill()
        victims = {TIMED[1]: ["recorder"], TIMED[2]: ["recorder", "engine"]}.get(kind, [])
        for name in family.keys() & victims:
            with suppress(psutil.NoSuchProcess):
                family[name].kill()
        killed_s, status = time.perf_counter(), run.wait()
        assert status in (0, -signal.SIGKILL, -signal.SIGXFSZ), f"{kind}: {run.output}"
        wait_for(lambda: all(map(has_ended, family.values())), 60, "the children to follow")

        received = box.received[n_before:]
        assert "engine" in victims or not received or received[-1][1] == 0, f"{kind}: lines high"
        if sent := [(time_s, code) for time_s, code in received if code]:
            number = len(self._record["sittings"])
            self._sittings[number] = sent, killed_s
            read_recording(path := self._folder / f"recording-{number}.xdf")
            if "recorder" not in victims and kind != "recording":
                streams = pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
                assert all("footer" in stream for stream in streams), "the recorder closes it"
        self._tally.n_torn += status != 0 and self._is_torn()
        return status != 0

    def _is_torn(self):
        texts = [*self._place.glob("data/*/*/*/*.jsonl"), *self._place.glob("data/*/*/*/*.tsv")]
        return (
            any(path.read_bytes()[-1:] not in (b"", b"\n") for path in texts)
            or any(self._place.glob("data/*/*/*/.*.part.*"))
            or any(map(_ends_in_half_a_chunk, self._place.glob("data/*/*/*/*.xdf")))
        )

    def judge(self):
        tally, trials = self._tally, read_tsv(self._folder / "trials.tsv")
        kept = [int(row["number"]) for row in trials]
        tally.n_trials += len(trials)
        tally.lost += set(self._planned) - set(kept)
        tally.doubled += [number for number, n in Counter(kept).items() if n > 1]
        assert list(dict.fromkeys(kept)) == [n for n in self._planned if n in kept]
        kept_in = {int(row["number"]): int(row["sitting"]) for row in trials}
        for sitting, (sent, killed_s) in self._sittings.items():
            starts = [(time_s, code) for time_s, code in sent if code < _MIDDLE]
            tally.doubled += [code for _, code in starts if kept_in.get(code, sitting) < sitting]
            for index, ((_, code), (ended_s, _)) in enumerate(itertools.pairwise(starts)):
                if kept_in.get(code) == sitting:
                    continue
                # No trial follows a question until the presenter has dealt with all before it.
                if any(later in self._asked for _, later in starts[index:-1]):
                    tally.lost.append(code)
                else:
                    tally.close_calls_s.append(killed_s - ended_s)
        for number, sitting in kept_in.items():
            whole = bytes([number, _MIDDLE])
            assert whole in bytes(code for _, code in self._sittings[sitting][0]), "never presented"
        assert not list(self._folder.glob(".*.part.*"))
        self._judge_recordings()

    def _judge_recordings(self):
        for path in self._folder.glob("recording-*.xdf"):
            streams = pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
            eeg, markers = sorted(streams, key=lambda stream: stream["info"]["type"])
            assert set(np.diff(eeg["time_series"][:, 0])) == {1}
            sent, _ = self._sittings.get(int(path.stem.partition("-")[2]), ([], None))
            pairs = zip(markers["time_series"], sent, strict=False)
            assert all(int(text) == code for (text,), (_, code) in pairs)
            read_recording(path)
            self._tally.n_recordings += 1
        events = align(self._folder).events
        assert events["matched"][events["trial"].notna() & ~events["interrupted"]].any()


def _tear(kind, rng, is_resumed):
    table = rng.choice(["events.tsv", "trials.tsv"])
    return {
        "journal": f"trials.tsv {rng.randint(1, 3)} {rng.randint(1, 600)} journal.jsonl",
        "row of a table": f"{table} {rng.randint(1, 3)} {rng.randint(1, 30)}",
        "whole table": f".*.part.tsv {rng.randint(1, 2)} {rng.randint(1, 80)}",
        "session.json": f".*.part.json {rng.randint(1, 2) + 2 * (not is_resumed)} "
        f"{rng.randint(1, 2000)}",
        "closing": f".*.part.tsv {rng.randint(3, 4)} {rng.randint(1, 80)}",
        "recording": f"recording-*.xdf 1 {rng.choice([1, 20]) * rng.randint(1, 900)}",
    }[kind]


def _ends_in_half_a_chunk(path):
    content, at = path.read_bytes(), 4
    while at < len(content):
        at += 1 + content[at] + int.from_bytes(content[at + 1 : at + 1 + content[at]], "little")
    return at != len(content)
