"""Three clips on three monitors beside `MovieStim`: frame rate, cost, and picture against sound.

Arguments: the number of repeats, by default 3, and the heights to try, by default 360 and 720.
One repeat of one height takes about a minute.
"""

import re
import shutil
import sys
import time
from pathlib import Path

import lab
import numpy as np
import psutil
from counted_clips import FPS, SCREENS, camera, showing_all, write_clip

DURATION_S = 10
_UNPACED = (sys.executable, str(Path(__file__).resolve().with_name("unpaced_cueline.py")))


def cpu_s(process: psutil.Process) -> float:
    return sum(sum(p.cpu_times()[:2]) for p in (process, *process.children(recursive=True)))


def play(who: str, size: tuple[int, int], clips: list[Path], folder: Path) -> dict[str, float]:
    with lab.Monitors(size) as monitors, lab.SoundCard(channels=2) as card:
        env = monitors.env | card.env
        if who == "PsychoPy":
            program, arguments = lab.peer("movies", folder), [DURATION_S, *size, *clips]
            env |= {"AUDIODEV": "plug:lab", "SDL_AUDIODRIVER": "alsa"}
        else:
            program = lab.Command(folder, _UNPACED) if who == "unpaced" else lab.Command(folder)
            step = showing_all(clips, DURATION_S)
            lab.write_protocol(folder, f"before: {{duration: 1 s}}\nsteps: {step}")
            rig = lab.write_rig(folder, "{layout: separate}", "{backend: ptb, device: jack}")
            arguments = ["run", "study.yaml", "--participant=1", "--out=.", "--rig", rig]
        with card.record() as recording, camera(monitors) as seen, program:
            run = program.start(*arguments, env=env)
            run.wait_for(lambda: seen[0], timeout=120, what="the first frame")
            process = psutil.Process(run.pid)
            before = time.perf_counter(), cpu_s(process)
            time.sleep(DURATION_S - 2)
            cores = (cpu_s(process) - before[1]) / (time.perf_counter() - before[0])
            run.wait(120)
            rate = re.search(r"frames a second: (\S+)", run.output)
    found = {"cores": cores, "rate": float(rate[1]) if rate else np.nan}
    found["shown"] = 100 * float(np.mean([len(own) for own in seen])) / (DURATION_S * FPS)
    pips = lab.sound_onsets(recording.samples[:, 0])
    if len(pips) < DURATION_S - 1:
        return found
    # Each frame belongs a whole number of frames after the last pip.
    lags_ms = [
        1000 * (seen_s - recording.times_s(pips[second] + frame * lab.RATE // FPS))
        for own in seen
        for number, seen_s in own.items()
        for second, frame in [divmod(number - 1, FPS)]
        if 0 <= second < len(pips)
    ]
    p95_ms, max_ms = np.percentile(np.abs(lags_ms), (95, 100))
    return found | {"median": np.median(lags_ms), "p95": p95_ms, "max": max_ms}


def measure(size: tuple[int, int], n_repeats: int, folder: Path) -> None:
    first = write_clip(folder / "clip.mov", size, DURATION_S)
    clips = [Path(shutil.copy(first, folder / f"{screen}.mov")) for screen in SCREENS]
    runs: dict[str, list[dict[str, float]]] = {"Cueline": [], "unpaced": [], "PsychoPy": []}
    for who in [*runs] * n_repeats:
        runs[who].append(play(who, size, clips, folder))

    def median(who: str, figure: str) -> float:
        return float(np.median([run.get(figure, np.nan) for run in runs[who]]))

    rates = {"Cueline": median("unpaced", "rate"), "PsychoPy": median("PsychoPy", "rate")}
    head = ["{} × {}".format(*size), "frames/s", "ratio", "cores", "frames shown, %"]
    head += ["picture after sound: median, ms", "95 %", "worst"]
    figures = ("cores", "shown", "median", "p95", "max")
    rows = [
        [who, rate, rate / rates["PsychoPy"], *(median(who, figure) for figure in figures)]
        for who, rate in rates.items()
    ]
    lab.print_table(head, rows)


if __name__ == "__main__":
    with lab.scratch() as folder:
        for height in map(int, sys.argv[2:] or (360, 720)):
            measure((height * 16 // 9, height), int(sys.argv[1]) if sys.argv[1:] else 3, folder)
