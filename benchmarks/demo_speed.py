"""How long `cueline demo` takes on first use: with no screen, and with an empty cache.

Each of three runs makes the demo corpus anew, and goes on to the report.
"""

import os
import statistics
import tempfile
from pathlib import Path

from measuring import run_command

REPEATS = 3


def first_use() -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["CUELINE_CACHE"] = str(Path(folder, "cache"))
        # Matplotlib lists the computer's fonts on its own first use.
        os.environ["MPLCONFIGDIR"] = str(Path(folder, "matplotlib"))
        return run_command("demo", "--no-open", f"--out={Path(folder, 'data')}")


def main() -> None:
    os.environ.pop("DISPLAY", None)
    times_s, peaks_mb = zip(*(first_use() for _ in range(REPEATS)), strict=True)
    print(f"median {statistics.median(times_s):.1f} s, worst {max(times_s):.1f} s, ", end="")
    print(f"peak memory {max(peaks_mb):.0f} MB")


if __name__ == "__main__":
    main()
