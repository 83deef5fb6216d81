"""A whole av-cue-eeg run through the real presenter: memory, threads and open files over time.

Argument: the number of trials, by default all 300, which take 45 minutes. The rig has three
monitors, a card, a trigger box and LSL. A simulated participant answers.
"""

import sys
import time
import uuid
from contextlib import suppress
from pathlib import Path

import lab
import numpy as np
import psutil

_LOOK_S = 1.0
_N_STRETCHES = 5


def usage(presenter: psutil.Process) -> list[float]:
    family = [presenter, *presenter.children(recursive=True)]
    memories = [process.memory_info() for process in family]
    return [
        sum(memory.rss for memory in memories) / 1e6,
        # The system may drop idle pages of libraries at any time, which could hide growth.
        sum(memory.rss - memory.shared for memory in memories) / 1e6,
        sum(process.num_threads() for process in family),
        sum(process.num_fds() for process in family),
        sum(sum(process.cpu_times()[:2]) for process in family),
    ]


def soak(n_trials: int, folder: Path) -> None:
    stream, looks = f"x{uuid.uuid4().hex}", []
    with (
        lab.Monitors() as monitors,
        lab.SoundCard() as card,
        lab.SerialPort() as port,
        lab.MarkerInlet(stream) as inlet,
        lab.Command(folder) as cueline,
    ):
        outputs = [lab.serial_output(port), f"{{type: lsl, name: {stream}, wait_s: 30}}"]
        audio = "{backend: ptb, device: jack, trigger_channel: 3}"
        rig = lab.write_rig(folder, "{layout: separate}", audio, outputs)
        arguments = ["--participant=1", "--out=.", "--simulate", f"--trials={n_trials}"]
        run = cueline.start(
            "run", "av-cue-eeg", *arguments, "--rig", rig, env=monitors.env | card.env
        )
        run.wait_for(lambda: port.data, timeout=900, what="the first trial")
        presenter, table = psutil.Process(run.pid), lab.only_session(folder) / "trials.tsv"
        while run.poll() is None:
            with suppress(psutil.NoSuchProcess):
                looks.append([table.read_bytes().count(b"\n") - 1, *usage(presenter)])
            time.sleep(_LOOK_S)
        print(run.output)
        if run.returncode:
            sys.exit("the run failed")
        print(f"{len(port.data)} serial bytes, {len(inlet.markers)} LSL markers")
    found, rows = np.array(looks), []
    for trials in np.array_split(np.arange(n_trials), _N_STRETCHES):
        own = found[np.isin(found[:, 0], trials)]
        name, cpu_s = f"{trials[0] + 1} to {trials[-1] + 1}", np.ptp(own[:, 5]) / len(trials)
        rows.append([name, *np.median(own[:, 1:5], axis=0), cpu_s])
    head = ["trials", "memory, MB", "without files' pages", "threads", "open files"]
    lab.print_table([*head, "CPU a trial, s"], rows)
    memory_mb = np.array([row[1:3] for row in rows])
    spreads = 100 * np.ptp(memory_mb, axis=0) / memory_mb.min(axis=0)
    print("\nMemory stayed within {:.2f} %, and without files' pages {:.2f} %.".format(*spreads))


if __name__ == "__main__":
    with lab.scratch() as folder:
        soak(int(sys.argv[1]) if sys.argv[1:] else 300, folder)
