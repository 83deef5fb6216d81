"""How long `cueline check av-cue-eeg` takes, from start-up to its last line.

Each of five runs has another participant, and so other clips in other mixtures. The demo corpus
is made beforehand.
"""

import statistics

from measuring import run_command

from cueline.stimuli.corpus import ensure_media, open_corpus

REPEATS = 5


def main() -> None:
    ensure_media(open_corpus("demo").clips)
    runs = [run_command("check", "av-cue-eeg", f"--participant={n + 1}") for n in range(REPEATS)]
    times_s, peaks_mb = zip(*runs, strict=True)
    print(f"median {statistics.median(times_s):.2f} s, worst {max(times_s):.2f} s, ", end="")
    print(f"peak memory {max(peaks_mb):.0f} MB")


if __name__ == "__main__":
    main()
