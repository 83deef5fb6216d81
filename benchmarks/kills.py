"""Kills recorded runs at random moments and in the middle of writes, and resumes each to its end.

Arguments: the number of kills (100), and the seed (1).
"""

import random
import sys
import tempfile
from pathlib import Path

import tests_path  # noqa: F401

from scenarios.kills import TIMED, TORN, kill_runs
from virtual_lab import isolate

_TRIALS_A_SESSION = 30


def main(n_kills: int = 100, seed: int = 1) -> None:
    kinds = ((TIMED + TORN) * n_kills)[:n_kills]
    with tempfile.TemporaryDirectory() as scratch:
        isolate(Path(scratch))
        order = random.Random(seed).sample(kinds, n_kills)
        tally = kill_runs(Path(scratch), order, seed, _TRIALS_A_SESSION)
    for kind, n in sorted(tally.kills.items()):
        print(f"{n:4} {'while writing: ' * (kind in TORN)}{kind}")
    print(f"{tally.kills.total()} kills, of which {tally.n_torn} left a file half written")
    print(f"{tally.n_trials} trials in {tally.n_sessions} sessions, all resumed to the end")
    print(f"finished trials lost: {len(tally.lost)}, doubled: {len(tally.doubled)}")
    lags = ", ".join(f"{1000 * lag_s:.0f} ms" for lag_s in sorted(tally.close_calls_s))
    print(f"presented again, having ended so long before the kill was seen: {lags or 'none'}")
    print(f"{tally.n_recordings} recordings, all opened by pyxdf and by Cueline")
    sys.exit(bool(tally.lost or tally.doubled))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
