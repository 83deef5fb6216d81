"""The smallest study that can be decoded, and ways to make its analysis go wrong."""

import json
import os
import pickle
from pathlib import Path

from cueline.analysis.report import saving
from cueline.analysis.simulation import simulate
from cueline.analysis.study import worker, worker_pool
from support import dry_session

PROTOCOL = """
name: sides
factors: {side: [left, right]}
trials: 12
steps:
  - {mark: cue, duration: 1.6 s, show: {cross: white, screen: $side}}
  - duration: {between: [0.1 s, 0.6 s]}
markers:
  cue: {by: side, left: 1, right: 2}
analysis:
  method: fbcsp
  event: cue
  classes: {side: [left, right]}
  window: [0.5 s, 1.5 s]
  bands: alpha
  time_course: false
  repeats: 1
  permutations: 19
"""

# Python loads this into each process that starts with its folder on the path.
_TRAP = """
import os, sys, time

def spring(event, arguments):
    if event != "open" or "cueline.analysis.pipeline" not in sys.modules:
        return
    name = os.path.basename(str(arguments[0]))
    if name == "crash.eeg":
        os._exit(139)
    if name == "hold.eeg" and not os.path.exists(held := __file__ + ".held"):
        with open(held + ".part", "w") as file:
            file.write(str(os.getpid()))
        os.replace(held + ".part", held)
        time.sleep(600)

sys.addaudithook(spring)
"""


def add_run(data, participant, recording="eeg.vhdr", protocol=PROTOCOL, **request):
    """The folder of a new run, with a recording in it unless that is None."""
    session = dry_session(protocol, data, participant, **request)
    if recording:
        seed = session.record.seed + session.record.run
        simulate(session, session.folder / recording, effect=1, seed=seed, channels=8)
    return session.folder


def edit_record(folder, **changes):
    path = folder / "session.json"
    path.write_text(json.dumps(json.loads(path.read_text("utf-8")) | changes), "utf-8")


def results_in(folder):
    return json.loads((folder / "results.json").read_text("utf-8"))


def analyse_in_place(monkeypatch):
    """Spares the seconds that a new process takes to start, and that figures take to draw.

    For use with `jobs=1`.
    """

    def run(_pool, pickled):
        job = pickle.loads(pickled)
        return worker.run_job(job, job.program, lambda run: None)

    monkeypatch.setattr(worker_pool.WorkerPool, "run", run)
    monkeypatch.setattr(saving, "_svg", lambda plot, simulated: "<svg/>")


def trapped(folder):
    """An environment in which reading crash.eeg ends an analysis's process, and the first to read
    hold.eeg hangs; and the file in which that one then leaves its id."""
    Path(folder, "sitecustomize.py").write_text(_TRAP, "utf-8")
    paths = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
    return {"PYTHONPATH": paths}, Path(folder, "sitecustomize.py.held")
