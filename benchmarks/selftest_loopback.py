"""How closely the self-test finds a delay planted in a JACK loopback, before and after storing.

Arguments: BACKEND (pyo or ptb), and the delay in samples at 48 kHz.
"""

import json
import sys
import tempfile
from pathlib import Path

import tests_path  # noqa: F401

from virtual_lab import Command, SoundCard, isolate

_WIRING = "--rig rig.yaml --input cable --sound 1 --trigger 2 --clicks 20 --store"


def measure(backend: str, n_delay: int, folder: Path) -> None:
    (folder / "rig.yaml").write_text(
        "format: 1\ndisplay: {layout: none}\n"
        f"audio: {{backend: {backend}, device: jack, trigger_channel: 3}}\n",
        "utf-8",
    )
    print(f"planted: {n_delay / 48:.3f} ms")
    with SoundCard() as card, card.cable((1, n_delay), (3, 0)), Command(folder) as cueline:
        for name in ("first", "second"):
            done = cueline.run("rig", "selftest", *_WIRING.split(), "--out", name, env=card.env)
            if done.returncode:
                sys.exit(done.stderr)
            values = json.loads((folder / name / "report-1" / "timing.json").read_text("utf-8"))
            for key in ("sound", "sound_after_trigger"):
                print(
                    "{} {}: {median_ms:.3f} ms, SD {jitter_ms:.3f}".format(
                        name, key, **values["lags"][key]
                    )
                )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        isolate(Path(scratch))
        measure(sys.argv[1], int(sys.argv[2]), Path(scratch))
