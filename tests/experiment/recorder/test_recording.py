"""Recording real LSL streams on loopback, read back by pyxdf."""

import json
import shutil
import time
import uuid

import numpy as np
import psutil
import pytest
import pyxdf

from cueline.sessions.xdf import mend
from scenarios.faults import AMPLIFIER, Bench, start_amplifier, write_recording_rig
from support import codes_of, only_session, serial_output, write_protocol
from virtual_lab import Command, read_tsv

pytestmark = pytest.mark.real_time

RUN = ["run", "study.yaml", "--participant=1", "--rig=rig.yaml", "--out=data"]
SHORT, ENDLESS = "--trials=3", "--trials=750"
NUMBERED = f"""
    factors: {{number: {list(range(1, 251))}}}
    repeat: 3
    steps: [{{mark: start, duration: 300 ms}}]
    markers: {{start: $number}}
    """


class Lab:
    def __init__(self, folder, python):
        self.folder, self._python = folder, python
        self.name = f"amp-{uuid.uuid4().hex[:8]}"
        write_protocol(folder, NUMBERED)

    def source(self, *arguments, **options):
        return start_amplifier(self._python, self.name, *arguments, **options)

    def rig(self, *arguments, **options):
        write_recording_rig(self.folder, self.name, *arguments, **options)

    @property
    def session(self):
        return only_session(self.folder / "data")

    @property
    def record(self):
        return json.loads((self.session / "session.json").read_text("utf-8"))

    def journal(self, kind):
        texts = [p.read_text("utf-8") for p in self.folder.glob("data/*/*/*/journal.jsonl")]
        records = [json.loads(line) for line in "".join(texts).split("\n")[:-1]]
        return [record for record in records if record["type"] == kind]

    def streams(self, sitting=1):
        path = self.session / f"recording-{sitting}.xdf"
        return pyxdf.load_xdf(path, dejitter_timestamps=False)[0]

    def written(self, kind, sitting=1):
        """The first channel of all that a running recorder has written of this type of stream."""
        # A copy cannot grow while it is read.
        copy = self.folder / "so-far.xdf"
        shutil.copy(self.session / f"recording-{sitting}.xdf", copy)
        mend(copy)
        streams = pyxdf.load_xdf(copy, synchronize_clocks=False, dejitter_timestamps=False)[0]
        return [row[0] for s in streams if s["info"]["type"] == [kind] for row in s["time_series"]]


@pytest.fixture
def lab(tmp_path):
    with Command(tmp_path, AMPLIFIER) as python:
        yield Lab(tmp_path, python)


def counts(stream):
    samples = stream["time_series"]
    assert len(samples)
    assert np.array_equal(samples, samples[:, :1] + np.arange(samples.shape[1]))
    return samples[:, 0]


def codes(stream):
    return [int(code) for (code,) in stream["time_series"]]


def test_a_run_records_every_sample_and_its_markers_with_no_lsl_output_in_the_rig(cueline, lab):
    lab.source(n_channels=64, rate=5000)
    lab.rig("wait_s: 60, stall_s: 60")
    done = cueline.run(*RUN, SHORT)
    assert done.returncode == 0, done.stderr
    markers, eeg = sorted(lab.streams(), key=lambda s: s["info"]["type"], reverse=True)
    events, (sitting,) = read_tsv(lab.session / "events.tsv"), lab.record["sittings"]
    assert set(np.diff(counts(eeg))) == {1}
    assert codes(markers) == codes_of(events)
    devices = sitting["devices"]
    origin_s = devices["clock_origin_s"] + devices["markers"][0]["clock_offset_s"]
    onsets_s = [float(e["onset"]) for e in events if e["code"] != "n/a"]
    assert markers["time_stamps"] - origin_s == pytest.approx(onsets_s, abs=1e-5)
    assert eeg["time_stamps"][0] < markers["time_stamps"][0]
    assert eeg["time_stamps"][-1] > markers["time_stamps"][-1]
    assert len(eeg["clock_times"]) >= 2
    assert eeg["footer"]["info"]["sample_count"] == [str(len(eeg["time_stamps"]))]
    assert [(s["name"], s["own_markers"]) for s in devices["recording"]["streams"]] == [
        (lab.name, False),
        ("cueline", True),
    ]
    assert not [note for note in sitting["notes"] if "LSL" in note]


def test_a_dry_run_records_nothing_and_needs_no_stream(cueline, lab):
    lab.rig()
    assert cueline.run(*RUN, SHORT, "--dry").returncode == 0
    assert not list(lab.session.glob("*.xdf"))


def test_missing_and_ambiguous_streams_stop_the_run_before_it_has_a_folder(cueline, lab):
    lab.source("a"), lab.source("b")
    lab.rig("wait_s: 2", others=f", {{name: no-{lab.name}}}")
    done = cueline.run(*RUN)
    assert done.returncode == 2
    said = " ".join(done.stderr.split())
    ambiguous, missing = said.split(f'no LSL stream with name "no-{lab.name}"')
    assert f'2 LSL streams have name "{lab.name}"' in ambiguous
    assert f'source_id "{lab.name}-b"' in ambiguous
    assert f'"{lab.name}" (type EEG, 4 channels at 250 Hz' in missing
    assert not (lab.folder / "data").exists()


def test_a_stream_that_stalls_or_restarts_pauses_the_run_and_is_recorded_again(
    cueline, lab, serial_port
):
    source = lab.source("")
    lab.rig(
        "wait_s: 60, stall_s: 0.5, after_s: 0", markers=[serial_output(serial_port, "triggerbox")]
    )
    run = cueline.start(*RUN, ENDLESS)
    run.wait_for(lambda: lab.journal("event"), timeout=120)

    def wait_until(state):
        run.wait_for(lambda: [n["state"] for n in lab.journal("recording")[-1:]] == [state], 60)

    (hold := lab.folder / f"{lab.name}.hold").touch()
    wait_until("stalled")
    # Trials follow each other every 0.3 s, so only a pause leaves the box alone for so long.
    run.wait_for(lambda: time.perf_counter() - serial_port.received[-1][0] > 1.2, 60, "a pause")
    run.wait_for(lambda: len(lab.journal("end")) == len(lab.journal("begin")), 60, "a trial's end")
    paused = serial_port.data
    assert paused[-1] == 0 and len(paused) == 1 + 2 * len(lab.journal("end"))
    hold.unlink()
    wait_until("back")
    run.wait_for(lambda: len(serial_port.data) > len(paused), 60, "the run to go on")
    # First the recorder must find the new source, and then liblsl does so by its source id.
    for first, n_channels in ((1_000_000, 4), (2_000_000, 4), (3_000_000, 2)):
        source.crash()
        wait_until("stalled")
        source = lab.source("a", first, n_channels)
        run.wait_for(lambda first=first: max(lab.written("EEG")) >= first, 60)
        wait_until("back")
    run.terminate()
    assert run.wait(60) == 1
    before, after = [s for s in lab.streams() if s["info"]["name"] == [lab.name]]
    steps = np.diff(counts(before))
    assert list(counts(before)[1:][steps != 1] // 1_000_000) == [1, 2]
    assert counts(after)[0] >= 3_000_000
    assert f'"{lab.name}" has stalled; check its source. The run pauses' in run.output
    sent = [code for code in serial_port.data if code]
    assert sent == codes_of(read_tsv(lab.session / "events.tsv")) and len(set(sent)) > 2
    assert len(read_tsv(lab.session / "trials.tsv")) >= len(sent) - 1, (
        "no trial was cut or repeated"
    )
    notes = " ".join(lab.record["sittings"][0]["notes"])
    assert "has stalled" in notes
    assert "recorded again" in notes
    assert "a new stream of the file" in notes


def test_a_recorder_that_dies_or_cannot_write_stops_the_run_and_leaves_a_readable_file(
    cueline, card, serial_port, lab
):
    lab.source()
    bench = Bench(cueline, lab.folder, serial_port, card)
    marks = f"{{type: lsl, name: marks-{lab.name}, required: true}}"
    bench.rig(others=[marks], write=lambda _, **rig: lab.rig(**rig))
    with bench.fault("the process that records has ended") as run:
        run.children["recorder"].kill()
    with bench.fault("the recording cannot be written") as run:
        # A limit on the size of files fails a write part-way, as a full disk does.
        limit = (lab.session / "recording-2.xdf").stat().st_size + 1000
        run.children["recorder"].rlimit(psutil.RLIMIT_FSIZE, (limit, limit))
    events = bench.finish()
    for sitting in (1, 2, 3):
        eeg, markers = sorted(lab.streams(sitting), key=lambda s: s["info"]["type"])
        assert set(np.diff(counts(eeg))) == {1}
        journalled = codes_of([e for e in events if e["sitting"] == str(sitting)])
        assert codes(markers) == journalled[: len(codes(markers))] != []


def test_a_recorder_that_freezes_stops_the_run(cueline, lab):
    lab.source()
    lab.rig()
    run = cueline.start(*RUN, ENDLESS, "--simulate")
    run.wait_for(lambda: len(lab.journal("event")) > 2, 120, "the first trials")
    # On Windows each Python is the child of a launcher with the same arguments.
    children = psutil.Process(run.pid).children(recursive=True)
    [c for c in children if c.cmdline()[-1].endswith("recorder")][-1].suspend()
    assert run.wait(150) == 2
    assert "the recorder does not answer" in lab.record["sittings"][-1]["stopped_by"]
