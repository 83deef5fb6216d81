"""Runs the benchmarks one after another, each in a process of its own.

With no arguments it runs them all, which takes hours. An argument picks those whose names hold
it: `timing`, `soak`, `fbcsp`. Leave the computer alone meanwhile.
"""

import ast
import subprocess
import sys
from pathlib import Path

# What a benchmark cannot do without.
ARGUMENTS = {"selftest_loopback": [["pyo", "351"], ["ptb", "351"]]}
_NEED_A_FILE_OR_MODEL = {"hrtf_interpolation", "demo_intelligibility"}
_HELPERS = {"run", "tests_path", "lab", "measuring", "trains", "counted_clips", "unpaced_cueline"}


def main(wanted: list[str]) -> int:
    skipped = _HELPERS | _NEED_A_FILE_OR_MODEL
    every = [p for p in sorted(Path(__file__).parent.glob("*.py")) if p.stem not in skipped]
    if unknown := [word for word in wanted if not any(word in path.stem for path in every)]:
        names = ", ".join(path.stem for path in every)
        print(f'No benchmark has "{unknown[0]}" in its name. There are: {names}', file=sys.stderr)
        return 2
    failed = []
    for path in (p for p in every if not wanted or any(word in p.stem for word in wanted)):
        about = ast.get_docstring(ast.parse(path.read_text("utf-8"))) or ""
        print(f"\n## {path.stem}\n\n{about.splitlines()[0]}", flush=True)
        for arguments in ARGUMENTS.get(path.stem, [[]]):
            if subprocess.run([sys.executable, path, *arguments]).returncode:
                failed.append(path.stem)
    if failed:
        print(f"\nThese failed: {', '.join(failed)}", file=sys.stderr)
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
