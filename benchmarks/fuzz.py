"""Spoils protocols, rigs, trial tables, journals and session records, and uses each as a lab would.

Every case must end in a result or a clear refusal. The exit status is 1 if any ends in a traceback
or passes the limit of CPU time.

    python benchmarks/fuzz.py                                    a minute of CPU for each target
    python benchmarks/fuzz.py rig --first 812 --cases 1 --keep DIR      one case again, kept
"""

import argparse
import itertools
import shutil
import sys
import tempfile
from collections import Counter
from pathlib import Path

import tests_path  # noqa: F401

from fuzzing import TARGETS, Samples, run_case

KINDS = ("result", "refusal", "traceback", "hang")


def fuzz(target: str, samples: Samples, scratch: Path, options: argparse.Namespace) -> bool:
    """Prints each distinct fault as it is found, and then the counts. True if there was none."""
    counts, seen, spent_s, slowest_s = Counter[str](), set(), 0.0, 0.0
    for number in itertools.islice(itertools.count(options.first), options.cases):
        folder = scratch / f"{target}-{number}"
        outcome = run_case(samples, target, number, folder, options.limit)
        counts[outcome.kind] += 1
        if outcome.is_fault and (place := outcome.detail.partition(" < ")[0]) not in seen:
            seen.add(place)
            print(f"{target} {number}: {outcome.detail}", flush=True)
            if options.keep:
                shutil.copytree(folder, options.keep / folder.name, dirs_exist_ok=True)
        shutil.rmtree(folder)
        spent_s, slowest_s = spent_s + outcome.cpu_s, max(slowest_s, outcome.cpu_s)
        if options.cases is None and spent_s >= options.seconds:
            break
    ends = ", ".join(f"{counts[kind]} {kind}s" for kind in KINDS)
    times = f"{spent_s:.0f} s of CPU, the slowest {slowest_s:.1f} s"
    print(f"{target}: {counts.total()} cases: {ends}; {times}", flush=True)
    return not seen


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("targets", nargs="*", help=f"of {', '.join(TARGETS)}; by default all")
    parser.add_argument("--seconds", type=float, default=60, help="of CPU for each target")
    parser.add_argument("--cases", type=int, help="for each target, in place of --seconds")
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    parser.add_argument("--limit", type=float, default=60, help="CPU seconds that make a hang")
    parser.add_argument("--keep", type=Path, help="a folder for the files of each fault")
    options = parser.parse_args()
    if unknown := set(options.targets) - TARGETS.keys():
        parser.error(f"there is no target {', '.join(sorted(unknown))}")
    with tempfile.TemporaryDirectory() as name:
        samples = Samples(Path(name))
        passed = [fuzz(t, samples, Path(name), options) for t in options.targets or TARGETS]
    sys.exit(not all(passed))


if __name__ == "__main__":
    main()
