"""What the tests of faults share: a recorded lab, a small disk, and what must hold after."""

import json
import subprocess
import sys
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

import numpy as np
import psutil
import pytest

from support import RATE, codes_of, only_session, rising_edges, trials_of, write_protocol, write_rig
from virtual_lab import has_ended, read_tsv, wait_for

TESTS = Path(__file__).parent.parent
MISHAPS = TESTS / "virtual_lab" / "mishaps"
AMPLIFIER = (sys.executable, "-m", "virtual_lab.counting_source")
RUN = ["run", "study.yaml", "--participant=1", "--rig=rig.yaml", "--simulate"]
TRIAL_S, PAUSE = 0.4, 255
TONE = "play: {tone: 1 kHz, level: 70 dB SPL}"


class Bench:
    """One session that faults befall in turn, each in a sitting of its own.

    Its sound never pauses, and its box holds each code for most of a trial, so a fault finds the
    sound on and the lines high.
    """

    def __init__(self, cueline, folder, box, card=None, n_trials=16, stimulus=TONE):
        self.cueline, self.folder, self.box, self.card = cueline, folder, box, card
        self.out, self.env = folder / "data", {}
        protocol = f"""
            factors: {{number: {list(range(1, n_trials + 1))}}}
            steps: [{{mark: start, duration: {TRIAL_S} s, {stimulus}}}]
            markers: {{start: $number, pause: {PAUSE}}}
            """
        path = write_protocol(folder, protocol)
        self.planned = [row["number"] for row in trials_of(path, participant="1")]
        self.rig()

    def rig(self, backend="ptb", others=(), write=write_rig, **rest):
        box = f"{{type: serial, port: {self.box.path}, device: triggerbox, pulse_ms: 300}}"
        audio = f"{{backend: {backend}, device: jack, trigger_channel: 3}}"
        audio = audio if self.card else "{backend: none}"
        write(self.folder, audio=audio, markers=[box, *others], **rest)

    @property
    def session(self):
        return only_session(self.out)

    @property
    def record(self):
        return json.loads((self.session / "session.json").read_text("utf-8"))

    @property
    def starts(self):
        """The trials that the box has been told of in this sitting."""
        return [code for code in self.box.data[self._n_before :] if code not in (0, PAUSE)]

    def _command(self):
        self._n_before = len(self.box.data)
        if any(self.out.glob("sub-*")):
            return "resume", self.session, "--simulate", "--rig=rig.yaml"
        return *RUN, f"--out={self.out}"

    def _env(self):
        return self.env | (self.card.env if self.card else {})

    @contextmanager
    def fault(self, cause, status=2, is_noted=True):
        """Yields a run in its second trial. Whatever is done to it must stop it safely."""
        with self.card.record() if self.card else nullcontext() as recording:
            run = self.cueline.start(*self._command(), env=self._env())
            run.wait_for(lambda: len(self.starts) >= 2, 120, "the second trial")
            run.children = {c.cmdline()[-1].split(".")[-1]: c for c in _children(run)}
            yield run
            assert run.wait(90) == status, run.output
            wait_for(lambda: all(map(has_ended, run.children.values())))
        assert self.starts[-1] != self.planned[-1], "it stops before its end"
        if recording:
            self.sound = recording.samples
            last_pulse = rising_edges(recording.samples[:, 2])[-1]
            assert recording.samples[:last_pulse, :2].any()
            assert len(rising_edges(recording.samples[:, 2])) <= len(self.starts) + 3
            assert np.flatnonzero(recording.samples[:, 0])[-1] <= last_pulse + TRIAL_S * RATE
        assert self.box.data[-1] == 0, "the trigger lines are at zero"
        said = " ".join(run.output.split())
        assert cause in said and "cueline resume" in said and "Traceback" not in said, said
        if is_noted:
            assert self.record["status"] == "aborted"
            stopped_by = self.record["sittings"][-1]["stopped_by"]
            assert (cause if status == 2 else "the operator") in stopped_by
            finished = [int(row["number"]) for row in read_tsv(self.session / "trials.tsv")]
            assert finished == self.planned[: len(finished)]
            n_begun = self.planned.index(self.starts[-1]) + 1
            assert n_begun - 2 <= len(finished) <= n_begun, "none is lost, and none is made up"

    def resume(self):
        return self.cueline.run(*self._command(), env=self._env())

    def finish(self):
        """Resumes to the end, where each trial must be kept once, as it was last presented."""
        done = self.resume()
        assert done.returncode == 0, done.stderr
        assert self.record["status"] == "complete" and self.box.data[-1] == 0
        assert [int(t["number"]) for t in read_tsv(self.session / "trials.tsv")] == self.planned
        events = read_tsv(self.session / "events.tsv")
        whole = [e for e in events if e["event"] == "start" and e["interrupted"] == "false"]
        assert codes_of(whole) == self.planned
        assert self.starts == self.planned[-len(self.starts) :]
        return events


def _children(run):
    return psutil.Process(run.pid).children()


class SmallDisk:
    """A real file system at `path`, in memory. It goes with the process that has mounted it."""

    def __init__(self, folder, n_bytes):
        (folder := Path(folder, "disk")).mkdir()
        script = f'mount -t tmpfs -o size={n_bytes} none "$0" && cd "$0" && echo && read _'
        self._command = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, folder]

    def __enter__(self):
        try:
            pipe = subprocess.PIPE
            self._holder = subprocess.Popen(self._command, stdin=pipe, stdout=pipe)
        except OSError:
            pytest.skip("there is no unshare to mount a small disk with")
        if not self._holder.stdout.readline():
            self.__exit__()
            pytest.skip("this user may not mount a small disk")
        self.path = Path(f"/proc/{self._holder.pid}/cwd")
        return self

    def __exit__(self, *exception):
        self._holder.communicate()

    def fill(self, n_spare_bytes=0):
        with (self.path / "filler").open("ab", buffering=0) as file:
            with suppress(OSError):
                while True:
                    file.write(bytes(2**16))
            file.truncate(file.tell() - n_spare_bytes)

    def clear(self):
        (self.path / "filler").unlink()


def start_amplifier(python, name, source_id="a", first=0, n_channels=4, rate=250):
    """`python` is a `Command` for `AMPLIFIER`."""
    source_id = source_id and f"{name}-{source_id}"
    process = python.start(name, source_id, first, n_channels, rate, env={"PYTHONPATH": str(TESTS)})
    process.wait_for(lambda: "sending" in process.output, timeout=60)
    return process


def write_recording_rig(
    folder, name, options="wait_s: 60, stall_s: 60, after_s: 0", others="", **rig
):
    path = write_rig(folder, **rig)
    record = f"record: {{streams: [{{name: {name}, type: eeg}}{others}], {options}}}\n"
    path.write_text(path.read_text("utf-8") + record, "utf-8")
