"""Time and memory of `cueline analyze` on 12 and on 120 simulated participants.

The recordings are small, so that this takes minutes. Each study starts with an empty cache, and
the larger one is then analysed again with one more participant. Further arguments go to `analyze`.
"""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from cueline.analysis.simulation import simulate
from cueline.experiment.rig.loading import Rig
from cueline.experiment.run.launch import run_session
from cueline.experiment.run.sitting import Conduct
from cueline.protocols import PlanRequest, Protocol

FEW, MANY = 12, 120
PROTOCOL = """format: 1
name: sides
factors: {side: [left, right]}
trials: 20
steps:
  - {mark: cue, duration: 1.6 s, show: {cross: white, screen: $side}}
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
  permutations: 39
"""


@dataclass
class Cost:
    """Memory is the peak resident size of the command's own process, and of the largest worker."""

    wall_s: float = 0.0
    cpu_s: float = 0.0
    main_mb: float = 0.0
    worker_mb: float = 0.0


def add_participant(data: Path, number: int) -> Path:
    protocol, conduct = (
        Protocol.from_text(PROTOCOL, "sides.yaml", data),
        Conduct(simulate=True, dry=True),
    )
    session = run_session(protocol, PlanRequest(f"P{number:03}"), Rig(), data, conduct)
    simulate(session, session.folder / "eeg.vhdr", effect=0.7, seed=number, channels=8)
    return session.folder


def analyse(sessions: list[Path], out: Path) -> Cost:
    options = [f"--out={out}", f"--cache={out}-cache", *sys.argv[1:]]
    words = [sys.executable, "-m", "cueline.app", "analyze", *map(str, sessions), *options]
    cost, start_s, cpu_s = Cost(), time.perf_counter(), {}
    main = psutil.Popen(words, stdout=subprocess.DEVNULL)
    while main.poll() is None:
        with suppress(psutil.NoSuchProcess):
            cost.main_mb = max(cost.main_mb, main.memory_info().rss / 1e6)
            cpu_s[main.pid] = sum(main.cpu_times()[:2])
            for worker in main.children(recursive=True):
                cost.worker_mb = max(cost.worker_mb, worker.memory_info().rss / 1e6)
                cpu_s[worker.pid] = sum(worker.cpu_times()[:2])
        time.sleep(0.1)
    cost.wall_s, cost.cpu_s = time.perf_counter() - start_s, sum(cpu_s.values())
    results = out / "results.json"
    if main.returncode or json.loads(results.read_bytes())["n_participants"] != len(sessions):
        raise RuntimeError("not every participant was analysed")
    return cost


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sessions = [add_participant(folder / "data", number) for number in range(1, MANY + 2)]
        costs = {
            f"{FEW}": (few := analyse(sessions[:FEW], folder / "few")),
            f"{MANY}": (many := analyse(sessions[:MANY], folder / "many")),
            f"{MANY}, then one more": analyse(sessions, folder / "many"),
        }
    print("| participants | seconds | processor seconds | largest worker, MB | command, MB |")
    print("|---|---|---|---|---|")
    for label, cost in costs.items():
        figures = cost.wall_s, cost.cpu_s, cost.worker_mb, cost.main_mb
        print(f"| {label} | " + " | ".join(f"{figure:.0f}" for figure in figures) + " |")
    print(
        f"{MANY} against {FEW}: {many.wall_s / few.wall_s:.1f} times as long, "
        f"{many.cpu_s / few.cpu_s:.1f} times the processor time, and "
        f"{many.worker_mb / few.worker_mb:.2f} times the memory a worker"
    )


if __name__ == "__main__":
    main()
