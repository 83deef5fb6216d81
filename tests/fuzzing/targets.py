"""Each target spoils one kind of file, and then does with it what the commands would."""

import csv
import io
import json
import shutil
from contextlib import redirect_stderr, redirect_stdout, suppress
from functools import cached_property
from pathlib import Path

from cueline.analysis import analyze, export_bids
from cueline.app.commands.check import print_report
from cueline.app.commands.preview import preview
from cueline.common import CuelineError
from cueline.common.nodes import parse_yaml
from cueline.common.tables import format_tsv
from cueline.experiment.rig.editing import update_rig
from cueline.experiment.rig.loading import Rig, load_rig, stored_rig
from cueline.experiment.run.launch import close_session, resume_session, run_session
from cueline.experiment.run.preflight import preflight
from cueline.experiment.run.sitting import Conduct
from cueline.protocols import PlanRequest, load_protocol, shipped_protocols
from cueline.protocols.language.new_protocol import STARTER
from cueline.protocols.review.outline import settings_of
from cueline.sessions.listing import list_sessions
from cueline.sessions.record import SessionRecord
from cueline.sessions.replanning import plan_of
from cueline.sessions.thresholds import read_thresholds

from .mutation import mutated_bytes, mutated_tree, odd_value

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
DRY = Conduct(simulate=True, dry=True)
BRIEF = ("hearing-thresholds", "dichotic-tones", STARTER, EXAMPLES / "posner.yaml")
SHORTER = {"bursts": 20, "tones": 4, "clicks": 20, "most_trials": 10}
SHORTER |= {"target_talkers": 1, "clips_per_talker": 1}

RIG = """\
format: 1
display:
  layout: separate  # a comment
  screens: {left: 1, center: 2, right: 3}
  refresh_hz: 60
  width_cm: 53
  distance_cm: 70
  photodiode: {screens: center, corner: top-left, size_px: 40}
audio: {backend: pyo, device: jack, rate: 48000, ear_channels: [1, 2], trigger_channel: 3}
markers:
  - {type: serial, port: COM3, device: generic, baud: 9600, pulse_ms: 10, latency_ms: 1}
  - {type: lsl, name: cueline, wait_s: 3}
record: {streams: [{name: EEG}]}
calibration:
  full_scale_db_spl: 110
  max_db_spl: 100
  date: 2026-03-31
  left: {500: 106.5, 1000: 108}
  right: {500: 107, 1000: 109}
"""
RIG_PROTOCOL = """\
format: 1
steps:
  - mark: tone
    duration: 6 frames
    show: {circle: white, size: 2 deg}
    play: {tone: 1 kHz, level: 60 dB SPL, duration: 20 ms}
markers: {tone: 1}
"""
TABLE = [
    ["Word", "Ear", "Pitch (Hz)", "Level", "Gap (ms)", "Code", "Key"],
    ["café", "left", "500", "60 dB SPL", "100", "1", "yes"],
    ["well, no", "right", "1000", "65 dB SPL", "250.5", "2", "no"],
    ["two words", "left", "2000", "-40 dB FS", "0", "3", "n/a"],
]
TABLE_PROTOCOL = """\
format: 1
table: trials.csv
rules: {same: ear, max_in_a_row: 2}
steps:
  - duration: $gap
  - mark: word
    show: {text: "Did you hear $word?"}
    play: {tone: $pitch, level: $level, ear: $ear, duration: 50 ms}
    ask: {name: heard, keys: {y: yes, n: no}, answer: $key}
markers: {word: $code}
"""
SESSION_PROTOCOL = """\
format: 1
trials: 4
staircase: {variable: level, start: 14 dB SPL, min: 0 dB SPL, max: 60 dB SPL, step_sizes: 8 dB,
            down_after: 1, reversals: 1, average_last: 1, store_threshold: true}
factors: {side: [left, right]}
instructions: Listen.
steps:
  - mark: tone
    play: {tone: 1 kHz, level: $level, ear: left, duration: 50 ms}
    ask: {name: where, keys: {f: left, j: right}, answer: $side}
markers: {tone: 1, response: 2}
"""
# What only a run with devices and an operator writes.
LIVE_RECORDS = [
    {"type": "marker", "event": 2, "output": "serial", "delay": 0.0004},
    {"type": "picture", "event": 2, "delay": 0.004},
    {"type": "note", "time": 2.0, "trial": 1, "text": "coughed"},
    {"type": "recording", "time": 2.0, "stream": "EEG", "state": "stalled", "note": "no data"},
    {"type": "repeat", "time": 9.0, "trial": 4, "parts": ["1/4"]},
]


class Samples:
    """The valid files. With `is_brief`, only quick protocols, and no pages are made."""

    def __init__(self, folder, is_brief=False):
        self._folder, self.is_brief = folder, is_brief

    @cached_property
    def protocols(self):
        """Each with its text, and its tree with fewer sounds in a train."""
        found = []
        every = (*shipped_protocols(), STARTER, *sorted(EXAMPLES.glob("*.yaml")))
        for source in BRIEF if self.is_brief else every:
            protocol = load_protocol(source)
            tree = protocol.root.without("description", "citation").plain()
            parameters = tree.get("parameters", {})
            for name, parameter in parameters.items():
                is_long = isinstance(parameter, dict) and "value" in parameter
                parameters[name] = SHORTER.get(name, parameter["value"] if is_long else parameter)
            found.append((protocol.text, tree))
        return found

    @cached_property
    def session(self):
        """A real dry run that was stopped, with each kind of record."""
        path = self._folder / "study.yaml"
        path.write_text(SESSION_PROTOCOL, "utf-8")
        done = run_session(load_protocol(path), PlanRequest("P01"), Rig(), self._folder, DRY)
        with (done.folder / "journal.jsonl").open("a", encoding="utf-8") as journal:
            journal.writelines(json.dumps(record) + "\n" for record in LIVE_RECORDS)
        done.record.model_copy(update={"status": "aborted"}).save(done.folder)
        return done.folder

    def copy_session(self, out):
        shutil.copytree(self.session.parents[1], out / "sub-P01")
        return out / self.session.relative_to(self._folder)


def _spoilt(text, tree, chance, donors=()):
    """JSON is also YAML."""
    if chance.random() < 0.2:
        return mutated_bytes(text.encode(), chance)
    return json.dumps(mutated_tree(tree, chance, donors), indent=1).encode()


def _check_and_run(path, request, rig, out):
    protocol = load_protocol(path)
    settings_of(protocol)
    checked = preflight(protocol, request, rig)
    with redirect_stdout(io.StringIO()):
        print_report(checked)
    format_tsv(*checked.plan.table()).encode()
    try:
        session = run_session(protocol, request, rig, out, DRY)
    except CuelineError as error:
        assert "damaged" not in str(error), "the run cannot read what it wrote"
        raise
    _check_tables(session)


def _check_tables(session):
    for name, rows in (("events.tsv", session.events), ("trials.tsv", session.trials)):
        lines = (session.folder / name).read_text("utf-8").splitlines()
        assert len(lines) == len(rows) + 1, f"{name} has other rows than the journal"
        assert len({line.count("\t") for line in lines}) == 1, f"{name} is ragged"


def protocol(samples, chance, folder):
    text, tree = chance.choice(samples.protocols)
    shutil.copy(EXAMPLES / "posner.csv", folder)
    overrides, donors = {}, [tree for _, tree in samples.protocols]
    if tree.get("parameters") and chance.random() < 0.15:
        name = chance.choice(list(tree["parameters"]))
        overrides[name] = str(odd_value(chance, tree["parameters"][name]))
        (folder / "study.yaml").write_text(json.dumps(tree), "utf-8")
        (folder / "overrides.json").write_text(json.dumps(overrides), "utf-8")
    else:
        (folder / "study.yaml").write_bytes(_spoilt(text, tree, chance, donors))
    request = PlanRequest("P01", overrides=overrides, trials=2, working_folder=folder)
    _check_and_run(folder / "study.yaml", request, Rig(), folder)
    if not samples.is_brief and chance.random() < 0.4:
        words = [f"{name}={value}" for name, value in overrides.items()]
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            preview(str(folder / "study.yaml"), "P01", folder / "p.html", overrides=words, trials=2)


def rig(samples, chance, folder):
    """No device is opened: the run is dry."""
    path = folder / "rig.yaml"
    path.write_bytes(_spoilt(RIG, parse_yaml(RIG, "rig").plain(), chance))
    if chance.random() < 0.3:
        update_rig(path, {"audio": {"buffer": 256}, "display": {"latency_ms": 12.5}})
    loaded = load_rig(path)
    assert stored_rig(json.loads(json.dumps(loaded.as_dict())), path) == loaded
    (folder / "study.yaml").write_text(RIG_PROTOCOL, "utf-8")
    _check_and_run(folder / "study.yaml", PlanRequest("P01", trials=1), loaded, folder)


def table(samples, chance, folder):
    rows = [list(row) for row in TABLE]
    for _ in range(chance.choice([0, 1, 1, 1, 2, 4])):
        row = chance.choice(rows)
        at = chance.randrange(len(row))
        row[at : at + chance.choice([0, *[1] * 9])] = [str(odd_value(chance, row[at]))]
    text = io.StringIO()
    csv.writer(text, delimiter=chance.choice(",;\t")).writerows(rows)
    data = text.getvalue().encode(chance.choice(["utf-8", "utf-16", "cp1252"]), "replace")
    is_spoilt = rows != TABLE and chance.random() < 0.8
    (folder / "trials.csv").write_bytes(data if is_spoilt else mutated_bytes(data, chance))
    (folder / "study.yaml").write_text(TABLE_PROTOCOL, "utf-8")
    _check_and_run(folder / "study.yaml", PlanRequest("P01"), Rig(), folder)


def journal(samples, chance, folder):
    session = samples.copy_session(folder)
    path = session / "journal.jsonl"
    data = path.read_bytes()
    if chance.random() < 0.2:
        path.write_bytes(mutated_bytes(data, chance))
    else:
        records = [json.loads(line) for line in data.splitlines()]
        kind = chance.choice(sorted({record["type"] for record in records}))
        at = chance.choice([n for n, record in enumerate(records) if record["type"] == kind])
        records[at : at + 1] = mutated_tree(records[at : at + 1], chance, records)
        path.write_text("".join(json.dumps(record) + "\n" for record in records), "utf-8")
    _close_and_resume(session, folder, not samples.is_brief and chance.random() < 0.3)


def record(samples, chance, folder):
    session = samples.copy_session(folder)
    path = chance.choice([*[session / "session.json"] * 5, *sorted(folder.rglob("*.json"))])
    text = path.read_text("utf-8")
    path.write_bytes(_spoilt(text, json.loads(text), chance))
    list_sessions(folder)
    read_thresholds(folder / "sub-P01")
    plan_of(SessionRecord.load(session))
    _close_and_resume(session, folder, not samples.is_brief and chance.random() < 0.3)


def _close_and_resume(folder, out, is_analysed):
    closed = close_session(folder)
    _check_tables(closed)
    assert [entry.n_trials for entry in list_sessions(out)] == [len(closed.trials)]
    if is_analysed:
        with suppress(CuelineError), redirect_stderr(io.StringIO()):
            export_bids([folder], out / "bids")
        with suppress(CuelineError):
            analyze(folder, settings={"method": "behaviour"}, jobs=1).save(out / "report")
    # Whatever the file now says, a fuzzed session must never reach for a device.
    if closed.record.dry:
        _check_tables(resume_session(folder, DRY))


TARGETS = {target.__name__: target for target in (protocol, rig, table, journal, record)}
