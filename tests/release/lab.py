"""Using Cueline as a lab does, so that a folder holds one of everything that it stores."""

import json
import shutil
import signal
import time
from contextlib import suppress
from pathlib import Path

import av
import numpy as np
import psutil

from cueline.protocols import shipped_protocols
from cueline.sessions import read_session
from virtual_lab import Command

from .command import run
from .outputs import FINISHED, KILLED, SPATIALIZE, STAIRCASES, STOPPED

INPUTS = Path(__file__).with_name("inputs")
_PATIENCE_S = 240
_READINGS = ("left:500:-40:66.5", "left:2000:-40:70", "right:500:-40:65", "right:2000:-40:68.5")
_SHORT_STAIRCASES = ("start_level=26 dB SPL", "right_in_a_row=2", "reversals=4", "average_last=2")


def fill(lab):
    shutil.copytree(INPUTS, lab)
    _copy_protocols(lab)
    for rig in ("rig.yaml", "booth.yaml"):
        run(lab, "rig", "calibrate", f"--rig={rig}", *(f"--reading={r}" for r in _READINGS))
    _film_talkers(lab / "sources")
    run(lab, "corpus", "import", "sources", "--out=corpus")
    run(lab, *SPATIALIZE, "--out=placed")
    words = "--participant=P01", "--out=data", "--rig=rig.yaml", "--dry"
    shortened = (f"--set={setting}" for setting in _SHORT_STAIRCASES)
    run(lab, "run", "protocols/hearing-thresholds.yaml", *words, *shortened)
    run(lab, "analyze", "data", "--out=study", "--jobs=1")
    with Command(cwd=lab) as cueline:
        _finish_a_run(lab, cueline)
        _kill_a_run(lab, cueline)
        _stop_a_run(lab, cueline)
    run(lab, "align", FINISHED, "--attach", f"{FINISHED}/recording-1.xdf")
    run(lab, "analyze", FINISHED, "--out=report", "--save-model=model.json", "--jobs=1")
    statuses = [
        read_session(lab / s).record.status for s in (FINISHED, STAIRCASES, KILLED, STOPPED)
    ]
    assert statuses == ["complete", "complete", "running", "aborted"], statuses
    for leftover in [*lab.glob("*.bak"), *lab.rglob("*.lock")]:
        leftover.unlink()


def _copy_protocols(lab):
    for name in shipped_protocols():
        run(lab, "new", f"protocols/{name}", "--from", name)
    run(lab, "new", "protocols/starter")
    # It is large, and only editors read it.
    (lab / "protocols" / "cueline.schema.json").unlink()


def _film_talkers(folder):
    """Two videos of 0.32 s, each with a pattern for a face and a hum for a voice."""
    for number, talker in enumerate(("ann", "bob"), 1):
        (folder / talker).mkdir(parents=True)
        (folder / talker / "take.txt").write_text(f"This is {talker}.\n", encoding="utf-8")
        with av.open(str(folder / talker / "take.mov"), "w") as film:
            video = film.add_stream("mpeg4", rate=25, width=64, height=64)
            audio = film.add_stream("pcm_s16le", rate=16000, layout="mono")
            stripes = np.indices((64, 64))[number - 1] // 16 % 2 * 200
            for _ in range(8):
                film.mux(video.encode(av.VideoFrame.from_ndarray(stripes.astype("u1"), "gray")))
            hum = 4000 * np.sin(np.arange(5120) * number / 7)
            sound = av.AudioFrame.from_ndarray(hum.astype("i2")[None], "s16", "mono")
            sound.sample_rate = 16000
            for packets in (audio.encode(sound), audio.encode(), video.encode()):
                film.mux(packets)


def _start_run(cueline, protocol, participant, *more):
    words = "--participant", participant, "--out=data", "--simulate"
    return cueline.start("run", protocol, *words, *more)


def _start_amplifier(cueline, protocol):
    words = "--stream=lab-eeg", "--markers=lab-markers", "--effect=1", "--rate=100"
    amplifier = cueline.start("simulate", protocol, *words, "--channels=Cz,O1,O2,P7,P8")
    amplifier.wait_for(lambda: "lab-eeg" in amplifier.output, _PATIENCE_S, "the stream")
    return amplifier


def _wait_for_events(process, session, n_events, name):
    def has_them():
        with suppress(OSError, ValueError):
            lines = map(json.loads, (session / "journal.jsonl").read_bytes().splitlines())
            return sum(line.get("name") == name for line in lines) >= n_events

    process.wait_for(has_them, _PATIENCE_S, f"{name} {n_events}")


def _finish_a_run(lab, cueline):
    amplifier = _start_amplifier(cueline, "sides.yaml")
    presenter = _start_run(cueline, "sides.yaml", "P01", "--rig=rig.yaml")
    assert presenter.wait(_PATIENCE_S) == 0, presenter.output
    amplifier.end()


def _kill_a_run(lab, cueline):
    """After a note and a repeat as the console asks for them, all dies in trial 5."""
    amplifier, mailbox = _start_amplifier(cueline, "medley.yaml"), lab / "mailbox"
    mailbox.mkdir()
    presenter = _start_run(cueline, "medley.yaml", "P02", "--rig=rig.yaml", "--remote=mailbox")
    _wait_for_events(presenter, lab / KILLED, 2, "cue")
    note = {"type": "note", "text": "Zoë coughed", "trial": 2, "time_s": time.perf_counter()}
    commands = (json.dumps(command) + "\n" for command in (note, {"type": "repeat", "trial": 2}))
    (mailbox / "commands.jsonl").write_text("".join(commands), encoding="utf-8")
    _wait_for_events(presenter, lab / KILLED, 6, "noise")
    whole = psutil.Process(presenter.pid)
    family = [whole, *whole.children(recursive=True)]
    # All are halted first, or the survivors would close their files properly.
    for end in (psutil.Process.suspend, psutil.Process.kill):
        for process in family:
            end(process)
    presenter.wait()
    amplifier.end()
    shutil.rmtree(mailbox)


def _stop_a_run(lab, cueline):
    presenter = _start_run(cueline, "talkers.yaml", "P03", "--rig=desk.yaml")
    _wait_for_events(presenter, lab / STOPPED, 3, "talk")
    presenter.send_signal(signal.SIGINT)
    assert presenter.wait(_PATIENCE_S) == 1, presenter.output
