"""`cueline spatialize` beside slab's `HRTF.apply`, on 300 clips of 3 s at three directions.

The clips are noise at KEMAR's own 44.1 kHz, so that slab resamples nothing. Each figure is a
median, with the two programs taking turns.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import slab
import soundfile
from measuring import run_command

from cueline.hrtf import load_hrtf
from cueline.hrtf.convolve import Convolver

RATE, N_CLIPS, AZIMUTHS, REPEATS = 44100, 300, (-45, 0, 45), 5

SLAB_SCRIPT = """
import sys, pathlib, slab
hrtf, out = slab.HRTF.kemar(), pathlib.Path(sys.argv[2])
where = hrtf.sources.vertical_polar
sources = [int(((where[:, 0] == a) & (where[:, 1] == 0)).argmax()) for a in (45, 0, 315)]
out.mkdir()
for path in sorted(pathlib.Path(sys.argv[1]).glob("*.wav")):
    sound = slab.Sound.read(path)
    for source in sources:
        hrtf.apply(source, sound).write(out / f"{path.stem}_{source}.wav", normalise=False)
"""


def clip(seed: int, seconds: int = 3) -> np.ndarray:
    return np.random.default_rng(seed).uniform(-0.05, 0.05, seconds * RATE).astype(np.float32)


def medians(*jobs: Callable[[], object]) -> list[float]:
    times_s: list[list[float]] = [[] for _ in jobs]
    for _ in range(REPEATS):
        for own, job in zip(times_s, jobs, strict=True):
            start_s = time.perf_counter()
            job()
            own.append(time.perf_counter() - start_s)
    return [statistics.median(own) for own in times_s]


def filtering() -> None:
    clips = [clip(seed) for seed in range(N_CLIPS)]
    sounds = [slab.Sound(samples, samplerate=RATE) for samples in clips]
    theirs, ours = slab.HRTF.kemar(), load_hrtf("kemar")
    where = theirs.sources.vertical_polar
    sources = [int(((where[:, 0] == -a % 360) & (where[:, 1] == 0)).argmax()) for a in AZIMUTHS]

    def place(samples: np.ndarray) -> np.ndarray:
        responses = np.array([ours.impulse_response(a, 0, RATE) for a in AZIMUTHS])
        return Convolver(responses).push(samples, last=True)

    def with_slab() -> None:
        for sound in sounds:
            for source in sources:
                theirs.apply(source, sound)

    def with_cueline() -> None:
        for samples in clips:
            place(samples)

    difference = np.abs(theirs.apply(sources[2], sounds[0]).data - place(clips[0])[2].T).max()
    slab_s, our_s = medians(with_slab, with_cueline)
    print(f"one core: slab {slab_s:.2f} s, Cueline {our_s:.2f} s, ratio {slab_s / our_s:.1f}")
    print(f"largest difference between their outputs: {difference:.1e}")


def spatialize(clips: Path) -> float:
    """The peak memory in MB."""
    with tempfile.TemporaryDirectory() as out:
        return run_command("spatialize", str(clips), "--azimuth=-45,0,45", f"--out={out}")[1]


def whole_commands(clips: Path) -> None:
    """Each starts with nothing waiting for the disk, and removing its output is not timed."""
    ours = [sys.executable, "-m", "cueline.app", "spatialize", clips, "--azimuth=-45,0,45"]
    commands = [
        [sys.executable, "-P", "-c", SLAB_SCRIPT, clips],
        [*ours, "--out"],
        [*ours, "--jobs=1", "--out"],
    ]
    times_s = np.zeros((REPEATS, len(commands)))
    for repeat, number in np.ndindex(times_s.shape):
        with tempfile.TemporaryDirectory() as out:
            os.sync()
            start_s = time.perf_counter()
            subprocess.run([*commands[number], Path(out, "o")], check=True, capture_output=True)
            times_s[repeat, number] = time.perf_counter() - start_s
    slab_s, all_s, one_s = np.median(times_s, axis=0)
    print(
        f"whole command: slab script {slab_s:.1f} s; Cueline {all_s:.1f} s on all cores "
        f"(ratio {slab_s / all_s:.1f}), {one_s:.1f} s on one (ratio {slab_s / one_s:.1f})"
    )


def main() -> None:
    filtering()
    with tempfile.TemporaryDirectory() as folder:
        clips, hour = Path(folder, "clips"), Path(folder, "hour.wav")
        clips.mkdir()
        for seed in range(N_CLIPS):
            soundfile.write(clips / f"{seed}.wav", clip(seed), RATE)
        whole_commands(clips)

        few_mb = spatialize(clips)
        for seed in range(N_CLIPS, 10 * N_CLIPS):
            soundfile.write(clips / f"{seed}.wav", clip(seed), RATE)
        with soundfile.SoundFile(hour, "w", RATE, 1) as file:
            for seed in range(360):
                file.write(clip(seed, 10))
        many_mb, hour_mb = spatialize(clips), spatialize(hour)
        print(
            f"peak memory: {N_CLIPS} clips {few_mb:.0f} MB, ten times as many {many_mb:.0f} MB ",
            end="",
        )
        print(f"({many_mb / few_mb:.2f}), a one-hour file {hour_mb:.0f} MB ")


if __name__ == "__main__":
    main()
